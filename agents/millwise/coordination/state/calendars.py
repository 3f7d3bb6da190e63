"""Each line's calendar, from the plant file's shifts and maintenance and from events."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from millwise.coordination.facts import Facts, Stop
from millwise.plant.calendar import PAUSED, STOPPED, Calendar, Span
from millwise.plant.plant import WEEKDAYS, Plant, Weekly
from millwise.plant.timeline import HORIZON_MIN

_DAY_MIN = 24 * 60
_ROLL_DAYS = 28
_REACH_DAYS = 400
"""Weekly patterns are laid out at least a year ahead, and moved on every `_ROLL_DAYS`."""
_LIFTS = {"extra_shift": "shift", "withdrawn": "maintenance"}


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


def stops_of(facts: Facts, line: str, until: float = 0.0) -> list[Stop]:
    """Every stop and slowdown of the line, from some weeks ago to a year beyond now and `until`."""
    return _resolved(facts.stops.get(line, ()), _planned_stops(facts.plant, line, *_days(facts.now, until)))


def maintenance_at(plant: Plant, line: str, time: float) -> list[Stop]:
    """The plant file's maintenance that covers this time."""
    stops = _planned_stops(plant, line, int(time // _DAY_MIN), 1)
    return [stop for stop in stops if stop.kind == "maintenance" and stop.start <= time < stop.end]


def _planned_stops(plant: Plant, line: str, first_day: int, days: int) -> list[Stop]:
    minutes = plant.timeline.minutes
    single = (Stop("maintenance", minutes(d.start), minutes(d.end)) for d in plant.downtime if d.line == line)
    return [*single, *_weekly_stops(plant, line, first_day, days)]


def _resolved(announced: Sequence[Stop], planned: Sequence[Stop]) -> list[Stop]:
    for lift in (stop for stop in announced if stop.kind in _LIFTS):
        planned = [part for stop in planned for part in _without(stop, lift)]
    return [*(stop for stop in announced if stop.kind not in _LIFTS), *planned]


def _without(stop: Stop, lift: Stop) -> Iterable[Stop]:
    if stop.kind != _LIFTS[lift.kind] or stop.end <= lift.start or lift.end <= stop.start:
        return (stop,)
    return (
        part
        for part in (stop._replace(end=lift.start), stop._replace(start=lift.end))
        if part.start < part.end
    )


def _days(now: float, until: float) -> tuple[int, int]:
    """The first day to lay out, and how many."""
    first, last = (int(time // (_ROLL_DAYS * _DAY_MIN)) * _ROLL_DAYS for time in (now, max(now, until)))
    first = max(0, first - _ROLL_DAYS)
    return first, last + _ROLL_DAYS + _REACH_DAYS - first


def _calendar(stops: Iterable[Stop]) -> Calendar:
    return Calendar.of(Span(stop.start, stop.end, stop.factor) for stop in stops)


class Calendars:
    """Makes the calendars of one plant, and makes one again only when its stops change."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._until = plant, 0.0
        self._planned: dict[str, tuple[object, list[Stop], Calendar]] = {}
        self._made: dict[str, tuple[object, Calendar]] = {}

    def reach(self, time: float) -> None:
        """From now on, lays the weekly patterns out for a year beyond this time too."""
        self._until = max(self._until, min(time, 5 * HORIZON_MIN))

    def fall_short(self, now: float, time: float) -> bool:
        """Whether weekly patterns would be missing at this time."""
        weekly = bool(self._plant.maintenance or self._plant.shifts)
        return weekly and 5 * HORIZON_MIN > time > (sum(_days(now, self._until)) - 1) * _DAY_MIN

    def line(self, facts: Facts, line: str) -> Calendar:
        announced = facts.stops.get(line, ())
        days, planned, alone = self._of_the_file(facts, line)
        made = self._made.get(line)
        if made is None or made[0] != (announced, days):
            calendar = _calendar(_resolved(announced, planned)) if announced else alone
            made = self._made[line] = (announced, days), calendar
        return made[1]

    def as_filed(self, facts: Facts, line: str) -> Calendar:
        """Without what events have said."""
        return self._of_the_file(facts, line)[2]

    def stage(self, facts: Facts, stage: str) -> Mapping[str, Calendar]:
        return {line: self.line(facts, line) for line in facts.plant.stages[stage].resources}

    def _of_the_file(self, facts: Facts, line: str) -> tuple[object, list[Stop], Calendar]:
        days, known = _days(facts.now, self._until), self._planned.get(line)
        if known is None or known[0] != days:
            stops = _planned_stops(self._plant, line, *days)
            known = self._planned[line] = days, stops, _calendar(stops)
        return known
