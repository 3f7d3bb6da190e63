"""A schedule as its difference from a base. Unchanged blocks and rows come back as the base's own objects."""

import weakref
from collections.abc import Callable, Hashable
from functools import partial
from operator import attrgetter
from typing import Any

from millwise.delta.v1 import delta_pb2 as pb
from millwise.plant.schedule import Activity, Block, Operation, Schedule
from millwise.plant.table import Row, Table
from millwise.runtime.delta.runs import NEW, joined, left_out, match, new_rows, rows_at, runs_of
from millwise.runtime.delta.values import (
    fields_of,
    pack_columns,
    pack_table,
    pack_value,
    unpack_columns,
    unpack_table,
    unpack_value,
)

_KEYS: dict[type, Callable[[Any], Hashable]] = {
    Operation: attrgetter("order", "number"),
    Activity: lambda activity: (activity.kind, activity.order or activity.start),
}


def schedule_delta(schedule: Schedule, base: Schedule) -> pb.ScheduleDelta:
    blocks = [
        pb.BlockDelta(
            line=line,
            operations=_table_delta(block.operation_table, base.block(line).operation_table),
            activities=_table_delta(block.activity_table, base.block(line).activity_table),
        )
        for line, block in schedule.blocks.items()
    ]
    unplanned = None if schedule.unplanned == base.unplanned else pack_value(schedule.unplanned)
    return pb.ScheduleDelta(blocks=blocks, unplanned=unplanned)


def patched_schedule(base: Schedule, delta: pb.ScheduleDelta) -> Schedule:
    blocks = {block.line: _patched_block(base.block(block.line), block) for block in delta.blocks}
    if delta.HasField("unplanned"):
        return Schedule.of_blocks(blocks, unpack_value(delta.unplanned))
    same = blocks.keys() == base.blocks.keys() and all(b is base.blocks[line] for line, b in blocks.items())
    return base if same else Schedule.of_blocks(blocks, base.unplanned)


def _table_delta(table: Table[Row], base: Table[Row]) -> pb.TableDelta | None:
    """`None` if they are equal. A delta that has come in or gone out before is not worked out again."""
    if table is base or not (table or base):
        return None
    if not base:
        return pb.TableDelta(runs=(NEW, len(table)), added=pack_table(table))
    if not (table.origin and table.origin[0]() is base):
        table.origin = weakref.ref(base), _difference(table.kind, table.rows, base.rows)
    delta: pb.TableDelta | None = table.origin[1]
    return delta


def _difference(kind: type[Row], new: list[Row], old: list[Row]) -> pb.TableDelta | None:
    sources, edited = match(old, new, _KEYS[kind])
    runs = runs_of(sources)
    if not edited:
        if runs == [0, len(old)]:
            return None
        edits = None
    else:
        before = fields_of(kind, rows_at(old, sources[edited].tolist()))
        after = fields_of(kind, rows_at(new, edited))
        edits = pack_columns(kind, len(edited), {name: c for name, c in after.items() if c != before[name]})
    added = pack_table(Table(kind, new_rows(new, sources)))
    return pb.TableDelta(runs=runs, added=added, edited=edited, edits=edits)


def _patched_block(base: Block, delta: pb.BlockDelta) -> Block:
    block = base
    if delta.HasField("operations"):
        block = base.edited(*_patched_table(base.operation_table, delta.operations))
    if delta.HasField("activities"):
        block = block.with_activities(_patched_table(base.activity_table, delta.activities)[0])
    return block


def _patched_table(base: Table[Row], delta: pb.TableDelta) -> tuple[Table[Row], list[Row], list[Row]]:
    """The new table, the rows that have gone, and those that have come. Without a base, it makes no rows."""
    kind, added = base.kind, unpack_table(base.kind, delta.added)
    if not base:
        return added, [], []
    runs, edited = delta.runs[:], delta.edited[:]
    rows = joined(runs, base.rows, added.rows)
    old, new = rows_at(rows, edited), []
    if edited:
        edits = {name: column.tolist() for name, column in unpack_columns(kind, delta.edits).items()}
        new = list(
            map(partial(tuple.__new__, kind), zip(*(fields_of(kind, old) | edits).values(), strict=True))
        )
        for n, row in zip(edited, new, strict=True):
            rows[n] = row
    table = Table(kind, rows)
    table.origin = weakref.ref(base), delta
    return table, [*left_out(runs, base.rows), *old], [*added.rows, *new]
