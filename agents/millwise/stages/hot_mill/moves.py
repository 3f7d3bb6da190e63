"""Picks the next exchange to try: two runs that change places. One may be empty, or both the same.

One end is drawn at random. The other is mostly the best-fitting gap near a partner, since looking at ten
neighbouring gaps costs less than drawing two.

A quick, optimistic guess from the joints that an exchange cuts and makes turns most down, so that few
are priced.
"""

import math
from typing import Any, NamedTuple

from millwise.search.jit import Ints, Records, inline, part
from millwise.search.rng import Rng, below, uniform
from millwise.stages.common.arrays import may_use
from millwise.stages.common.prices import job_cost, link_cost
from millwise.stages.common.problem import UNPLANNED_PRICE
from millwise.stages.hot_mill.arrays import CLOSED, NOW, Prices, Shop, State
from millwise.stages.hot_mill.blocks.rolling import break_in_cost, jumps, over_m, own_step, transition
from millwise.stages.hot_mill.timing import pushed

_KEEP_TWINS = 0.88  # the share of moves that keep identical neighbours together
_FAR = 1e300


class Run(NamedTuple):
    """The slabs at `[begin, end)`, all of one block. An empty run is the gap before `begin`."""

    begin: int
    end: int
    backwards: bool
    """Whether it is turned round when it moves."""


@inline
def joints(shop: Shop, state: State, gap: Run, run: Run, prices: Prices) -> float:
    """The change in points, links and penalties if `run` takes the place of `gap`."""
    rules, sequence, before = shop.rules[0], state.sequence, state.rows[gap.begin - 1]
    length = run.end - run.begin
    if before.line == rules.yard:
        return UNPLANNED_PRICE * (length - (gap.end - gap.begin))
    left, right = sequence[gap.begin - 1], sequence[gap.end]
    first = sequence[run.end - 1 if run.backwards else run.begin] if length else right
    last = sequence[run.begin if run.backwards else run.end - 1] if length else left
    if first < rules.roll and not _may_follow(shop, state, gap, first, last):
        return math.inf
    change = _overfill(shop, state, gap, run, prices)
    for joint in range(1 + (length > 0)):
        a, b, count = (last, right, before.count + length) if joint else (left, first, before.count)
        if b < rules.roll:
            change += rules.roll_cost if count == 0 else transition(rules, shop.slabs[a], shop.slabs[b])
            change += link_cost(shop.links[b], before.line, a if a < rules.roll else before.last, count == 0)
            if count > 0:
                cost, barred = own_step(shop, a, b)
                change += cost + prices.jump * barred
                change += break_in_cost(rules, shop.slabs[a], shop.slabs[b]) if count == rules.lead else 0.0
            if count > rules.lead:
                change += prices.jump * jumps(rules, shop.slabs[a], shop.slabs[b])
    change -= state.rows[gap.begin].cost + prices.jump * state.rows[gap.begin].jumps
    if gap.end > gap.begin:
        change -= state.rows[gap.end].cost + prices.jump * state.rows[gap.end].jumps
    return float(change)


@inline
def _may_follow(shop: Shop, state: State, gap: Run, first: int, last: int) -> bool:
    """Rules out a run from `first` to `last` that plainly cannot fill the gap."""
    rules, before, slab = shop.rules[0], state.rows[gap.begin - 1], shop.slabs[first]
    if before.count == CLOSED or not may_use(slab, before.line):
        return False
    if before.count < rules.lead:
        return bool(slab.marked)
    if last >= rules.roll or before.count == 0 or before.count == rules.lead:
        return True
    if not rules.groups:
        return bool(slab.width <= before.top)
    widens = slab.width > before.ceiling and before.first > 0
    if widens and state.rows[before.first - 1].top - before.bottom > rules.span_mm:
        return False
    narrowest = min(before.bottom, shop.slabs[last].width)
    return bool(max(slab.width - before.bottom, state.rows[gap.end - 1].widest - narrowest) <= rules.span_mm)


@inline
def _overfill(shop: Shop, state: State, gap: Run, run: Run, prices: Prices) -> float:
    rules, rows = shop.rules[0], state.rows
    if rows[gap.begin - 1].head == rows[run.begin - 1].head:
        return 0.0
    old = rows[rows[gap.begin - 1].tail - 1].wear
    new = old + rows[run.end - 1].wear - rows[run.begin - 1].wear
    new -= rows[gap.end - 1].wear - rows[gap.begin - 1].wear
    return math.inf if new > rules.most_km else prices.over_m * (over_m(rules, new) - over_m(rules, old))


