"""How a plan differs from the one before it."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, count, pairwise
from operator import attrgetter, ne
from typing import Literal

from millwise.plant.plan import INTERNAL, Change
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS

_ORDER = attrgetter("order")


def changes_between(before: Mapping[str, Schedule], after: Mapping[str, Schedule]) -> tuple[Change, ...]:
    by_stage = (stage_changes(stage, before.get(stage, Schedule()), new) for stage, new in after.items())
    return tuple(chain.from_iterable(by_stage))


def stage_changes(stage: str, before: Schedule, after: Schedule) -> list[Change]:
    """At most one change for each order. A new sequence is put down to the fewest orders."""
    return [] if after is before else [c for c in _changes(stage, before, after) if INTERNAL not in c.order]


def _changes(stage: str, before: Schedule, after: Schedule) -> Iterator[Change]:
    """Looks only at the part of each line in which an operation differs."""
    touched: dict[str, None] = {}
    jumped: set[str] = set()
    for line in {**after.blocks, **before.blocks}:
        was, now = before.block(line).operations, after.block(line).operations
        if was is not now:
            head = next(compress(count(), map(ne, was, now)), min(len(was), len(now)))
            was, now = was[head:], now[head:]
            orders, earlier = list(map(_ORDER, now)), list(map(_ORDER, was))
            touched |= dict.fromkeys(orders + earlier)
            if orders != earlier or len(set(orders)) < len(orders):
                jumped.update(map(_ORDER, _out_of_turn(was, now)))
    old_steps, new_steps = before.by_order, after.by_order
    for order in touched:
        old, new = old_steps.get(order, []), new_steps.get(order, [])
        if len(old) != len(new):
            yield Change(order, stage, "added" if len(new) > len(old) else "removed")
        elif kind := _kind(old, new, order in jumped):
            yield Change(order, stage, kind, new[-1].end - old[-1].end)


def _kind(
    old: list[Operation], new: list[Operation], jumped: bool
) -> Literal["line", "sequence", "campaign", "time"] | None:
    regrouped = shifted = False
    for a, b in zip(old, new, strict=True):
        if a.line != b.line:
            return "line"
        regrouped = regrouped or a.campaign != b.campaign
        shifted = shifted or abs(a.start - b.start) > EPS or abs(a.end - b.end) > EPS
    return "sequence" if jumped else "campaign" if regrouped else "time" if shifted else None


def _out_of_turn(before: Sequence[Operation], after: Sequence[Operation]) -> list[Operation]:
    """The operations outside a longest run that keeps its earlier order. A load's members have no order."""
    was = {(op.order, op.number): op.start for op in before}
    common = sorted((op.start, was[key], op) for op in after if (key := (op.order, op.number)) in was)
    if all(a[1] <= b[1] for a, b in pairwise(common)):
        return []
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
