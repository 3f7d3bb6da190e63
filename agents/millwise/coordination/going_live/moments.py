"""The times by which a file of what is done is read."""

from typing import NamedTuple

from millwise.plant.done import Done

A_MOMENT = 1e-3
"""The minutes between pieces of made-up work, which keep them in turn."""


class Moments(NamedTuple):
    said_at: float
    """The file's latest time. A report from after it overrules the file."""
    as_of: float
    """When the file was true. Remaining minutes count from here."""
    running_until: float
    """Work that is under way does not end before this."""
    now: float
    plan_from: float
    """The earliest start of new work."""

    @classmethod
    def of(cls, done: Done, clock: float, lead_min: float) -> "Moments":
        times = done.times
        now = max([clock, *times])
        plan_from = max(now, clock + lead_min)
        if done.as_of is None:
            return cls(max(times, default=now), now, plan_from, now, plan_from)
        return cls(done.as_of, done.as_of, done.as_of, now, plan_from)
