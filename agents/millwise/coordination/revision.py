"""The facts and the plan in force, while events are being applied and before any repair."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from operator import attrgetter

from millwise.coordination.facts import Entry, Facts, Situation, Stop
from millwise.coordination.routing import Routing
from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import Operation, Reported, Schedule
from millwise.plant.timeline import EPS


class UnknownNameError(InputError):
    """An event or a question names an order, line or stage that the plant does not have."""


class Revision:
    """A working copy of a situation. Its schedules show the true past; their future may be broken."""

    def __init__(self, situation: Situation, routing: Routing) -> None:
        facts = situation.facts
        self.plant, self.routing, self.now = facts.plant, routing, facts.now
        self.entries: dict[str, Entry] = dict(facts.entries)
        self.stops: dict[str, tuple[Stop, ...]] = dict(facts.stops)
        self.retired = facts.retired
        self.schedules: dict[str, Schedule] = dict(situation.plan.schedules)
        self.hit_lines: set[str] = set()
        self.hit_orders: set[str] = set()

    @property
    def facts(self) -> Facts:
        return Facts(self.plant, self.entries, self.now, self.stops, self.retired)

    @property
    def hit_stages(self) -> set[str]:
        return {self.plant.stage_of[line] for line in self.hit_lines}

    def entry(self, order: str) -> Entry:
        entry = self.entries.get(order)
        if entry is None:
            finished = f"{order} is finished and has left the plan"
            raise UnknownNameError(
                Fault(finished if order in self.retired else f"no order is called {order!r}", "order")
            )
        return entry

    def put(self, entry: Entry) -> None:
        self.entries[entry.order.id] = entry
        self.hit_orders.add(entry.order.id)

    def operations(self, order: str, stage: str) -> list[Operation]:
        return self.schedules[stage].by_order.get(order, [])

    def begun(self, order: str, stage: str) -> list[Operation]:
        return [op for op in self.operations(order, stage) if op.has_begun(self.now)]

    def amend(
        self, stage: str, change: Callable[[Operation], Operation], extra: Iterable[Operation] = ()
    ) -> None:
        schedule = self.schedules[stage]
        self.schedules[stage] = Schedule.of((*map(change, schedule.operations), *extra), schedule.activities)

    def set_stops(self, line: str, stops: Iterable[Stop], since: float | None = None) -> None:
        """Gives the line new stops. What runs on it at `since`, by default now, pauses for them."""
        old = self.routing.calendars.line(self.facts, line)
        self.stops[line] = tuple(stop for stop in stops if stop.end > stop.start)
        new = self.routing.calendars.line(self.facts, line)
        stage, since = self.plant.stage_of[line], self.now if since is None else since
        retimed = {}
        for op in self.schedules[stage].by_line.get(line, ()):
            if op.end > since + EPS and op.has_begun(since) and op.reported != Reported.FINISHED:
                end = new.finish(op.start, old.work(op.start, op.end))
                if abs(end - op.end) > EPS / 10:
                    retimed[op.order, op.number] = op._replace(end=end, paused_min=new.stopped(op.start, end))
        self.hit_lines.add(line)
        self.retime(stage, retimed)

    def retime(self, stage: str, retimed: Mapping[tuple[str, int], Operation]) -> None:
        """Replaces operations, by order id and number."""
        if retimed:
            self.hit_orders.update(order for order, _ in retimed)
            self.hit_lines.update(op.line for op in retimed.values())
            self.amend(stage, lambda op: retimed.get((op.order, op.number), op))

    def roll_estimates(self, until: float) -> None:
        """Breakdowns whose estimate runs out by `until` go on for another estimate after it."""
        end = until + self.plant.replanning.breakdown_estimate_min
        for line, stops in list(self.stops.items()):
            if any(stop.estimated and stop.end <= until for stop in stops):
                self.set_stops(line, (s._replace(end=max(s.end, end)) if s.estimated else s for s in stops))

    def outruns_repair(self, now: float) -> bool:
        """Whether, by this time, work would be taken to have begun whose plan no longer holds."""
        if now <= self.now or not (self.hit_lines or self.hit_orders):
            return False
        start = attrgetter("start")
        for schedule in self.schedules.values():
            for work in (schedule.operations, schedule.activities):
                since, until = (bisect_left(work, time - EPS, key=start) for time in (self.now, now))
                if any(w.line in self.hit_lines or w.order in self.hit_orders for w in work[since:until]):
                    return True
        return False

    def tidy(self) -> None:
        """Drops the pins that have been served, and cancelled orders of which nothing has begun."""
        for order, entry in list(self.entries.items()):
            if entry.pins:
                pins = {s: pin for s, pin in entry.pins.items() if len(self.begun(order, s)) <= pin.number}
                if len(pins) < len(entry.pins):
                    self.entries[order] = replace(entry, pins=pins)
            if entry.standing == "cancelled" and not any(self.begun(order, stage) for stage in entry.route):
                del self.entries[order]
