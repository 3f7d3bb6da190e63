"""Builds blocks anew from a heap of slabs: the move that opens, closes, splits and merges them."""

import math
from typing import Any

from millwise.search.jit import Ints, inline, kernel, part
from millwise.search.rng import below, uniform
from millwise.stages.hot_mill.arrays import Shop, State
from millwise.stages.hot_mill.blocks.rolling import jumps, own_step, transition

_JUMP = 1e9
_FIRST, _SECOND, _LEAD = 0, 1, 2
_TOGETHER, _BY_READY, _BY_DUE, _BY_GAUGE, _ONE_LOT = range(5)


@kernel
def arrange(shop: Shop, heap: Ints, previous: int, strict: bool) -> int:
    """`_arrange` for Python."""
    return _arrange(shop, heap, len(heap), previous, strict)


@part
def _arrange(shop: Shop, heap: Ints, count: int, previous: int, strict: bool) -> int:
    """Orders `heap[:count]`, which is sorted wide to narrow, as a body that follows `previous` (or -1).

    Takes one width group at a time, and in it the most similar slab next. If `strict`, it leaves out
    slabs that it cannot reach without a jump. Returns how many slabs it has put at the heap's front.
    """
    rules, slabs, kept, begin = shop.rules[0], shop.slabs, 0, 0
    while begin < count:
        end, wear = begin + 1, slabs[heap[begin]].wear
        while end < count and slabs[heap[begin]].width - slabs[heap[end]].width <= rules.span_mm:
            wear += slabs[heap[end]].wear
            if wear > rules.group_km:
                break
            end += 1
        for at in range(begin, end):
            best, least = at, math.inf if previous >= 0 else 0.0
            for k in range(at, end):
                if least == 0:
                    break
                a, b = slabs[previous], slabs[heap[k]]
                cost, barred = own_step(shop, previous, heap[k])
                cost += transition(rules, a, b) + _JUMP * (barred + jumps(rules, a, b))
                if cost < least:
                    best, least = k, cost
            if strict and least >= _JUMP:
                break
            previous, heap[best] = heap[best], heap[at]
            heap[kept] = previous
            kept += 1
        begin = end
    return kept


@part
def regroup(shop: Shop, state: State, at: int) -> tuple[int, int]:
    """Drafts this slab's block, or it and the next, as one or two new blocks. Returns the stretch."""
    rules, row = shop.rules[0], state.rows[at]
    begin, end = row.head + 1, row.tail + 1
    if state.sequence[row.tail] != rules.roll:
        return begin, begin
    if uniform(state.rng) < 0.7:
        while state.sequence[end] == rules.roll:
            end += 1
    end = state.rows[end - 1].tail
    count, opening = _share_out(shop, state, at, end), state.rows[row.head]
    _choose_break_in(shop, state, count, _FIRST, rules.lead - opening.count)
    _choose_break_in(shop, state, count, _SECOND, rules.lead)
    heap, sides, body = state.spare[0], state.spare[1], state.spare[2]
    written = begin
    for side in range(2):
        size = 0
        for k in range(count):
            if sides[count - 1 - k] == _LEAD + side:
                state.draft[written] = heap[count - 1 - k]
                written += 1
            if sides[k] == side:
                body[size] = heap[k]
                size += 1
        goes_on = side == _FIRST and opening.count > rules.lead
        _arrange(shop, body, size, state.sequence[row.head] if goes_on else -1, False)
        for k in range(size):
            state.draft[written + k] = body[k]
        for k in range(written + size, end):
            state.draft[k] = rules.roll
        written += size + 1
    return begin, end


@inline
def _key(job: Any, slab: Any, pivot: Any, way: int) -> float:
    if way == _BY_READY:
        return float(job.ready)
    if way == _BY_DUE:
        return float(min(job.due, job.needed_by))
    if way == _BY_GAUGE:
        return float(slab.thickness)
    return 1.0 if way == _ONE_LOT and slab.twins != pivot.twins else 0.0


@inline
def _share_out(shop: Shop, state: State, at: int, end: int) -> int:
    """Heaps the slabs up to `end`, and gives each a side by comparing it with one of them."""
    rng, row, heap, sides = state.rng, state.rows[at], state.spare[0], state.spare[1]
    way, crossing = below(rng, 5), below(rng, 3)
    pivot = state.sequence[row.head + 1 + below(rng, end - row.head - 1)]
    pivot = state.sequence[at] if way == _ONE_LOT or pivot >= shop.rules[0].roll else pivot
    threshold = _key(shop.jobs[pivot], shop.slabs[pivot], shop.slabs[pivot], way)
    turned, count = way >= _BY_GAUGE and uniform(rng) < 0.5, 0
    for node in shop.by_width:
        if not row.head < state.position[node] < end:
            continue
        slab, was_second = shop.slabs[node], state.position[node] > row.tail
        second = (_key(shop.jobs[node], slab, shop.slabs[pivot], way) > threshold) != turned
        if way != _TOGETHER and crossing > 0 and end > row.tail + 2:  # slabs cross in one direction only
            second = (second or was_second) if crossing == 1 else (second and was_second)
        heap[count], sides[count] = node, second or slab.width > state.rows[row.head].bottom
        count += 1
    return count


@part
def _choose_break_in(shop: Shop, state: State, count: int, side: int, wanted: int) -> None:
    """Sets marked slabs aside for one side's fresh rolls: its own first, then the other side's."""
    heap, sides, used = state.spare[0], state.spare[1], False
    for k in range(count):
        used = used or sides[k] == side
    for turn in range(2 * used):
        for k in range(count):
            if wanted > 0 and sides[k] == (side + turn) % 2 and shop.slabs[heap[k]].marked:
                sides[k], wanted = _LEAD + side, wanted - 1
