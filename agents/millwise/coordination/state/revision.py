"""The facts and the plan in force, while events are being applied and before any repair."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

from millwise.coordination.facts import Entry, Facts, Situation, Stop
from millwise.coordination.state.routing import Routing
from millwise.plant.calendar import Calendar
from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Violation


class UnknownNameError(InputError):
    """An event or a question names an order, line, stage or event that the plant does not have."""


class Revision:
    """A working copy of a situation. Events change its facts, and `history.settle` then its schedules.

    Once settled, the schedules show the true past. Their future keeps its decisions, but its times may be
    wrong.
    """

    def __init__(self, situation: Situation, routing: Routing) -> None:
        facts = situation.facts
        self.plant, self.routing, self.now = facts.plant, routing, facts.now
        self.entries: dict[str, Entry] = dict(facts.entries)
        self.stops: dict[str, tuple[Stop, ...]] = dict(facts.stops)
        self.line_logs, self.log = dict(facts.line_logs), facts.log
        self.retired, self.known_since = facts.retired, facts.known_since
        self._pinned = dict.fromkeys(facts.pinned)
        self.schedules: dict[str, Schedule] = dict(situation.plan.schedules)
        self.hit_lines: set[str] = set()
        self.hit_orders: set[str] = set()
        """These two call for a repair, which may change decisions."""
        self.retimed_lines: set[str] = set()
        """These call only for new times."""
        self.resequenced: set[str] = set()
        """The stages at which a planner has moved work. The rest of their sequences is to stay."""
        self.broken_rules: list[Violation] = []
        """Those that keep such work out of the campaigns into which it was put."""
        self.settled_orders: set[str] = set()
        """Those whose entries may differ from the situation's, apart from pins that are served."""
        self.unsettled_orders: dict[str, Entry | None] = {}
        """Each with its entry as the schedules still show it."""
        self.unsettled_lines: dict[str, tuple[float, Calendar]] = {}
        """Each with the time from which its history may differ, and the calendar that it still shows."""

    @property
    def facts(self) -> Facts:
        logs = self.line_logs, self.log, self.known_since
        facts = Facts(self.plant, self.entries, self.now, self.stops, self.retired, *logs)
        pinned = [order for order in self._pinned if order in self.entries and self.entries[order].pins]
        vars(facts)["pinned"] = pinned  # saves a pass over all entries
        return facts

    def stages_of(self, lines: Iterable[str]) -> set[str]:
        return {self.plant.stage_of[line] for line in lines}

    def calendar(self, line: str) -> Calendar:
        return self.routing.calendars.line(self.facts, line)

    def entry(self, order: str) -> Entry:
        entry = self.entries.get(order)
        if entry is None:
            finished = f"{order} is finished and has left the plan"
            raise UnknownNameError(
                Fault(finished if order in self.retired else f"no order is called {order!r}", "order")
            )
        return entry

    def put(self, entry: Entry) -> None:
        self.unsettled_orders.setdefault(entry.order.id, self.entries.get(entry.order.id))
        self.entries[entry.order.id] = entry
        if entry.pins:
            self._pinned[entry.order.id] = None

    def operations(self, order: str, stage: str) -> list[Operation]:
        return self.schedules[stage].operations_of(order)

    def begun(self, order: str, stage: str) -> list[Operation]:
        return [op for op in self.operations(order, stage) if op.has_begun(self.now)]

    def is_finished(self, entry: Entry) -> bool:
        """Whether the order's last operation is over."""
        visits = self.routing.itinerary(entry).visits
        if not visits:
            return False
        stage = [*visits][-1]
        begun = self.begun(entry.order.id, stage)
        is_whole = len(begun) >= self.plant.stages[stage].operation_count(visits[stage].spec)
        return stage in entry.passed or (is_whole and all(op.end <= self.now + EPS for op in begun))

    def unsettle(self, line: str, since: float) -> None:
        earlier, calendar = self.unsettled_lines.get(line) or (math.inf, self.calendar(line))
        self.unsettled_lines[line] = min(since, earlier), calendar

    def set_stops(self, line: str, stops: tuple[Stop, ...]) -> None:
        old = self.stops.get(line, ())
        if stops == old:
            return
        ends = {stop._replace(end=0.0, estimated=False): stop.end for stop in old}
        starts = [stop.start for stop in set(old) - set(stops) if stop.start not in {s.start for s in stops}]
        for stop in set(stops) - set(old):
            known_end = ends.get(stop._replace(end=0.0, estimated=False))
            starts.append(stop.start if known_end is None else min(stop.end, known_end))
        self.unsettle(line, min(starts, default=min(stop.start for stop in (*old, *stops))))
        self.stops[line] = stops
        self.hit_lines.add(line)

    def roll_estimates(self, until: float) -> bool:
        """Breakdowns whose estimate runs out by `until` go on for another estimate. Says whether any does."""
        lines = [
            line for line, stops in self.stops.items() if any(s.estimated and s.end <= until for s in stops)
        ]
        for line in lines:
            self.estimate_anew(line, until)
        return bool(lines)

    def estimate_anew(self, line: str, time: float) -> None:
        """Takes the line's unended breakdown, if it has one, to last for one estimate from this time."""
        minutes, stops = self.plant.replanning.breakdown_estimate_min, self.stops.get(line, ())
        self.set_stops(
            line, tuple(s._replace(end=max(time, s.start) + minutes) if s.estimated else s for s in stops)
        )

    def outruns_repair(self, now: float) -> bool:
        """Whether, by this time, work would be taken to have begun whose plan no longer holds."""
        lines = self.hit_lines | self.retimed_lines
        if now <= self.now or not (lines or self.hit_orders):
            return False
        start = attrgetter("start")
        for schedule in self.schedules.values():
            for line, block in schedule.blocks.items():
                for work in (block.operations, block.activities):
                    since, until = (bisect_left(work, time - EPS, key=start) for time in (self.now, now))
                    if any(line in lines or w.order in self.hit_orders for w in work[since:until]):
                        return True
        return False

    def drop_served_pins(self, orders: Iterable[str] | None = None) -> None:
        for order in self.facts.pinned if orders is None else orders:
            entry = self.entries[order]
            pins = {s: pin for s, pin in entry.pins.items() if len(self.begun(order, s)) <= pin.number}
            if len(pins) < len(entry.pins):
                self.entries[order] = replace(entry, pins=pins)
