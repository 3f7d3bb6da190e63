"""Picks the next exchange to try: two runs that change places. One may be empty, or both the same.

One end is drawn at random. The other is mostly the best-fitting gap near a partner, since looking at ten
neighbouring gaps costs less than drawing two.
"""

from typing import Any

from millwise.search.jit import Ints, Records
from millwise.search.rng import Rng, below, uniform
from millwise.stages.hot_mill.compiling import inline, part
from millwise.stages.hot_mill.estimate import Run
from millwise.stages.hot_mill.records import NOW, Mill, State
from millwise.stages.hot_mill.rolling import transition

_KEEP_TWINS = 0.88  # the share of moves that keep identical neighbours together
_FAR = 1e300


@inline
def propose(mill: Mill, state: State, at: int) -> tuple[Run, Run]:
    """An exchange that involves the slab at this position."""
    rules, rng = mill.rules[0], state.rng
    draw, whole = uniform(rng), uniform(rng) < _KEEP_TWINS
    if draw < 0.02:
        return _between_blocks(mill, state, at)
    if draw < 0.04 and rules.lead > 0:
        return _other_break_in(mill, state, at)
    other = _partner(mill, state, at)
    run = _run_from(mill, state, at, whole)
    if draw < (0.3 if rules.timed else 0.1):
        return _blind(mill, state, run, other, whole)
    if draw < 0.78:
        length = 0 if draw < 0.55 else max(1, run.end - run.begin + below(rng, 3) - 1)
        gap = _best_gap(mill, state, run, other, length, whole)
        return run, Run(gap, gap + length, False) if gap > 0 else run
    # A cut is a run that ends before it begins: what precedes it and what follows it get new neighbours.
    same = state.rows[at].head == state.rows[other].head
    gap = _best_gap(mill, state, Run(run.begin, run.begin, same), other, 0, whole)
    if same or gap == 0:
        turned = Run(min(gap, run.begin), max(gap, run.begin), gap > 0)
        return turned, turned
    return _width_bands(mill, state, run.begin, gap)


@inline
def _short(rng: Rng, longest: int) -> int:
    """A length in [1, longest], mostly short. Several times as quick as `chance.short`."""
    return 1 + int(uniform(rng) ** 2 * longest)


@inline
def _edge(slabs: Records, sequence: Ints, at: int, way: int, whole: bool) -> int:
    """The gap before (`way` -1) or after (1) this slab, or with `whole` its twins beside it too."""
    twins = slabs[sequence[at]].twins
    while whole and slabs[sequence[at + way]].twins == twins:
        at += way
    return at + (way > 0)


@inline
def _run_from(mill: Mill, state: State, at: int, whole: bool) -> Run:
    """The slab's lot, and often the next few."""
    draw, last = uniform(state.rng), at
    if draw > 0.45:
        last = min(at + _short(state.rng, 3 * mill.rules[0].reach // 2), state.rows[at].tail - 1)
    return Run(
        _edge(mill.slabs, state.sequence, at, -1, whole),
        _edge(mill.slabs, state.sequence, last, 1, whole),
        draw > 0.75,
    )


@inline
def _blind(mill: Mill, state: State, run: Run, other: int, whole: bool) -> tuple[Run, Run]:
    """The run changes places with the partner's lot, or the lot moves up to it: where points mislead."""
    lot = Run(
        _edge(mill.slabs, state.sequence, other, -1, whole),
        _edge(mill.slabs, state.sequence, other, 1, whole),
        False,
    )
    way = below(state.rng, 3)
    gap = run.begin if way == 1 else run.end
    return run if way == 0 else Run(gap, gap, False), lot


@inline
def _partner(mill: Mill, state: State, at: int) -> int:
    """The position of a slab of about the same width: close by, in a block close by, or alike."""
    rules, row, rng, slab = mill.rules[0], state.rows[at], state.rng, mill.slabs[state.sequence[at]]
    draw = uniform(rng)
    if draw < 0.3:
        return int(max(row.head + 1, min(at + below(rng, 4 * rules.reach) - 2 * rules.reach, row.tail - 1)))
    if rules.timed and draw < 0.7:
        beside = row.tail + 2 if draw < 0.5 else row.head - 2
        if 0 < beside < state.position[rules.roll + 1 + rules.yard] and state.sequence[beside] < rules.roll:
            there = state.rows[beside]
            return _at_width(mill, state, there.head + 1, there.tail - 1, slab.width)
    best, least = state.sequence[at], _FAR
    for _ in range(1 + (slab.near_to - slab.near_from) // (10 * rules.reach) % 4):
        node = mill.by_width[slab.near_from + below(rng, slab.near_to - slab.near_from)]
        cost = transition(rules, slab, mill.slabs[node])
        if cost < least:
            best, least = node, cost
    return int(state.position[best])


@inline
def _at_width(mill: Mill, state: State, begin: int, end: int, width: float) -> int:
    """About where a block, from `begin` to `end`, narrows past this width."""
    while begin < end:
        middle = (begin + end) // 2
        if mill.slabs[state.sequence[middle]].width > width:
            begin = middle + 1
        else:
            end = middle
    return begin


@inline
def _joint(rules: Any, a: Any, b: Any) -> float:
    """The points between two nodes, which are none if one is a mark."""
    return 0.0 if min(a.twins, b.twins) < 0 else transition(rules, a, b)


@inline
def _best_gap(mill: Mill, state: State, run: Run, near: int, length: int, whole: bool) -> int:
    """Where, near a position, the run best takes the place of `length` slabs. 0 if nowhere."""
    rules, slabs, sequence, rows = mill.rules[0], mill.slabs, state.sequence, state.rows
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
def _width_bands(mill: Mill, state: State, here: int, there: int) -> tuple[Run, Run]:
    """Two blocks exchange all from these gaps down to where they fit together again, or to their ends."""
    tail, other_tail = state.rows[here - 1].tail, state.rows[there - 1].tail
    end = here + _short(state.rng, 12 * mill.rules[0].reach)
    if end >= tail or there >= other_tail:
        return Run(here, tail, False), Run(there, other_tail, False)
    near = _at_width(mill, state, there, other_tail - 1, mill.slabs[state.sequence[end]].width)
    other_end = _best_gap(mill, state, Run(end, end, False), near, 0, True)
    return Run(here, end, False), Run(there, max(there, other_end), False)


@part
def _between_blocks(mill: Mill, state: State, at: int) -> tuple[Run, Run]:
    """A block, or a part of it, goes onto spare rolls, joins another block, or changes places with one."""
    rules, rng, row = mill.rules[0], state.rng, state.rows[at]
    part_of = below(rng, 5)
    begin = _edge(mill.slabs, state.sequence, at, -1, True) if part_of in (0, 1) else row.head + 1
    end = _edge(mill.slabs, state.sequence, at, 1, True) if part_of in (0, 2) else row.tail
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
def _other_break_in(mill: Mill, state: State, at: int) -> tuple[Run, Run]:
    """Some of a block's break-in slabs change places with as many marked slabs, or those are put in."""
    rules, rng, row = mill.rules[0], state.rng, state.rows[at]
    lead = max(1, min(rules.lead - state.rows[row.head].count, row.tail - row.head - 1))
    length = 1 + below(rng, lead)
    begin = row.head + 1 + below(rng, lead - length + 1)
    node = below(rng, rules.roll)
    for _ in range(8):
        node = node if mill.slabs[node].marked else below(rng, rules.roll)
    other = _edge(mill.slabs, state.sequence, state.position[node], -1, True)
    return Run(begin, begin + length, False), Run(other, min(other + length, state.rows[other].tail), False)
