"""The times of reported work. What the reports leave open is filled in from its usual length."""

import math
from collections.abc import Sequence
from itertools import pairwise

from millwise.coordination.facts import Run
from millwise.coordination.facts.model import CLOCKS_APART_MIN
from millwise.coordination.facts.orders import Rows
from millwise.coordination.history.timetable import Timetable
from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS

LOADING_MIN = 30.0
"""The orders of one furnace load start within this time, and their reports come within it."""


def reported_times(table: Timetable, operations: Sequence[Operation]) -> list[list[Operation]]:
    """One line's reported operations in the order in which they ran, those of a load together."""
    runs = sorted(
        ((op, run) for op in operations if (run := table.run(op))), key=lambda pair: _turn(table, *pair)
    )
    timed = [(_alone(table, op, run), run) for op, run in runs]
    if not timed:
        return []
    if table.history(timed[0][0]).runs_loads(timed[0][0].line):
        groups = _loads(table, timed)
    else:
        groups = [[pair] for pair in timed]
    for before, group in pairwise(groups):
        _part(table, before, group)
    calendar = table.revision.calendar(timed[0][0].line)
    return [[_with_pause(table, calendar, op, run) for op, run in group] for group in groups]


def _turn(table: Timetable, op: Operation, run: Run) -> tuple[float, float, str]:
    time = run.first_time
    if run.start is None and run.end is not None:
        history = table.history(op)
        time = run.end - CLOCKS_APART_MIN
        time -= table.minutes(op) if history.runs_loads(op.line) else history.trailing_min(table.spec(op))
    return time, run.last_time, op.order


def _alone(table: Timetable, op: Operation, run: Run) -> Operation:
    minutes, start, end = table.minutes(op), run.start, run.end
    if start is None and run.progressed_at is not None:
        ran_before = op.start < run.progressed_at and not table.strict
        done_min = max(0.0, minutes - run.remaining_min)
        start = op.start if ran_before else _start_for(table, op, run.progressed_at, done_min)
    if start is None:
        start = _start_for(table, op, run.last_time, minutes)
        start = max(start, min(run.last_time, _material_reported(table, op)))
    if end is None:
        if run.progressed_at is None:
            end = expected_end(table, op, start, _end_from(table, op, start, minutes))
        else:
            end = _end_from(table, op, run.progressed_at, run.remaining_min)
        end = max(run.last_time, min(end, table.deadline(op)))
    return op._replace(start=min(start, end), end=end)


def expected_end(table: Timetable, op: Operation, start: float, end: float) -> float:
    """Work that was running when its quantity fell below what is done ended then, and no sooner."""
    entry = table.revision.entries[op.order]
    if end >= op.end or start != op.start or not any(said.fields for said in entry.log):
        return end
    rows = Rows(table.revision.plant, entry)
    then = rows.at(start, op.stage)
    return end if then and then.specs[op.stage] == table.spec(op) else max(end, rows.last_change(op.end))


def _material_reported(table: Timetable, op: Operation) -> float:
    """The end of the order's latest earlier work that is reported."""
    entry = table.revision.entries[op.order]
    earlier = entry.route[: entry.route.index(op.stage)]
    before = (r for r in entry.runs if r.stage in earlier or (r.stage == op.stage and r.number < op.number))
    return max([entry.reworked_from or -math.inf, *(run.last_time for run in before)])


def _end_from(table: Timetable, op: Operation, time: float, minutes: float) -> float:
    """Work that is reported to run in a stop shows that the line is open for it."""
    calendar = table.revision.calendar(op.line)
    if calendar.stopped(time, time + EPS) and not _is_down(table, op, time):
        reopens = next(calendar.between(time)).end
        if time + minutes <= reopens:
            return time + minutes
        return calendar.finish(reopens, time + minutes - reopens)
    return calendar.finish(time, minutes)


