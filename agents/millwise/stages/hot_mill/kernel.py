"""Simulated annealing over the sequence that `arrays.py` describes.

A move exchanges two runs of slabs, or regroups one or two blocks. An exchange is first guessed at from its
four joints in constant time, which turns most down. The rest are priced exactly, from the first changed
position until the mill is back in its old state: a width group or two inside a block, else up to the end of
the last block touched, and for times until a delay is absorbed. Jumps and a little overfilling are allowed
at `Prices`; only sequences without them are remembered as best.
"""

import math

from millwise.search.jit import Flags, Ints, inline, kernel, part
from millwise.search.rng import allowance, below, uniform
from millwise.stages.hot_mill.arrays import DRAFT, NOW, STRICT, Prices, Shop, State
from millwise.stages.hot_mill.blocks.regroup import regroup
from millwise.stages.hot_mill.blocks.rolling import advance
from millwise.stages.hot_mill.moves import Run, delay, joints, propose
from millwise.stages.hot_mill.timing import commit, price, tidy

_REGROUP_WORK = 12  # moves between two regroupings, for each slab of the block
_SMALL = 30  # up to this many jobs, no move is turned down on a guess about times
_PLACES = 12  # gaps that are priced exactly for a slab from the yard


@kernel
def load_sequence(shop: Shop, state: State, wanted: Ints, loose: Flags, strict: bool) -> None:
    """Loads the wanted lines, and sends each slab that breaks a rule, or is not there, to the yard.

    A `loose` slab gets fresh rolls instead, if it can. Unless `strict`, what `Prices` charge for may stay.
    """
    rules, sequence, rows, size = shop.rules[0], state.sequence, state.rows, 0
    for node in range(rules.roll):
        state.position[node] = 0
    for node in wanted:
        at = size
        for step in range(3 if node < rules.roll and loose[node] else 1):
            at = size + step // 2
            sequence[at] = rules.roll if step == 1 else node
            fits = advance(shop, sequence[max(at - 1, 0)], sequence[at], at, rows, rows, size)
            if step != 1 and fits and not (strict and rows[at].jumps + rows[at].over_m > 0):
                size, state.position[node] = at + 1, at
                break
    sequence[size] = rules.roll + 1 + rules.yard
    for node in shop.by_width:
        if state.position[node] == 0:
            size += 1
            sequence[size] = node
    sequence[size + 1] = rules.roll + 1 + rules.yard
    state.scores[NOW].size = size + 2


