"""The facts and the past from which a running plant's first plan is made."""

from millwise.coordination.going_live.given_plans import began_from, situation_of, with_past
from millwise.coordination.going_live.start import Start, start_of

__all__ = ["Start", "began_from", "situation_of", "start_of", "with_past"]
