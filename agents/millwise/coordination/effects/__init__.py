"""What each event does to a revision. An event that is refused leaves the facts as they were."""

from millwise.coordination.effects.applying import apply
from millwise.coordination.effects.statements import minutes_of

__all__ = ["apply", "minutes_of"]
