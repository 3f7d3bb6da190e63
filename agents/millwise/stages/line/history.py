"""A plain line's reports and state are read as a caster's."""

from millwise.stages.caster.history import History

__all__ = ["History"]
