"""What a line's log says of its stops."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from millwise.coordination.facts.model import CLOCKS_APART_MIN, Statement, Stop, in_force

_LEAST_MAINTENANCE_MIN = 15.0
"""Work that starts after a shorter stand is only late for the maintenance, and does not end it."""
_LATE_UP_MIN = 60.0
"""A `line_up` this soon after a breakdown's announced end belongs to that breakdown."""


class LineReading(NamedTuple):
    stops: tuple[Stop, ...]
    """A breakdown that has not ended has an infinite end."""
    idle: list[Statement]
    """The statements that found nothing to end or withdraw."""


def read_stops(log: Iterable[Statement], upkeep_at: Callable[[float], Iterable[Stop]]) -> LineReading:
    """`upkeep_at` gives the plant file's maintenance that covers a time."""
    reader = _Reader(upkeep_at)
    idle = [said for said in in_force(log) if not reader.take(said)]
    return LineReading(tuple(stop for stop in reader.stops if stop.end > stop.start), idle)


class _Reader:
    def __init__(self, upkeep_at: Callable[[float], Iterable[Stop]]) -> None:
        self.stops: list[Stop] = []
        self._upkeep_at = upkeep_at
        self._unmatched_up = -math.inf

    def take(self, said: Statement) -> bool:
        start, end = said.start or 0.0, said.end or 0.0
        match said.kind:
            case "line_down":
                return self._down(said)
            case "line_up":
                return self._up(said)
            case "worked":
                return self._worked(said)
            case "line_slowed":
                ended = self._end("slowdown", lambda stop: said.at if said.at < stop.end else None)
                if said.amount > 1:
                    self.stops.append(Stop("slowdown", said.at, end, said.amount, said.event))
                return ended or said.amount > 1
            case "shift_added":
                self.stops.append(Stop("extra_shift", start, end, event=said.event))
            case "maintenance_cancelled":
                return self._withdraw(start, said)
            case _:
                if said.since is not None:
                    self._withdraw(said.since, said)
                self.stops.append(Stop("maintenance", start, end, event=said.event, reason=said.subject))
        return True

    def _end(self, kind: str, end_of: Callable[[Stop], float | None]) -> bool:
        """Gives each stop of a kind the new end, if there is one. Says whether any got one."""
        ends = [(n, end_of(stop)) for n, stop in enumerate(self.stops) if stop.kind == kind]
        for n, end in ends:
            if end is not None:
                self.stops[n] = self.stops[n]._replace(end=end, estimated=False)
        return any(end is not None for _, end in ends)

    def _down(self, said: Statement) -> bool:
        if said.end is None and said.timed and said.at - self._unmatched_up <= CLOCKS_APART_MIN:
            self._unmatched_up = -math.inf
            return False
        # The new word on its end replaces an estimate, but the time already lost stays lost.
        self._end("breakdown", lambda stop: said.at if stop.estimated else None)
        end = math.inf if said.end is None else said.end
        stop = Stop("breakdown", said.at, end, event=said.event, reason=said.subject)
        self.stops.append(stop._replace(estimated=said.end is None))
        return True

    def _up(self, said: Statement) -> bool:
        if self._end("breakdown", lambda stop: said.at if said.at < stop.end else None):
            return True
        if any(s.kind == "breakdown" and said.at - s.end <= CLOCKS_APART_MIN for s in self.stops):
            return False
        if self._withdraw(said.at, said):
            return True
        if said.timed and all(s.kind != "breakdown" or said.at - s.end > _LATE_UP_MIN for s in self.stops):
            self._unmatched_up = said.at
        return False

    def _worked(self, said: Statement) -> bool:
        """`at` is the work's start or else its end, and `amount` its minutes."""

        def running_again(stop: Stop) -> float | None:
            if not stop.start + CLOCKS_APART_MIN < said.at < stop.end:
                return None
            if said.end is None:
                return said.at
            began = max(said.since or 0.0, stop.start - said.amount / 2) if said.start is None else said.start
            done_min = stop.start - began
            left_min = max(0.0, said.amount - max(0.0, done_min))
            return max(stop.start, said.at - left_min) if said.at - stop.start > left_min / 2 else None

        repaired = self._end("breakdown", running_again)
        if said.end is not None and said.start is not None:
            return repaired
        start = said.at if said.end is None else said.at - said.amount
        stood_from = -math.inf if said.since is None else said.since
        stood = (start - max(stop.start, stood_from) for stop in self._maintenance_at(start))
        if max(stood, default=0.0) >= _LEAST_MAINTENANCE_MIN:
            return self._withdraw(start, said._replace(at=start))
        return repaired

    def _maintenance_at(self, time: float) -> list[Stop]:
        lifted = any(stop.kind == "withdrawn" and stop.start <= time < stop.end for stop in self.stops)
        announced = (s for s in self.stops if s.kind == "maintenance" and s.start <= time < s.end)
        return [*announced, *(() if lifted else self._upkeep_at(time))]

    def _withdraw(self, time: float, said: Statement) -> bool:
        """Lifts what is left of the maintenance that covers this time."""
        found = [stop for stop in self._maintenance_at(time) if said.at < stop.end]
        self._end("maintenance", lambda stop: max(stop.start, said.at) if stop in found else None)
        of_the_file = (stop for stop in found if not stop.event)
        self.stops += (Stop("withdrawn", max(s.start, said.at), s.end, event=said.event) for s in of_the_file)
        return bool(found)
