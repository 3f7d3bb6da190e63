"""A version as a row of the journal: its delta against the version before, or against none, compressed."""

import time
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from millwise.coordination.facts import Situation
from millwise.delta.v1 import delta_pb2 as pb
from millwise.journal import format_1
from millwise.journal.rows import Publication, Summary, VersionRow
from millwise.plant.plan import Change, Plan
from millwise.runtime.delta.plans import NO_PLAN, patched_plan, plan_delta, read_changes, read_heading
from millwise.runtime.delta.situations import no_situation, situation_delta
from millwise.stages.registry import plant_document

_CHAIN_PER_WHOLE = 8
"""A version is stored whole once the deltas since the last such weigh this many times as much."""
_LONGEST_CHAIN = 500
_WHOLE_BYTES_PER_DELTA = 250
"""A large plan's chain may be longer, so that its whole versions add no more than this to each version."""


class Packed(NamedTuple):
    summary: Summary
    publication: Publication
    """Still without its events' outcomes."""


class Chain:
    """Chooses the versions to keep whole, so that any version loads quickly."""

    def __init__(self) -> None:
        self._deltas_left = self._bytes_left = 0

    @property
    def needs_whole(self) -> bool:
        return self._deltas_left <= 0 or self._bytes_left <= 0

    def add(self, row: VersionRow) -> None:
        """Once it is stored."""
        size = len(row.body)
        if row.whole:
            self._deltas_left = max(_LONGEST_CHAIN, size // _WHOLE_BYTES_PER_DELTA)
            self._bytes_left = _CHAIN_PER_WHOLE * size
        else:
            self._deltas_left, self._bytes_left = self._deltas_left - 1, self._bytes_left - size


def pack(situation: Situation, delta: pb.SituationDelta | None, *, whole: bool) -> Packed:
    """With the delta against the version before. Without one, it stores the plant and all the facts anew."""
    plant = None
    if delta is None:
        plant = plant_document(situation.facts.plant)
        delta = situation_delta(situation, no_situation(situation.facts.plant))
    plan = plan_delta(situation.plan) if whole and not plant else delta.plan
    row = pack_version(plan, time.time(), whole=whole or bool(plant))
    records = {record.key: record.json or None for record in delta.records}
    return Packed(
        Summary(row.version, row.published_at, *read_heading(plan.summary)),
        Publication(row, records, plant=plant),
    )


def pack_version(plan: pb.PlanDelta, published_at: float, *, whole: bool) -> VersionRow:
    parts = plan.summary, plan.changes.SerializeToString(), plan.work.SerializeToString()
    summary, changes, body = (zlib.compress(part, 1) for part in parts)
    return VersionRow(plan.version, published_at, whole, summary, changes, body)


def unpack_summary(version: int, published_at: float, packed: bytes) -> Summary:
    return Summary(version, published_at, *read_heading(zlib.decompress(packed)))


def unpack_changes(packed: bytes, stored_format: int, order: str | None = None) -> tuple[Change, ...]:
    """All the changes, or only one order's."""
    data = zlib.decompress(packed)
    if order is not None and order.encode() not in data:
        return ()
    changes = format_1.read_changes(data) if stored_format == 1 else read_changes(pb.Columns.FromString(data))
    return changes if order is None else tuple(change for change in changes if change.order == order)


def unpack_plan(chain: Sequence[VersionRow]) -> Plan:
    """The last of successive versions, of which the first is whole."""
    plan = NO_PLAN
    for row in chain:
        summary, body = zlib.decompress(row.summary), zlib.decompress(row.body)
        if row.format == 1:
            plan = format_1.patched_plan(plan, row.version, summary, body)
        else:
            delta = pb.PlanDelta(version=row.version, summary=summary, work=pb.WorkDelta.FromString(body))
            plan = patched_plan(plan, delta)
    return replace(plan, changes=unpack_changes(row.changes, row.format))
