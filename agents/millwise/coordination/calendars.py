"""Each line's calendar, from the plant file's shifts and maintenance and from events."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta

from millwise.coordination.facts import Facts, Stop
from millwise.plant.calendar import PAUSED, STOPPED, Calendar, Span
from millwise.plant.plant import WEEKDAYS, Plant, Weekly

_DAY_MIN = 24 * 60
_ROLL_DAYS = 28
_REACH_DAYS = 400
"""Weekly patterns are laid out at least a year ahead, and moved on every `_ROLL_DAYS`."""


def _occurrences(plant: Plant, patterns: Iterable[Weekly], first_day: int, days: int) -> Iterator[Span]:
    """Wall-clock times, so a shift is an hour longer or shorter in a night with a clock change."""
    timeline = plant.timeline
    origin = timeline.moment(0).date()

    def minutes(moment: datetime) -> float:
        return (moment.timestamp() - timeline.start.timestamp()) / 60

    for pattern in patterns:
        for offset in range(first_day, first_day + days):
            day = origin + timedelta(days=offset)
            if WEEKDAYS[day.weekday()] in pattern.days:
                start = datetime.combine(day, pattern.start, timeline.zone)
                last_day = day + timedelta(days=pattern.end <= pattern.start)
                yield Span(minutes(start), minutes(datetime.combine(last_day, pattern.end, timeline.zone)))


def _gaps(spans: Iterable[Span], since: float, until: float) -> Iterator[Span]:
    for span in (*Calendar.of(spans).between(since, until), Span(until, until)):
        if span.start > since:
            yield Span(since, span.start)
        since = span.end


def _weekly_stops(plant: Plant, line: str, first_day: int, days: int) -> list[Stop]:
    upkeep = _occurrences(plant, (m for m in plant.maintenance if m.line == line), first_day - 2, days + 4)
    stops = [Stop("maintenance", span.start, span.end) for span in upkeep]
    if plant.shifts.get(line):
        shifts = _occurrences(plant, plant.shifts[line], first_day - 2, days + 4)
        closed = _gaps(shifts, first_day * _DAY_MIN, (first_day + days) * _DAY_MIN)
        factor = PAUSED if line in plant.pausing_lines else STOPPED
        stops += [Stop("shift", span.start, span.end, factor) for span in closed]
    return stops


def longest_opening(plant: Plant, line: str) -> float:
    """The longest operation that fits between the line's weekly stops."""
    if line in plant.shifts and not any(shift.days for shift in plant.shifts[line]):
        return 0.0
    calendar = Calendar.of(Span(s.start, s.end, s.factor) for s in _weekly_stops(plant, line, 0, 28))
    stops = [span for span in calendar.spans if span.factor == STOPPED]
    if not stops:
        return math.inf
    return max((calendar.work(span.start, span.end) for span in _gaps(stops, 0, 28 * _DAY_MIN)), default=0.0)


def stops_of(facts: Facts, line: str) -> list[Stop]:
    """Every stop and slowdown of the line, from some weeks ago to a year ahead."""
    plant, minutes = facts.plant, facts.plant.timeline.minutes
    planned = [
        Stop("maintenance", minutes(d.start), minutes(d.end)) for d in plant.downtime if d.line == line
    ]
    weekly = _weekly_stops(plant, line, _first_day(facts.now), _REACH_DAYS + 2 * _ROLL_DAYS)
    return [*facts.stops.get(line, ()), *planned, *weekly]


def _first_day(now: float) -> int:
    return max(0, int(now // (_ROLL_DAYS * _DAY_MIN)) - 1) * _ROLL_DAYS


class Calendars:
    """Makes the calendars of one plant, and makes one again only when its stops change."""

    def __init__(self) -> None:
        self._made: dict[str, tuple[object, Calendar]] = {}

    def line(self, facts: Facts, line: str) -> Calendar:
        key = facts.stops.get(line, ()), _first_day(facts.now)
        made = self._made.get(line)
        if made is None or made[0] != key:
            spans = (Span(stop.start, stop.end, stop.factor) for stop in stops_of(facts, line))
            made = self._made[line] = key, Calendar.of(spans)
        return made[1]

    def stage(self, facts: Facts, stage: str) -> Mapping[str, Calendar]:
        return {line: self.line(facts, line) for line in facts.plant.stages[stage].resources}
