"""The rules of a coating line, and its cost."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS
from millwise.stages.coater.model import (
    COLOUR_CHANGE,
    CREW_WORK,
    REFILL,
    ROLLER_CHANGE,
    SAME,
    SAMPLE,
    SCRAP,
    Coil,
    Settings,
)
from millwise.stages.common.checks import Violation, Work

CoaterWork = Work[Settings, Coil]


class _Change(NamedTuple):
    """Work that a tank needs between two of its coils."""

    kind: str
    coater: str
    tank: int
    before: Operation
    op: Operation


class _Needs(NamedTuple):
    """What follows from one line's order and tanks."""

    changes: list[_Change]
    sampled: set[str]
    tankless: list[tuple[Operation, str]]
    last: dict[tuple[str, int], Operation]
    """Each tank's last begun coil."""
    following: dict[tuple[str, int], tuple[Operation, str]]
    """Each tank's first coil that has not begun, with its colour."""


def _needs(work: CoaterWork, operations: Sequence[Operation]) -> _Needs:
    needs, sample_colours = _Needs([], set(), [], {}, {}), set(work.settings.sample_colours)
    coils = [(op, work.specs[op.order], _tanks_of(op), op.has_begun(work.now)) for op in operations]
    for number, coater in enumerate(work.settings.coaters):
        name, tanks = coater.name, (1, coater.tanks)
        held: dict[int, tuple[Operation, str, float, bool]] = {}
        for op, coil, chosen, begun in coils:
            if (colour := coil.colours[number]) is None:
                continue
            if (tank := chosen.get(name, 0)) not in tanks:
                needs.tankless.append((op, name))
                tank = 1
            before = held.get(tank)
            if before and before[1] != colour:
                needs.changes.append(_Change(COLOUR_CHANGE, name, tank, before[0], op))
            if before and before[2] < coil.width_mm:
                needs.changes.append(_Change(ROLLER_CHANGE, name, tank, before[0], op))
            if colour in sample_colours and (not before or before[1] != colour):
                needs.sampled.add(op.order)
            if begun:
                needs.last[name, tank] = op
            elif not before or before[3]:
                needs.following[name, tank] = op, colour
            held[tank] = op, colour, coil.width_mm, begun
    needs.sampled.update(b[0].order for a, b in pairwise(coils) if b[1].laminated and not a[1].laminated)
    return needs


def _tanks_of(op: Operation) -> dict[str, int]:
    tanks = op.details.get("tanks")
    return tanks if isinstance(tanks, dict) else {}


class _Pace:
    """How much setup work one crew gets done between two times."""

    def __init__(self, operations: Sequence[Operation], activities: Sequence[Activity], slowdown: float):
        spans: list[tuple[float, float, float]] = []
        for op in operations:
            start = max(op.start, spans[-1][1]) if spans else op.start
            spans.append((start, max(start, op.end), 1 - 1 / slowdown))
        starts, ends = [span[0] for span in spans], [span[1] for span in spans]
        for run in activities:
            # Where the MES says that a coil was on the line, the planned sample run did not take place.
            if run.kind == SAMPLE and bisect_right(ends, run.start + EPS) >= bisect_left(
                starts, run.end - EPS
            ):
                spans.append((run.start, run.end, 1.0))
        self._spans = sorted(spans)
        self._starts, self._lost = [span[0] for span in self._spans], [0.0]
        for start, end, share in self._spans:
            self._lost.append(self._lost[-1] + (end - start) * share)

    def done(self, start: float, end: float) -> float:
        return end - start - self._lost_by(end) + self._lost_by(start)

    def _lost_by(self, time: float) -> float:
        if (index := bisect_right(self._starts, time) - 1) < 0:
            return 0.0
        start, end, share = self._spans[index]
        return self._lost[index] + ((time if time < end else end) - start) * share