def _is_down(table: Timetable, op: Operation, time: float) -> bool:
    """A breakdown that a start has not ended began with it, by clocks that differ."""
    return any(
        s.kind == "breakdown" and s.start <= time < s.end for s in table.revision.stops.get(op.line, ())
    )


def _start_for(table: Timetable, op: Operation, end: float, minutes: float) -> float:
    """When work that has had so many minutes by `end` began."""
    calendar, start = table.revision.calendar(op.line), end - minutes
    announced = table.revision.stops.get(op.line, ())
    may_pause = op.line in table.revision.plant.pausing_lines
    if calendar.stopped(end - CLOCKS_APART_MIN - EPS, end - CLOCKS_APART_MIN) or not (
        may_pause
        or any(s.kind in ("breakdown", "slowdown") and s.start < end and s.end > start for s in announced)
    ):
        return start
    for span in reversed(list(calendar.between(-math.inf, end))):
        if span.end <= end - minutes:
            break
        minutes -= end - span.end
        if minutes * span.factor <= span.end - span.start:
            return span.end - minutes * span.factor
        end, minutes = span.start, minutes - (span.end - span.start) / span.factor
    return end - minutes


def _loads(table: Timetable, timed: list[tuple[Operation, Run]]) -> list[list[tuple[Operation, Run]]]:
    """Orders that are in the furnace together for most of their time share their reported times."""
    loads: list[list[tuple[Operation, Run]]] = []
    for op, run in timed:
        names = {earlier.campaign for _, earlier in loads[-1]} - {None} if loads else set()
        if names and run.campaign:
            together = run.campaign in names
        else:
            together = bool(loads) and op.start - loads[-1][0][0].start < table.minutes(op) / 2
        if together:
            loads[-1].append((op, run))
        else:
            loads.append([(op, run)])
    for load in loads:
        start = min((run.start for _, run in load if run.start is not None), default=None)
        end = max((run.end for _, run in load if run.end is not None), default=None)
        for n, (op, run) in enumerate(load):
            if run.start is None and start is not None:
                op = op._replace(start=min(start, run.first_time))
            op = op._replace(end=max(end, run.last_time)) if run.end is None and end is not None else op
            load[n] = op, run
    return loads


def _part(table: Timetable, before: list[tuple[Operation, Run]], group: list[tuple[Operation, Run]]) -> None:
    """A line runs one thing at a time, so a time that is not reported gives way to one that is."""
    op, run = group[0]
    if run.start is None and len(group) == 1:
        earliest = max(
            table.free_at(other) if earlier.end is not None else other.start for other, earlier in before
        )
        group[0] = (op := op._replace(start=min(op.end, run.first_time, max(op.start, earliest)))), run
    for n, (other, earlier) in enumerate(before):
        overlap = table.free_at(other) - op.start
        # Overtaken in its first half, it more likely goes on beside the other or was reported wrongly.
        if earlier.end is None and 0 < overlap <= op.start - other.start:
            before[n] = other._replace(end=max(earlier.last_time, other.end - overlap)), earlier


def _with_pause(table: Timetable, calendar: Calendar, op: Operation, run: Run) -> Operation:
    paused_min = calendar.stopped(op.start, op.end)
    if paused_min:
        share = 0.5 if run.end is not None or run.progressed_at is not None else 1.0
        spans = list(calendar.between(op.start, op.end))
        if run.end is not None and spans[-1].end >= op.end:
            paused_min -= calendar.stopped(spans[-1].start, op.end)
        if run.start is not None and spans[0].start <= op.start and not _is_down(table, op, op.start):
            paused_min -= calendar.stopped(op.start, spans[0].end)
        paused_min = max(0.0, min(paused_min, op.end - op.start - share * table.minutes(op) + EPS))
    line_ready, order_ready = min(op.line_ready, op.start), min(op.order_ready, op.start)
    return op._replace(paused_min=paused_min, line_ready=line_ready, order_ready=order_ready)
