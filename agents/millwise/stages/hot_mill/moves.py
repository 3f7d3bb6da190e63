"""Picks the next exchange to try: two runs that change places. One may be empty, or both the same."""

from millwise.search.chance import below, short, uniform
from millwise.stages.hot_mill.compiling import inline, part
from millwise.stages.hot_mill.estimate import Run
from millwise.stages.hot_mill.records import NOW, Mill, State
from millwise.stages.hot_mill.rolling import transition

_KEEP_TWINS = 0.88  # the share of moves that keep identical neighbours together


@inline
def propose(mill: Mill, state: State, at: int) -> tuple[Run, Run]:
    """An exchange that involves the slab at this position."""
    rng = state.rng
    draw, whole = uniform(rng), uniform(rng) < _KEEP_TWINS
    if draw < 0.03:
        return _between_blocks(mill, state, at)
    if draw < 0.05 and mill.rules[0].lead > 0:
        return _other_break_in(mill, state, at)
    other = _partner(mill, state, at)
    if uniform(rng) < 0.5:
        at, other = other, at
    run = _run_from(mill, state, at, whole)
    if draw < 0.45:
        gap = _edge(mill, state, other, 1 - 2 * below(rng, 2), whole)
        return run, Run(gap, gap, False)
    if draw < 0.72:
        return run, _run_from(mill, state, other, whole)
    if state.rows[at].head != state.rows[other].head:
        return _width_bands(mill, state, run.begin, _edge(mill, state, other, 1 - 2 * below(rng, 2), whole))
    turned = Run(
        _edge(mill, state, min(at, other), -1, whole), _edge(mill, state, max(at, other), 1, whole), True
    )
    return turned, turned


@inline
def _edge(mill: Mill, state: State, at: int, way: int, whole: bool) -> int:
    """The gap before (`way` -1) or after (1) this slab, or with `whole` its twins beside it too."""
    twins = mill.slabs[state.sequence[at]].twins
    while whole and mill.slabs[state.sequence[at + way]].twins == twins:
        at += way
    return at + (way > 0)


@inline
def _run_from(mill: Mill, state: State, at: int, whole: bool) -> Run:
    """The slab's lot, and often the next few on one side."""
    row, draw = state.rows[at], uniform(state.rng)
    first = last = at
    if draw > 0.5:
        reach = short(state.rng, 24)
        first, last = (
            (at, min(at + reach, row.tail - 1)) if draw > 0.75 else (max(at - reach, row.head + 1), at)
        )
    backwards = first < last and uniform(state.rng) < 0.4
    return Run(_edge(mill, state, first, -1, whole), _edge(mill, state, last, 1, whole), backwards)


@inline
def _partner(mill: Mill, state: State, at: int) -> int:
    """The position of a slab of about the same width: close by, in a block close by, or alike."""
    rules, row, rng, slab = mill.rules[0], state.rows[at], state.rng, mill.slabs[state.sequence[at]]
    draw = uniform(rng)
    if draw < 0.35:
        reach = 1 + short(rng, 48)
        return int(min(at + reach, row.tail - 1) if draw < 0.175 else max(at - reach, row.head + 1))
    if draw < (0.7 if rules.timed else 0.4):
        beside = row.tail + 2 if uniform(rng) < 0.5 else row.head - 2
        if 0 < beside < state.position[rules.roll + 1 + rules.yard] and state.sequence[beside] < rules.roll:
            there = state.rows[beside]
            near = _at_width(mill, state, there.head + 1, there.tail, slab.width) + below(rng, 17) - 8
            return int(max(there.head + 1, min(near, there.tail - 1)))
    best, least = state.sequence[at], 1e300
    for _ in range(1 + below(rng, 5)):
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
def _width_bands(mill: Mill, state: State, here: int, there: int) -> tuple[Run, Run]:
    """Two blocks exchange all from these gaps down to some width, or to their ends."""
    rng, tail, other_tail = state.rng, state.rows[here - 1].tail, state.rows[there - 1].tail
    end = here + 2 + short(rng, 200)
    if end >= tail:
        return Run(here, tail, False), Run(there, other_tail, False)
    end = _edge(mill, state, end, -1, True)
    other_end = _at_width(mill, state, there, other_tail, mill.slabs[state.sequence[end]].width)
    other_end = max(there, other_end + below(rng, 13) - 6)
    other_end = _edge(mill, state, other_end, -1, True) if other_end < other_tail else other_tail
    return Run(here, max(here, end), False), Run(there, max(there, other_end), False)


@part
def _between_blocks(mill: Mill, state: State, at: int) -> tuple[Run, Run]:
    """A block, or a part of it, goes onto spare rolls, joins another block, or changes places with one."""
    rules, rng, row = mill.rules[0], state.rng, state.rows[at]
    part_of = below(rng, 5)
    begin = _edge(mill, state, at, -1, True) if part_of in (0, 1) else row.head + 1
    end = _edge(mill, state, at, 1, True) if part_of in (0, 2) else row.tail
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
    other = _edge(mill, state, state.position[node], -1, True)
    return Run(begin, begin + length, False), Run(other, min(other + length, state.rows[other].tail), False)