@kernel
def try_moves(
    shop: Shop, state: State, focus: Ints, places: int, moves: int, temperature: float, prices: Prices
) -> None:
    """Works all sums out afresh, seeks a place for some slabs of the yard, and anneals around `focus`."""
    rules, now, rng = shop.rules[0], state.scores[NOW], state.rng
    stuck, jump_at, stale = 0, 0, True
    for step in range(1 + places):
        if step > 0 and stuck < now.unplanned:
            stale = _place(shop, state, now.size - 1 - now.unplanned + stuck, prices)
            stuck += not stale
        if stale:
            size, stale = tidy(shop, state), False
            price(shop, state, 0, size, Prices(0.0, 0.0), math.inf)
            commit(shop, state, 0, size)
    for move in range(moves):
        if move % 256 == 0:
            jump_at = _find_jump(state)
        at = state.position[focus[below(rng, len(focus))]]
        if jump_at > 0 and move % 8 == 0 and state.sequence[jump_at - move // 8 % 2] < rules.roll:
            at = jump_at - move // 8 % 2
        limit, row = allowance(rng, temperature), state.rows[at]
        guess = rules.roll > _SMALL and move % (8 if rules.restart_cost or rules.size_rules else 64) > 0
        if uniform(rng) * _REGROUP_WORK * (row.tail - row.head + rules.roll / 50) < 1:
            begin, end = regroup(shop, state, at)
        else:
            begin, end = _draft_exchange(shop, state, at, prices, limit, guess)
        if (
            begin < end
            and price(shop, state, begin, end, prices, limit if guess else math.inf) < limit - 1e-7
        ) and not _placed_by_force(state):
            commit(shop, state, begin, end)


@inline
def _placed_by_force(state: State) -> bool:
    """Whether the draft takes a slab from the yard by breaking a rule, which might never be mended."""
    now, draft = state.scores[NOW], state.scores[DRAFT]
    return bool(draft.unplanned < now.unplanned and (draft.jumps > now.jumps or draft.over_m > now.over_m))


@inline
def _find_jump(state: State) -> int:
    """The position after some jump, or 0."""
    size = state.scores[NOW].size
    if state.scores[NOW].jumps == 0:
        return 0
    at = below(state.rng, size)
    while state.rows[at].jumps == 0:
        at = at + 1 if at + 1 < size else 0
    return at


@inline
def _draft_exchange(
    shop: Shop, state: State, at: int, prices: Prices, limit: float, guess: bool
) -> tuple[int, int]:
    """Drafts a random exchange and returns its stretch, which is empty if it is not worth pricing."""
    a, b = propose(shop, state, at)
    if b.begin < a.begin or b.end < a.end:
        a, b = b, a
    turn = a.begin == b.begin and a.end == b.end
    if not turn and a.end == b.begin and a.begin < a.end and b.begin < b.end:
        a = Run(a.begin, a.begin, False)  # neighbours: the second moves in front of the first
    if (not a.backwards if turn else a.end >= b.begin) or _changes_nothing(shop, state, a, b):
        return 0, 0
    change = 0.0
    for side in range(2 - turn):
        change += joints(shop, state, b if side else a, a if side else b, prices)
        if change == math.inf:
            return 0, 0
    if shop.rules[0].timed and guess:
        for side in range(2 - turn):
            change += delay(shop, state, b if side else a, a if side else b)
    if change >= limit - 1e-7 and (guess or not shop.rules[0].timed) and shop.rules[0].roll > _SMALL:
        return 0, 0
    _write(state, a, b)
    return a.begin, b.end


@inline
def _changes_nothing(shop: Shop, state: State, a: Run, b: Run) -> bool:
    """Whether only twins in one block change places, which matters only when time does."""
    if shop.rules[0].timed or b.end - a.begin > 8:
        return False
    for at in range(a.begin + 1, b.end):
        if shop.slabs[state.sequence[at]].twins != shop.slabs[state.sequence[a.begin]].twins:
            return False
    return bool(
        state.rows[a.begin].count > shop.rules[0].lead and shop.links[state.sequence[a.begin]].price == 0
    )


@part
def _write(state: State, a: Run, b: Run) -> None:
    at = a.begin
    for piece in range(1 if a.begin == b.begin else 3):
        run = b if piece == 0 else Run(a.end, b.begin, False) if piece == 1 else a
        for k in range(run.end - run.begin):
            state.draft[at + k] = state.sequence[run.end - 1 - k if run.backwards else run.begin + k]
        at += run.end - run.begin


@part
def _place(shop: Shop, state: State, at: int, prices: Prices) -> bool:
    """Moves a slab from the yard to the cheapest of the gaps that look best, if any of them takes it."""
    slab, yard = Run(at, at + 1, False), state.rows[at].head
    for gap in range(1, yard + 1):
        guess = joints(shop, state, Run(gap, gap, False), slab, prices)
        if guess < math.inf:
            guess += delay(shop, state, Run(gap, gap, False), slab) if shop.rules[0].timed else 0.0
        state.guesses[gap] = guess
    best, least, valid = 0, math.inf, 0
    for attempt in range(_PLACES + 1):
        gap = best
        if attempt < _PLACES and valid < 3:
            gap = _take_least(state, yard)
        elif attempt < _PLACES:
            continue
        if gap > 0:
            _write(state, Run(gap, gap, False), slab)
            change = price(shop, state, gap, at + 1, prices, math.inf)
            if change == math.inf or (prices.jump == STRICT.jump and _placed_by_force(state)):
                continue
            valid += 1
            if change < least:
                best, least = gap, change
    if best > 0:
        commit(shop, state, best, at + 1)
    return best > 0


@inline
def _take_least(state: State, last: int) -> int:
    best, least = 0, math.inf
    for gap in range(1, last + 1):
        if state.guesses[gap] < least:
            best, least = gap, state.guesses[gap]
    state.guesses[best] = math.inf
    return best
