"""A plain line's coarse model is the caster's, without casts."""

from millwise.stages.caster.coarse import coarse

__all__ = ["coarse"]
