"""Plans as compressed MessagePack, whole or as a delta against the version before. Floats stay exact.

A stage's operations are a list of pieces, and so are its activities:

    [first, count]        that many of the earlier version's, unchanged
    [index, *times]       an earlier operation with another start, end, line_ready and order_ready
    [text, ...]           all the fields of a new one

These layouts are part of the stored format: append fields with defaults, but never change or drop one.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from typing import Any, TypeVar

import msgpack

from millwise.journal.rows import Summary, VersionRow
from millwise.plant.cost import Kpis
from millwise.plant.plan import Cause, Change, Plan, Report
from millwise.plant.schedule import Activity, Operation, Schedule

_Work = TypeVar("_Work", Operation, Activity)
_LONGEST_CHAIN = 500
_CHAIN_PER_WHOLE = 8
"""A version is stored whole once the deltas since the last such weigh this many times as much."""


class Packer:
    """Packs one version: as a delta against `base`, the version before, or else whole."""

    def __init__(self, base: Plan | None) -> None:
        self._base = base
        self._deltas: dict[str, tuple[Schedule, list[Any] | None]] = {}

    def prepare(self, stage: str, schedule: Schedule) -> None:
        """Does one stage's share of `pack` ahead."""
        if stage not in self._deltas or self._deltas[stage][0] is not schedule:
            before = self._base.schedules.get(stage, Schedule()) if self._base else Schedule()
            self._deltas[stage] = schedule, _delta(schedule, before)

    def pack(self, plan: Plan, summary: Summary) -> VersionRow:
        head = _squeeze([summary.now, summary.cause, astuple(summary.kpis), *summary[5:]])
        changes, body = _squeeze(plan.changes), _squeeze(self._body(plan))
        return VersionRow(plan.version, summary.published_at, not self._base, head, changes, body)

    def _body(self, plan: Plan) -> list[Any]:
        """`None` stands for what has not changed."""
        base = self._base
        for stage, schedule in plan.schedules.items():
            self.prepare(stage, schedule)
        reports = base.reports if base else {}
        return [
            {stage: self._deltas[stage][1] for stage in plan.schedules},
            {stage: None if its == reports.get(stage) else its for stage, its in plan.reports.items()},
            None if base and plan.unplanned == base.unplanned else plan.unplanned,
            plan.warnings,
        ]


class Chain:
    """Chooses the versions to keep whole, so that any version loads quickly."""

    def __init__(self) -> None:
        self._deltas_left = self._bytes_left = 0

    def packer(self, before: Plan | None) -> Packer:
        """For the version after this one."""
        return Packer(before if self._deltas_left > 0 and self._bytes_left > 0 else None)

    def add(self, row: VersionRow) -> None:
        """Once it is stored."""
        if row.whole:
            self._deltas_left, self._bytes_left = _LONGEST_CHAIN, _CHAIN_PER_WHOLE * len(row.body)
        else:
            self._deltas_left, self._bytes_left = self._deltas_left - 1, self._bytes_left - len(row.body)


def unpack_summary(version: int, published_at: float, packed: bytes) -> Summary:
    now, (kind, event_ids, text), kpis, *counts = _expand(packed)
    return Summary(version, published_at, now, Cause(kind, tuple(event_ids), text), Kpis(*kpis), *counts)


def unpack_changes(packed: bytes, order: str | None = None) -> tuple[Change, ...]:
    """All the changes, or only one order's."""
    data = zlib.decompress(packed)
    if order is not None and order.encode() not in data:
        return ()
    return tuple(Change(*change) for change in msgpack.unpackb(data) if order in (None, change[0]))


def unpack_plan(chain: Sequence[VersionRow]) -> Plan:
    """The last of successive versions, of which the first is whole."""
    schedules: dict[str, Schedule] = {}
    reports: dict[str, Report] = {}
    unplanned: Mapping[str, str] = {}
    for row in chain:
        stages, new_reports, new_unplanned, warnings = _expand(row.body)
        schedules = {stage: _schedule(its, schedules.get(stage, Schedule())) for stage, its in stages.items()}
        reports = {stage: Report(*its) if its else reports[stage] for stage, its in new_reports.items()}
        unplanned = unplanned if new_unplanned is None else new_unplanned
    head, changes = unpack_summary(row.version, row.published_at, row.summary), unpack_changes(row.changes)
    return Plan(
        head.now, schedules, head.kpis, reports, unplanned, tuple(warnings), row.version, head.cause, changes
    )


def _delta(schedule: Schedule, before: Schedule) -> list[Any] | None:
    if schedule is before:
        return None
    operations: list[Any] = []
    places = {(op.order, op.number): n for n, op in enumerate(before.operations)}
    for op in schedule.operations:
        place = places.get((op.order, op.number), -1)
        old = before.operations[place] if place >= 0 else None
        if op == old:
            _keep(operations, place)
        elif old and op[:3] == old[:3] and op[7:] == old[7:]:
            operations.append((place, *op[3:7]))
        else:
            operations.append(op)
    activities: list[Any] = []
    known = {activity[:-1]: n for n, activity in enumerate(before.activities)}
    for activity in schedule.activities:
        place = known.get(activity[:-1], -1)
        if place >= 0 and activity == before.activities[place]:
            _keep(activities, place)
        else:
            activities.append(activity)
    return [operations, activities, schedule.unplanned]


def _keep(pieces: list[Any], place: int) -> None:
    if pieces and isinstance(run := pieces[-1], list) and sum(run) == place:
        run[1] += 1
    else:
        pieces.append([place, 1])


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


def _squeeze(value: Any) -> bytes:
    return zlib.compress(msgpack.packb(value, default=_plain), 1)


def _expand(packed: bytes) -> Any:
    return msgpack.unpackb(zlib.decompress(packed), strict_map_key=False)


def _plain(value: Any) -> Any:
    """Read-only mappings and NumPy's scalars."""
    return dict(value) if isinstance(value, Mapping) else value.item()