class _Line:
    """The rules, on one line."""

    def __init__(self, work: CoaterWork, name: str):
        self.work, self.settings = work, work.settings
        self.operations = work.schedule.by_line[name]
        activities = work.schedule.activities_by_line.get(name, [])
        self.crew_work = [activity for activity in activities if activity.kind in CREW_WORK]
        self.sample_runs = {run.order: run for run in activities if run.kind == SAMPLE}
        self.needs = _needs(work, self.operations)
        self.pace = _Pace(self.operations, activities, self.settings.slowdown)
        self.since_last_coil = list(self._since_last_coil())

    def sample_min(self, op: Operation) -> float:
        return self.settings.sample_min if op.order in self.needs.sampled else 0.0

    def coils_run_their_time(self) -> Iterator[Violation]:
        for op in self.operations:
            yield from self.work.lasts(op, self.work.specs[op.order].minutes)

    def every_colour_has_a_tank(self) -> Iterator[Violation]:
        for op, coater in self.needs.tankless:
            yield Violation("tank", op, f"has no tank on {coater}")

    def scrap_runs_between_unlike_coils(self) -> Iterator[Violation]:
        free, specs = self.operations[0].end, self.work.specs
        for before, op in pairwise(self.operations):
            minutes = 0.0
            for rule, a, b in zip(
                self.settings.scrap, specs[before.order].measures, specs[op.order].measures, strict=True
            ):
                if rule.minutes > minutes and abs(a - b) > rule.above + SAME:
                    minutes = rule.minutes
            if minutes or op.start < free:
                yield from self.work.set_up(SCRAP, free, op, minutes)
            if (sample := self.sample_min(op)) and op.start - free < minutes + sample - EPS:
                yield Violation(SAMPLE, op, f"leaves no time for a sample run of {sample:g} min")
            free = max(free, op.end)

    def samples_run_directly_before_their_coils(self) -> Iterator[Violation]:
        for op in self.operations:
            if not (minutes := self.sample_min(op)):
                continue
            run = self.sample_runs.get(op.order)
            if not run or abs(run.end - op.start) > EPS or run.end - run.start < minutes - EPS:
                yield Violation(SAMPLE, op, f"no sample run of {minutes:g} min lies directly before it")

    def tanks_are_changed_while_idle(self) -> Iterator[Violation]:
        """Every change that is needed is planned, and no other."""
        planned: dict[tuple[str, object, str | None], list[Activity]] = defaultdict(list)
        for activity in self.crew_work:
            planned[activity.kind, str(activity.details.get("coater")), activity.order].append(activity)
        for change in (*self.needs.changes, *self._refills()):
            listed = planned.get((change.kind, change.coater, change.op.order))
            if fault := self._fault(change, listed.pop() if listed else None):
                yield Violation(change.kind, change.op, f"tank {change.tank} of {change.coater} {fault}")
        for listed in planned.values():
            if listed and not listed[-1].has_begun(self.work.now):
                yield Violation(
                    listed[-1].kind, self._blamed(listed[-1]), f"has a needless {listed[-1].kind}"
                )

    def _fault(self, change: _Change, activity: Activity | None) -> str | None:
        if activity is None or activity.details.get("tank") != change.tank:
            return f"needs a {change.kind}, but none is planned"
        if activity.start < change.before.end - EPS:
            return f"is changed while {shown_id(change.before.order)} uses it"
        if activity.end > change.op.start - self.sample_min(change.op) + EPS:
            return "is not ready in time"
        if (done := self.pace.done(activity.start, activity.end)) < self.settings.change_min - 10 * EPS:
            return f"gets {done:.2f} min of work, not {self.settings.change_min:g}"
        return None

    def _since_last_coil(self) -> Iterator[tuple[Activity, tuple[str, int]]]:
        """The begun work on tanks since their last begun coil, where another coil is to come."""
        for activity in self.crew_work:
            if not activity.has_begun(self.work.now):
                return
            tank = activity.details.get("coater", ""), activity.details.get("tank", 0)
            last = self.needs.last.get(tank)
            if last and activity.start >= last.end - EPS and tank in self.needs.following:
                yield activity, tank

    def _colours_put_in(self) -> dict[tuple[str, int], Activity]:
        return {tank: work for work, tank in self.since_last_coil if work.kind != ROLLER_CHANGE}

    def _refills(self) -> Iterator[_Change]:
        """A tank that was changed for a coil that did not come must get its colour back."""
        for tank, activity in self._colours_put_in().items():
            (op, colour), last = self.needs.following[tank], self.needs.last[tank]
            number = [coater.name for coater in self.settings.coaters].index(tank[0])
            if (
                colour
                == self.work.specs[last.order].colours[number]
                != activity.details.get("colour", colour)
            ):
                yield _Change(REFILL, *tank, last, op)

    def begun_changes_leave_the_right_colour(self) -> Iterator[Violation]:
        if not (put_in := self._colours_put_in()):
            return
        coming = {op.order for op, _ in self.needs.following.values()}
        redone = {
            (a.order, a.details.get("coater"))
            for a in self.crew_work
            if a.order in coming and a.kind != ROLLER_CHANGE and not a.has_begun(self.work.now)
        }
        for tank, activity in put_in.items():
            op, colour = self.needs.following[tank]
            if (held := activity.details.get("colour", colour)) != colour and (
                op.order,
                tank[0],
            ) not in redone:
                yield Violation(
                    COLOUR_CHANGE, op, f"needs {colour}; tank {tank[1]} of {tank[0]} holds {held}"
                )

    def begun_changes_end_before_their_tanks_are_used(self) -> Iterator[Violation]:
        for activity, tank in self.since_last_coil:
            op = self.needs.following[tank][0]
            if activity.end > op.start - self.sample_min(op) + EPS:
                yield Violation(activity.kind, op, f"a crew is still at work on tank {tank[1]} of {tank[0]}")

    def each_change_has_a_crew(self) -> Iterator[Violation]:
        ends: list[float] = []
        for activity in self.crew_work:
            while ends and ends[0] <= activity.start + 2 * EPS:
                heappop(ends)
            if activity.end <= activity.start + EPS:
                continue
            if len(ends) >= self.settings.crews and not activity.has_begun(self.work.now):
                yield Violation("crews", self._blamed(activity), f"no crew is free for its {activity.kind}")
            heappush(ends, activity.end)

    def _blamed(self, activity: Activity) -> Operation:
        return self.work.schedule.by_order.get(activity.order or "", self.operations)[-1]


