"""How a plan differs from the one before it."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence

from millwise.plant.plan import SCRAPPED, Change
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS


def changes_between(before: Mapping[str, Schedule], after: Mapping[str, Schedule]) -> tuple[Change, ...]:
    """At most one change for each order and stage. A new sequence is put down to the fewest orders."""
    return tuple(
        change
        for stage, schedule in after.items()
        if schedule is not before.get(stage)
        for change in _stage_changes(stage, before.get(stage, Schedule()), schedule)
        if SCRAPPED not in change.order
    )


def _stage_changes(stage: str, before: Schedule, after: Schedule) -> Iterator[Change]:
    jumped = {
        op.order
        for line, ops in after.by_line.items()
        for op in _out_of_turn(before.by_line.get(line, ()), ops)
    }
    for order in before.by_order.keys() - after.by_order.keys():
        yield Change(order, stage, "removed")
    for order, new in after.by_order.items():
        old = before.by_order.get(order, [])
        if len(old) != len(new):
            yield Change(order, stage, "added" if len(new) > len(old) else "removed")
        elif old != new or order in jumped:
            pairs, shift = list(zip(old, new, strict=True)), new[-1].end - old[-1].end
            if any(a.line != b.line for a, b in pairs):
                yield Change(order, stage, "line", shift)
            elif order in jumped:
                yield Change(order, stage, "sequence", shift)
            elif any(a.campaign != b.campaign for a, b in pairs):
                yield Change(order, stage, "campaign", shift)
            elif any(abs(a.start - b.start) > EPS or abs(a.end - b.end) > EPS for a, b in pairs):
                yield Change(order, stage, "time", shift)


def _out_of_turn(before: Sequence[Operation], after: Sequence[Operation]) -> list[Operation]:
    """The operations outside a longest run that keeps its earlier order. A load's members have no order."""
    was = {(op.order, op.number): op.start for op in before}
    common = sorted((op.start, was[key], op) for op in after if (key := (op.order, op.number)) in was)
    tops: list[tuple[float, int]] = []
    previous: list[int] = []
    for n, (_, earlier_start, _) in enumerate(common):
        pile = bisect_left(tops, (earlier_start, n))
        previous.append(tops[pile - 1][1] if pile else -1)
        tops[pile : pile + 1] = [(earlier_start, n)]
    kept, n = set(), tops[-1][1] if tops else -1
    while n >= 0:
        kept.add(n)
        n = previous[n]
    return [op for n, (_, _, op) in enumerate(common) if n not in kept]
