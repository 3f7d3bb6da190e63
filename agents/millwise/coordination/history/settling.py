"""Brings a revision's schedules up to its facts."""

import math
from bisect import bisect_left, bisect_right

from millwise.coordination.facts import Entry
from millwise.coordination.facts.runs import REPORT_KINDS
from millwise.coordination.history.campaigns import with_campaigns
from millwise.coordination.history.line import first_open, work_out_line
from millwise.coordination.history.orders import OrderHistory
from millwise.coordination.history.setups import retimed_setups
from millwise.coordination.history.stops import heed_work
from millwise.coordination.history.timetable import START, Timetable, key_of
from millwise.coordination.state.revision import Revision
from millwise.plant.plan import shown_id
from millwise.plant.schedule import Activity, Block, Operation
from millwise.plant.table import shared_ends
from millwise.plant.timeline import EPS

_MOST_PASSES = 200
"""Over one line. A mill and its furnaces pass a delay to and fro, once for each anneal that it reaches."""
_A_MOMENT = 1e-9


def settle(revision: Revision) -> None:
    if not (revision.unsettled_orders or revision.unsettled_lines):
        return
    table, before = Timetable(revision), dict(revision.unsettled_orders)
    for line, (since, _) in revision.unsettled_lines.items():
        table.mark(line, since)
    for line in list(revision.unsettled_lines):
        before |= _moved_from(table, line, before)
    orders = {
        order: OrderHistory(table, order, entry)
        for order, entry in before.items()
        if _has_a_past(revision, order)
    }
    for order in orders.values():
        order.place()
    for line in {*table.since, *table.lines}:
        heed_work(table, line)
    for line, (since, _) in revision.unsettled_lines.items():
        table.mark(line, since)
    while table.pending:
        _work_out_lines(table)
        for key in sorted(
            {shown_id(order) for order, _, _ in (*table.timed, *table.waiting)} - orders.keys()
        ):
            if (entry := revision.entries.get(key)) and entry.log:
                orders[key] = OrderHistory(table, key, before.setdefault(key, entry))
                if not orders[key].is_placed:
                    orders[key].place()
    for order in orders.values():
        order.describe()
    _write(table)
    revision.drop_served_pins(before)
    revision.settled_orders.update(before)
    for key, old in before.items():
        new = revision.entries[key]
        if old is None or _terms(old) != _terms(new) or old.passed - new.passed:
            revision.hit_orders.add(key)
        else:
            revision.retimed_lines.update(
                op.line for s in new.passed - old.passed for op in revision.operations(key, s)
            )
    revision.unsettled_orders, revision.unsettled_lines = {}, {}


def _has_a_past(revision: Revision, order: str) -> bool:
    entry = revision.entries[order]
    return bool(
        entry.runs
        or entry.as_begun
        or entry.passed
        or entry.earlier
        or any(said.kind in (*REPORT_KINDS, "rework", "passed") for said in entry.log)
        or any(revision.begun(order, stage) for stage in revision.plant.stages)
    )


def _moved_from(table: Timetable, line: str, known: dict[str, Entry | None]) -> dict[str, Entry | None]:
    """How much of their work was done before it moved depends on the line's stops."""
    entries, operations = table.revision.entries, table.line(line)
    apart = {
        shown_id(op.order)
        for op in operations
        if op.order != shown_id(op.order) and op.end >= table.since[line]
    }
    return {
        order: entries[order] for order in apart - known.keys() if order in entries and entries[order].earlier
    }


def _work_out_lines(table: Timetable) -> None:
    passes = dict.fromkeys(table.revision.plant.stage_of, 0)
    while line := next((n for n in passes if n in table.pending and passes[n] < _MOST_PASSES), None):
        table.pending.remove(line)
        passes[line] += 1
        work_out_line(table, line)
    table.pending.clear()


def _terms(entry: Entry) -> tuple[object, ...]:
    """What the planning of an order depends on, apart from its reports."""
    order, held_back = entry.order, (entry.standing, entry.delayed_until, entry.pins, entry.earlier)
    return (
        entry.route,
        order.release,
        order.due,
        order.priority,
        order.customer_order,
        order.specs,
        *held_back,
        entry.promised,
    )


def _write(table: Timetable) -> None:
    revision = table.revision
    lines = {name: _line(table, name) for name in {*table.since, *table.lines}}
    for stage in revision.stages_of(lines):
        schedule, names = revision.schedules[stage], revision.plant.stages[stage].resources
        blocks = {name: schedule.block(name).with_work(*lines[name]) for name in names if name in lines}
        revision.retimed_lines.update(
            name
            for name, block in blocks.items()
            if name in table.since and not _has_same_times(block, schedule.block(name))
        )
        revision.schedules[stage] = schedule.with_blocks(blocks)


def _has_same_times(block: Block, before: Block) -> bool:
    """Whether they differ only in what is reported."""
    new, old = block.operations, before.operations
    head, tail = shared_ends(old, new)
    pairs = zip(old[head : len(old) - tail], new[head:], strict=False)
    same = len(new) == len(old) and all(a._replace(reported=b.reported) == b for a, b in pairs)
    return same and block.activities == before.activities


def _line(table: Timetable, name: str) -> tuple[list[Operation], list[Activity]]:
    """What has not begun after all is put at now, in its old order. The stage's agent gives it its times."""
    planned, now = table.line(name), table.now
    if name not in table.since:
        stage = table.revision.plant.stage_of[name]
        return planned, table.revision.schedules[stage].activities_by_line.get(name, [])
    first, begun, coming = first_open(table, name), list[Operation](), list[Operation]()
    last = bisect_right(planned, table.until[name], lo=first, key=START)
    for op in planned[first:last]:
        if key_of(op) in table.timed:
            begun.append(table.timed[key_of(op)])
        elif op.start >= now + EPS / 2 or (op.start >= now - EPS and not coming):
            coming.append(op)
        else:
            start = now + _A_MOMENT * _rank(table, op)
            coming.append(
                op._replace(start=start, end=start + op.end - op.start - op.paused_min, paused_min=0.0)
            )
    since = min((op.start for op in (*planned[first : first + 1], *begun)), default=math.inf)
    line = with_campaigns(
        table, sorted([*planned[:first], *begun], key=START) + coming + planned[last:], since
    )
    setups_from = planned[first - 1].start if first else -math.inf
    return sorted(line, key=START), sorted(retimed_setups(table, name, setups_from, line), key=START)


def _rank(table: Timetable, op: Operation) -> int:
    """Counts through the whole stage, so that an order's passes on different lines stay in turn."""
    lines = table.revision.schedules[op.stage].by_line.values()
    return sum(bisect_left(line, op.start, key=START) for line in lines)