@part
def delay(shop: Shop, state: State, gap: Run, run: Run) -> float:
    """The change in job costs if `run` takes the place of `gap`: its own, and by slope those it pushes."""
    free_at, change = state.times[gap.begin - 1].end, 0.0
    for k in range(run.end - run.begin):
        at = run.end - 1 - k if run.backwards else run.begin + k
        node = state.sequence[at]
        start = max(free_at, shop.jobs[node].ready)
        free_at = start + shop.slabs[node].minutes
        change += job_cost(shop.jobs[node], start, free_at) - state.times[at].cost
    return change + pushed(state.times[gap.end], free_at - state.times[gap.end - 1].end)


@inline
def propose(shop: Shop, state: State, at: int) -> tuple[Run, Run]:
    """An exchange that involves the slab at this position."""
    rules, rng = shop.rules[0], state.rng
    draw, whole = uniform(rng), uniform(rng) < _KEEP_TWINS
    if draw < 0.02:
        return _between_blocks(shop, state, at)
    if draw < 0.04 and rules.lead > 0:
        return _other_break_in(shop, state, at)
    other = _partner(shop, state, at)
    run = _run_from(shop, state, at, whole)
    if draw < (0.3 if rules.timed else 0.1):
        return _blind(shop, state, run, other, whole)
    if draw < 0.78:
        length = 0 if draw < 0.55 else max(1, run.end - run.begin + below(rng, 3) - 1)
        gap = _best_gap(shop, state, run, other, length, whole)
        return run, Run(gap, gap + length, False) if gap > 0 else run
    # A cut is a run that ends before it begins: what precedes it and what follows it get new neighbours.
    same = state.rows[at].head == state.rows[other].head
    gap = _best_gap(shop, state, Run(run.begin, run.begin, same), other, 0, whole)
    if same or gap == 0:
        turned = Run(min(gap, run.begin), max(gap, run.begin), gap > 0)
        return turned, turned
    return _width_bands(shop, state, run.begin, gap)


@inline
def _short(rng: Rng, longest: int) -> int:
    """A length in [1, longest], mostly short. Several times as quick as `rng.short`."""
    return 1 + int(uniform(rng) ** 2 * longest)


@inline
def _edge(slabs: Records, sequence: Ints, at: int, way: int, whole: bool) -> int:
    """The gap before (`way` -1) or after (1) this slab, or with `whole` its twins beside it too."""
    twins = slabs[sequence[at]].twins
    while whole and slabs[sequence[at + way]].twins == twins:
        at += way
    return at + (way > 0)


