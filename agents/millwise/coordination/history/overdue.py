"""Where the plant demands reports: unreported work has not begun, and begun work has not ended."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import filterfalse
from operator import attrgetter

from millwise.coordination.facts import Facts
from millwise.coordination.history.reported import LOADING_MIN
from millwise.coordination.history.setups import setup_min
from millwise.coordination.history.timetable import START, Key, Timetable, key_of
from millwise.coordination.state.revision import Revision
from millwise.plant.plan import Plan, shown_id
from millwise.plant.schedule import Operation, Reported
from millwise.plant.timeline import EPS

_LONGEST_OVERRUN_MIN = 60.0
_LOOK_BACK = 50


def await_reports(revision: Revision, patience_min: float = 0.0) -> None:
    """Unsettles the lines from which a report is more than this overdue."""
    if not revision.plant.replanning.require_reports:
        return
    overdue = revision.now - patience_min - EPS
    for stage, schedule in revision.schedules.items():
        for name, line in schedule.by_line.items():
            runs_loads = revision.routing.histories[stage].runs_loads(name)
            late = _late(line[: bisect_left(line, revision.now, key=START)], overdue, runs_loads)
            if (since := min((op.start for op in late), default=math.inf)) < math.inf:
                revision.unsettle(name, since)


def _late(begun: Sequence[Operation], overdue: float, runs_loads: bool) -> Iterator[Operation]:
    last: Operation | None = None
    for n in range(len(begun) - 1, -1, -1):
        op = begun[n]
        if last and (op.end <= last.start + EPS or len(begun) - n > _LOOK_BACK):
            return
        if not op.reported:
            if op.start < overdue - (LOADING_MIN if last else 0.0) and (runs_loads or not last):
                yield op
        elif op.reported == Reported.STARTED and op.end < overdue:
            yield op
        last = last or (op if op.reported else None)


def lost_reports(facts: Facts, plan: Plan) -> list[str]:
    """A warning for work that is in the history only because the reports around it show that it ran."""
    if not facts.plant.replanning.require_reports:
        return []
    overdue = facts.now - LOADING_MIN - facts.plant.replanning.tolerance_min
    lines = (line for schedule in plan.schedules.values() for line in schedule.by_line.values())
    past = (line[: bisect_left(line, overdue, key=START)] for line in lines)
    unreported = (op for line in past for op in filterfalse(attrgetter("reported"), line))
    lost = [f"{shown_id(op.order)} on {op.line}" for op in sorted(unreported, key=START)]
    named = ", ".join(lost[-3:]) + (f" and {len(lost) - 3} more" if len(lost) > 3 else "")
    return [f"no report has come for {named}; other reports show that the work is done"] if lost else []


def held_open(
    table: Timetable,
    reported: Sequence[list[Operation]],
    planned: Sequence[Operation],
    begun: Mapping[Key, Operation],
) -> Iterator[Operation]:
    """The work that should have ended by now, and of which no report shows that it has, with its new end.

    Its finish may have been lost. If it went on ending now, all that waits for it with a setup or a transfer
    would be put off for ever. So once it is long overdue, it delays such work only when that is overdue too.
    """
    if not table.strict:
        return
    old, waiting = (
        {key_of(op): op for op in planned},
        next((o for o in planned if key_of(o) not in begun), None),
    )
    for unit in reversed(reported):
        if any(op.reported == Reported.FINISHED for op in unit):
            return
        overlaps = unit is reported[-1] or table.history(unit[0]).trailing_min(table.spec(unit[0])) > 0
        for op in unit if overlaps else ():
            if op.end < table.now and table.deadline(op) == math.inf:
                yield op._replace(end=_end(table, op, old[key_of(op)], waiting))


def _end(table: Timetable, op: Operation, was: Operation, waiting: Operation | None) -> float:
    now, tolerance = table.now, table.revision.plant.replanning.tolerance_min
    if now - op.end <= min(table.minutes(op), _LONGEST_OVERRUN_MIN) or was.start != op.start:
        return now
    limits = []
    if waiting:
        limits.append((waiting, setup_min(table, was, waiting.order, op.line)))
    if following := table.following(was):
        limits.append((following, table.lag(op, following)))
    if any(other.start < now - tolerance for other, _ in limits):
        return now
    return max(op.end, min(was.end, now), min([now, *(other.start - lag for other, lag in limits)]))
