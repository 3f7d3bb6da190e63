"""A plain line is planned by the caster's optimiser, with the same compiled kernels."""

from millwise.stages.caster.optimiser import Optimiser

__all__ = ["Optimiser"]
