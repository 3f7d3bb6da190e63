"""The schedules while their past is being worked out anew."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from millwise.coordination.facts import Run
from millwise.coordination.state.revision import Revision
from millwise.plant.plan import INTERNAL
from millwise.plant.schedule import Operation, Reported
from millwise.stages.common.history import StageHistory

Key = tuple[str, str, int]
START = attrgetter("start")


def key_of(op: Operation) -> Key:
    return op.order, op.stage, op.number


class Timetable:
    """Each line keeps its operations in their planned order and with their old times, beside the new ones."""

    def __init__(self, revision: Revision) -> None:
        self.revision, self.now = revision, revision.now
        self.strict = revision.plant.replanning.require_reports
        self.lines: dict[str, list[Operation]] = {}
        """Those that differ from the revision's."""
        self.timed: dict[Key, Operation] = {}
        self.waiting: set[Key] = set()
        """What has not begun, whatever its times say."""
        self.renamed: dict[tuple[str, str], str] = {}
        """By stage and order, the entry that has taken over its begun work."""
        self.since: dict[str, float] = {}
        """By line, the time from which its past is worked out."""
        self.until: dict[str, float] = defaultdict(lambda: self.now)
        """By line, the planned start beyond which its operations stay as they are."""
        self.pending: set[str] = set()
        self._orders: dict[tuple[str, str], list[Operation]] = {}

    def mark(self, line: str, since: float) -> None:
        self.since[line] = min(since, self.since.get(line, math.inf))
        self.pending.add(line)

    def reach(self, op: Operation) -> None:
        self.until[op.line] = max(op.start, self.until[op.line])

    def line(self, name: str) -> list[Operation]:
        if name in self.lines:
            return self.lines[name]
        return self.revision.schedules[self.revision.plant.stage_of[name]].by_line.get(name, [])

    def operations(self, order: str, stage: str) -> list[Operation]:
        """With their old times."""
        return self._orders.get((order, stage), self.revision.operations(order, stage))

    def position(self, op: Operation) -> int:
        line = self.line(op.line)
        return line.index(op, bisect_left(line, op.start, key=START))

    def exchange(self, old: Operation | None, new: Operation | None) -> None:
        """Removes one operation and adds another, which takes its place if line and start are the same."""
        if old:
            self.timed.pop(key_of(old), None)
            self.waiting.discard(key_of(old))
            if old.line in self.since:
                self.mark(old.line, old.start)
            self._orders[old.order, old.stage] = [op for op in self.operations(*key_of(old)[:2]) if op != old]
            position, line = self.position(old), self._own(old.line)
            if new and (new.line, new.start) == (old.line, old.start):
                line[position] = new
            else:
                del line[position]
        if new:
            others = self.operations(new.order, new.stage)
            self._orders[new.order, new.stage] = sorted([*others, new], key=attrgetter("number"))
            if not old or (new.line, new.start) != (old.line, old.start):
                insort(self._own(new.line), new, key=START)

    def _own(self, line: str) -> list[Operation]:
        if line not in self.lines:
            self.lines[line] = list(self.line(line))
        return self.lines[line]

    def current(self, op: Operation) -> Operation:
        return self.timed.get(key_of(op), op)

    def has_begun(self, op: Operation) -> bool:
        return key_of(op) not in self.waiting and self.current(op).has_begun(self.now)

    def history(self, op: Operation) -> StageHistory[Any, Any]:
        return self.revision.routing.histories[op.stage]

    def spec(self, op: Operation) -> Any:
        return self.revision.entries[op.order].at(op.stage).specs[op.stage]

    def is_known(self, op: Operation) -> bool:
        """Whether its order still visits its stage."""
        entry = self.revision.entries.get(op.order)
        return entry is not None and op.stage in entry.route

    def is_a_step(self, op: Operation) -> bool:
        """Whether its order, as it now stands, has such an operation."""
        if not self.is_known(op):
            return False
        history, spec = self.history(op), self.spec(op)
        return (
            op.number in history.numbers_on(spec, op.line)
            and history.details(spec, op.number).items() <= op.details.items()
        )

    def minutes(self, op: Operation) -> float:
        return self.history(op).minutes(self.spec(op), op.line, op.number, op.details)

    def free_at(self, op: Operation) -> float:
        """When the operation lets the next one onto its line."""
        if not (self.is_known(op) and (trailing_min := self.history(op).trailing_min(self.spec(op)))):
            return op.end
        return min(
            op.end,
            self.revision.calendar(op.line).finish(op.start, max(0.0, self.minutes(op) - trailing_min)),
        )

    def run(self, op: Operation) -> Run | None:
        """Its reports. Where only the plan says that there were any, as in an older state, its times."""
        if not op.reported:
            return None
        end = op.end if op.reported == Reported.FINISHED else None
        known = self.revision.entries[op.order].run(op.stage, op.number)
        return known or Run(op.stage, op.number, op.line, op.start, end)

    def route(self, order: str) -> Iterator[Operation]:
        """The order's operations in turn, with their old times."""
        for stage in self.revision.entries[order].route:
            yield from self.operations(order, stage)

    def following(self, op: Operation) -> Operation | None:
        """The order's next operation."""
        route = self.route(op.order)
        next((other for other in route if other[:2] == op[:2] and other.number == op.number), None)
        return next(route, None)

    def lag(self, op: Operation, following: Operation) -> float:
        """The least time between two operations of an order."""
        if following.stage == op.stage:
            return self.history(op).cooling_min(self.spec(op), op.number)
        return self.revision.plant.stages[op.stage].transfer_min

    def arrival(self, op: Operation, *, as_it_was: bool = False) -> float:
        """When the order is there for this operation; infinite while its step before has not begun."""
        entry = self.revision.entries[op.order]
        if INTERNAL in op.order:
            return -math.inf
        stage, number = op.stage, op.number - 1
        if number < 0:
            visits = self.revision.routing.itinerary(entry).visits
            before = entry.route[: entry.route.index(op.stage)]
            stage = next((s for s in reversed(before) if s in visits and s not in entry.passed), "")
            if not stage:
                return max(entry.at(op.stage).release, 0.0)
            number = self.revision.plant.stages[stage].operation_count(visits[stage].spec) - 1
        step = next((other for other in self.operations(op.order, stage) if other.number == number), None)
        if step is None or not (as_it_was or self.has_begun(step)):
            return math.inf
        end = step.end if as_it_was else self.current(step).end
        return max(entry.at(op.stage).release, end + self.lag(step, op))

    def deadline(self, op: Operation) -> float:
        """When the order was first reported further on, by which time this operation was over."""
        entry = self.revision.entries[op.order]
        further = entry.route[entry.route.index(op.stage) + 1 :]
        later = (
            r for r in entry.runs if r.stage in further or (r.stage == op.stage and r.number > op.number)
        )
        return min((self._began(op.order, run) for run in later), default=math.inf)

    def _began(self, order: str, run: Run) -> float:
        if run.start is not None or run.end is None:
            return run.first_time
        spec = self.revision.entries[order].at(run.stage).specs[run.stage]
        return run.end - self.revision.routing.histories[run.stage].minutes(spec, run.line, run.number, {})
