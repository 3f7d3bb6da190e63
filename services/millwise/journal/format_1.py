"""Reads the versions that stored format 1 wrote, as MessagePack. Its migration leaves them as they are.

A stage's operations are a list of pieces, and so are its activities:

    [first, count]        that many of the earlier version's, unchanged
    [index, *times]       an earlier operation with another start, end, line_ready and order_ready
    [text, ...]           all the fields of a new one
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from millwise.plant.plan import Change, Plan, Report
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.runtime.delta.plans import read_heading
from millwise.runtime.delta.values import unpack_value

_Work = TypeVar("_Work", Operation, Activity)


def read_changes(packed: bytes) -> tuple[Change, ...]:
    return tuple(Change(*change) for change in unpack_value(packed))


def patched_plan(base: Plan, version: int, summary: bytes, body: bytes) -> Plan:
    """Without its changes. In the body, `None` stands for what has not changed."""
    stages, reports, unplanned, warnings = unpack_value(body)
    heading = read_heading(summary)
    return Plan(
        heading.now,
        {stage: _schedule(delta, base.schedules.get(stage, Schedule())) for stage, delta in stages.items()},
        heading.kpis,
        {stage: Report(*report) if report else base.reports[stage] for stage, report in reports.items()},
        base.unplanned if unplanned is None else unplanned,
        tuple(warnings),
        version,
        heading.cause,
    )


def _schedule(delta: list[Any] | None, before: Schedule) -> Schedule:
    if delta is None:
        return before
    operations, activities, unplanned = delta
    return Schedule(
        _rebuilt(Operation, operations, before.operations),
        _rebuilt(Activity, activities, before.activities),
        unplanned,
    )


def _rebuilt(kind: type[_Work], pieces: Iterable[list[Any]], before: Sequence[_Work]) -> tuple[_Work, ...]:
    work: list[_Work] = []
    for piece in pieces:
        if isinstance(piece[0], str):
            work.append(kind(*piece))
        elif len(piece) == 2:
            work += before[piece[0] : sum(piece)]
        else:
            fields: list[Any] = list(before[piece[0]])
            fields[3:7] = piece[1:]
            work.append(kind(*fields))
    return tuple(work)