def violations(work: CoaterWork) -> Iterator[Violation]:
    for name in work.schedule.by_line:
        line = _Line(work, name)
        yield from line.coils_run_their_time()
        yield from line.every_colour_has_a_tank()
        yield from line.scrap_runs_between_unlike_coils()
        yield from line.samples_run_directly_before_their_coils()
        yield from line.tanks_are_changed_while_idle()
        yield from line.begun_changes_leave_the_right_colour()
        yield from line.begun_changes_end_before_their_tanks_are_used()
        yield from line.each_change_has_a_crew()


def report(work: CoaterWork) -> Report:
    """Non-productive time is all time between a line's first work and its last coil with no coil on it."""
    changes: Counter[str] = Counter()
    runs = Counter(activity.kind for activity in work.schedule.activities)
    non_productive_min = 0.0
    for name, operations in work.schedule.by_line.items():
        changes.update(change.kind for change in _needs(work, operations).changes)
        first = min(
            [operations[0].start, *(a.start for a in work.schedule.activities_by_line.get(name, [])[:1])]
        )
        non_productive_min += operations[0].start - first
        non_productive_min += sum(max(0.0, op.start - before.end) for before, op in pairwise(operations))
    figures = {
        "non_productive_min": non_productive_min,
        "colour_changes": changes[COLOUR_CHANGE],
        "roller_changes": changes[ROLLER_CHANGE],
        "samples": runs[SAMPLE],
        "scrap_coils": runs[SCRAP],
    }
    return Report(changes.total() * work.settings.change_cost, figures)