@inline
def _run_from(shop: Shop, state: State, at: int, whole: bool) -> Run:
    """The slab's lot, and often the next few."""
    draw, last = uniform(state.rng), at
    if draw > 0.45:
        last = min(at + _short(state.rng, 3 * shop.rules[0].reach // 2), state.rows[at].tail - 1)
    return Run(
        _edge(shop.slabs, state.sequence, at, -1, whole),
        _edge(shop.slabs, state.sequence, last, 1, whole),
        draw > 0.75,
    )


@inline
def _blind(shop: Shop, state: State, run: Run, other: int, whole: bool) -> tuple[Run, Run]:
    """The run changes places with the partner's lot, or the lot moves up to it: where points mislead."""
    lot = Run(
        _edge(shop.slabs, state.sequence, other, -1, whole),
        _edge(shop.slabs, state.sequence, other, 1, whole),
        False,
    )
    way = below(state.rng, 3)
    gap = run.begin if way == 1 else run.end
    return run if way == 0 else Run(gap, gap, False), lot


@inline
def _partner(shop: Shop, state: State, at: int) -> int:
    """The position of a slab of about the same width: close by, in a block close by, or alike."""
    rules, row, rng, slab = shop.rules[0], state.rows[at], state.rng, shop.slabs[state.sequence[at]]
    draw = uniform(rng)
    if draw < 0.3:
        return int(max(row.head + 1, min(at + below(rng, 4 * rules.reach) - 2 * rules.reach, row.tail - 1)))
    if rules.timed and draw < 0.7:
        beside = row.tail + 2 if draw < 0.5 else row.head - 2
        if 0 < beside < state.position[rules.roll + 1 + rules.yard] and state.sequence[beside] < rules.roll:
            there = state.rows[beside]
            return _at_width(shop, state, there.head + 1, there.tail - 1, slab.width)
    best, least = state.sequence[at], _FAR
    for _ in range(1 + (slab.near_to - slab.near_from) // (10 * rules.reach) % 4):
        node = shop.by_width[slab.near_from + below(rng, slab.near_to - slab.near_from)]
        cost = transition(rules, slab, shop.slabs[node])
        if cost < least:
            best, least = node, cost
    return int(state.position[best])


@inline
def _at_width(shop: Shop, state: State, begin: int, end: int, width: float) -> int:
    """About where a block, from `begin` to `end`, narrows past this width."""
    while begin < end:
        middle = (begin + end) // 2
        if shop.slabs[state.sequence[middle]].width > width:
            begin = middle + 1
        else:
            end = middle
    return begin


@inline
def _joint(rules: Any, a: Any, b: Any) -> float:
    """The points between two nodes, which are none if one is a mark."""
    return 0.0 if min(a.twins, b.twins) < 0 else transition(rules, a, b)


@inline
def _best_gap(shop: Shop, state: State, run: Run, near: int, length: int, whole: bool) -> int:
    """Where, near a position, the run best takes the place of `length` slabs. 0 if nowhere."""
    rules, slabs, sequence, rows = shop.rules[0], shop.slabs, state.sequence, state.rows
    first, last = slabs[sequence[run.begin]], slabs[sequence[run.end - 1]]
    first, last = (last, first) if run.backwards else (first, last)
    before, after = slabs[sequence[run.begin - 1]], slabs[sequence[run.end]]
    span, best, least = rules.span_mm if rules.groups else _FAR, 0, _FAR
    lowest = max(rows[near].head + 1 + rules.lead, near - rules.reach + 1)
    for gap in range(lowest, min(rows[near].tail - length, near + rules.reach) + 1):
        a, b = slabs[sequence[gap - 1]], slabs[sequence[gap + length]]
        if first.width - rows[gap - 1].bottom > span or rows[gap + length - 1].widest - last.width > span:
            continue
        if run.begin - length <= gap <= run.end or (whole and a.twins == slabs[sequence[gap]].twins):
            continue
        cost = _joint(rules, a, first) + _joint(rules, last, b)
        cost -= rows[gap].cost if a.twins >= 0 else 0.0
        if length:
            head, tail = slabs[sequence[gap]], slabs[sequence[gap + length - 1]]
            if head.width - rows[run.begin - 1].bottom > span or rows[run.end - 1].widest - tail.width > span:
                continue
            cost += _joint(rules, before, head) + _joint(rules, tail, after) - rows[gap + length].cost
        if cost < least:
            best, least = gap, cost
    return best


@part
def _width_bands(shop: Shop, state: State, here: int, there: int) -> tuple[Run, Run]:
    """Two blocks exchange all from these gaps down to where they fit together again, or to their ends."""
    tail, other_tail = state.rows[here - 1].tail, state.rows[there - 1].tail
    end = here + _short(state.rng, 12 * shop.rules[0].reach)
    if end >= tail or there >= other_tail:
        return Run(here, tail, False), Run(there, other_tail, False)
    near = _at_width(shop, state, there, other_tail - 1, shop.slabs[state.sequence[end]].width)
    other_end = _best_gap(shop, state, Run(end, end, False), near, 0, True)
    return Run(here, end, False), Run(there, max(there, other_end), False)


@part
def _between_blocks(shop: Shop, state: State, at: int) -> tuple[Run, Run]:
    """A block, or a part of it, goes onto spare rolls, joins another block, or changes places with one."""
    rules, rng, row = shop.rules[0], state.rng, state.rows[at]
    part_of = below(rng, 5)
    begin = _edge(shop.slabs, state.sequence, at, -1, True) if part_of in (0, 1) else row.head + 1
    end = _edge(shop.slabs, state.sequence, at, 1, True) if part_of in (0, 2) else row.tail
    draw = uniform(rng)
    if draw < 0.5:
        gap = row.head - below(rng, 2) if draw < 0.25 else row.tail + 1 + below(rng, 2)
    elif draw < 0.65:
        gap = state.position[rules.roll + 1 + below(rng, rules.yard)] + 1 + below(rng, 2)
    else:
        other = state.rows[state.position[below(rng, rules.roll)]]
        if part_of == 4:
            return Run(begin, end, False), Run(other.head + 1, other.tail, False)
        gap = other.head + below(rng, 2) if draw < 0.82 else other.tail + below(rng, 2)
    gap = max(1, min(gap, state.scores[NOW].size - 1))
    return Run(begin, end, False), Run(gap, gap, False)


@part
def _other_break_in(shop: Shop, state: State, at: int) -> tuple[Run, Run]:
    """Some of a block's break-in slabs change places with as many marked slabs, or those are put in."""
    rules, rng, row = shop.rules[0], state.rng, state.rows[at]
    lead = max(1, min(rules.lead - state.rows[row.head].count, row.tail - row.head - 1))
    length = 1 + below(rng, lead)
    begin = row.head + 1 + below(rng, lead - length + 1)
    node = below(rng, rules.roll)
    for _ in range(8):
        node = node if shop.slabs[node].marked else below(rng, rules.roll)
    other = _edge(shop.slabs, state.sequence, state.position[node], -1, True)
    return Run(begin, begin + length, False), Run(other, min(other + length, state.rows[other].tail), False)
