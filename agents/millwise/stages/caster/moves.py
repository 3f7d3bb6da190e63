"""The one kind of move, and how the search draws it.

A move exchanges two runs of slots, on one line or two. An empty run makes it a relocation; an empty run
right behind the other leaves the order alone, so that it only reverses the run or changes where casts break.
A run holds each part of a given cast whole and forwards, or not at all.

A move's cost is first estimated, so that only the promising ones are timed. A long piece that stays on its
line is shifted as a whole, at the price of a minute's delay that its slots hold. Where nothing waits and
lateness is charged by the minute, that never overstates the cost.
"""

from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Flags, Ints, Records, inline, part, wide
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.caster.arrays import Shop
from millwise.stages.caster.timing import State, may_join, setup
from millwise.stages.common.prices import job_cost, link_cost

# Where a move breaks casts by choice. It also breaks them wherever a rule demands it.
NOWHERE, AS_BEFORE_HEADS, AS_AFTER_TAILS, BEFORE_RUN, AFTER_RUN = range(5)

# How far a run reaches from the slab that it is built round.
SLAB, LIKE_SLABS, FAMILY, CAST, ANY = range(5)

_LONGEST_RUN = 64
_SHARE_ALONG_CHEAP_CHANGEOVERS = 0.75
_SHORT_PIECE = 3


class Run(NamedTuple):
    line: int
    begin: int
    end: int
    backwards: bool


class Move(NamedTuple):
    run: Run
    other: Run
    breaks: int


class Guide(NamedTuple):
    """What steers the drawing of moves."""

    anchors: Ints
    """The jobs round which moves are built."""
    similar: Ints
    """Two rankings in which like jobs stand close: by family and width, and by width."""
    ranks: Ints
    """`[ranking, job]` is the job's place in `similar`."""
    followers: Ints
    """`[entry in slabs]` lists the jobs that follow it most cheaply. No columns where families are few."""
    fixed_ends: Flags
    """By line: whether its last job must stay last, since more follow outside the search."""
    unscreened: float
    """The share of moves that are timed although their estimate is bad."""


@inline
def draw(shop: Shop, state: State, guide: Guide, rng: Rng) -> Move:
    job = guide.anchors[below(rng, len(guide.anchors))]
    line, k = wide(state.where[job, 0]), wide(state.where[job, 1])
    if guide.followers.shape[1] and uniform(rng) < _SHARE_ALONG_CHEAP_CHANGEOVERS:
        return _along_cheap_changeovers(state, guide, line, k, rng)
    left = _reach(shop.casts, rng)
    right = left if uniform(rng) < 0.5 else _reach(shop.casts, rng)
    begin, end = _run_round(shop.slabs, state.slots[line], state.counts[line], k, left, right, rng)
    kind = uniform(rng)
    if kind < (0.1 if shop.casts else 0.01):
        backwards = not shop.casts or uniform(rng) < 0.7
        return Move(Run(line, begin, end, backwards), Run(line, end, end, False), below(rng, 5))
    to, at = _partner(shop.casts, state, guide, job, rng)
    count = state.counts[to]
    if kind < 0.8:
        left = _reach(shop.casts, rng)
        right = left if kind < 0.6 else _reach(shop.casts, rng)
    if count == 0:
        low = high = at
    elif 0.6 <= kind < 0.7:
        low, high = at, min(at + end - begin, count + 1)
    else:
        low, high = _run_round(shop.slabs, state.slots[to], count, at, left, right, rng)
    if kind < 0.6:
        low = high = low if kind < 0.35 else high
    run = Run(line, begin, end, shop.casts and uniform(rng) < 0.3)
    other = Run(to, low, high, shop.casts and uniform(rng) < 0.3)
    return Move(run, other, below(rng, 5) if shop.casts and uniform(rng) < 0.25 else NOWHERE)


@inline
def _reach(casts: bool, rng: Rng) -> int:
    pick = uniform(rng)
    if casts:
        return int(pick > 0.2) + int(pick > 0.45) + int(pick > 0.7) + int(pick > 0.85)
    return SLAB if pick < 0.5 else FAMILY if pick < 0.6 else ANY


@part
def _run_round(
    slabs: Records, row: Records, count: int, k: int, left: int, right: int, rng: Rng
) -> tuple[int, int]:
    """The run round slot `k` that reaches so far to each side. Without casts, `CAST` is never asked."""
    slab, begin, end = slabs[row[k].job], k, k
    for step in (-1, 1):
        reach, edge = left if step < 0 else right, k
        if reach == ANY:
            edge = max(1, min(count, k + step * int(24 * uniform(rng) ** 3)))
        elif reach == CAST:
            edge = row[k].head if step < 0 else row[k].tail
        elif reach != SLAB:
            for _ in range(min(_LONGEST_RUN, k - 1 if step < 0 else count - k)):
                near = slabs[row[np.uint32(edge + step)].job]
                unlike = near.family != slab.family or (reach == LIKE_SLABS and near.width != slab.width)
                if unlike or row[np.uint32(max(edge, edge + step))].opens:
                    break
                edge += step
        begin, end = min(begin, edge), max(end, edge)
    return begin, end + 1


@inline
def _partner(casts: bool, state: State, guide: Guide, job: int, rng: Rng) -> tuple[int, int]:
    """A slot for the job to go to: that of a similar job, or one about as far from the end of any line."""
    pick, ranked = uniform(rng), guide.similar.shape[1]
    step = short(rng, ranked) * (1 if uniform(rng) < 0.5 else -1)
    if pick < (0.8 if casts else 0.2):
        ranking = 1 if casts and pick < 0.35 else 0
        rank = guide.ranks[ranking, job] + step
        other = guide.similar[ranking, rank if 0 <= rank < ranked else below(rng, ranked)]
        return wide(state.where[other, 0]), wide(state.where[other, 1])
    line = below(rng, len(state.counts))
    count = state.counts[line]
    at = count - (state.counts[state.where[job, 0]] - state.where[job, 1]) + step
    return line, max(1, min(at, count))


@inline
def _along_cheap_changeovers(state: State, guide: Guide, line: int, k: int, rng: Rng) -> Move:
    """Brings a cheap follower in before slot `k`, and mostly closes the gap that it leaves cheaply too."""
    source, begin = _follower(state, guide, state.slots[line, k - 1].job, rng)
    to, end = _follower(state, guide, state.slots[source, begin - 1].job, rng)
    pick, beyond = uniform(rng), state.counts[source] + 1
    if pick < 0.3 or to != source:
        end = beyond if pick < 0.03 else min(beyond, begin + 1 + int(80 * pick * pick))
    if end > begin:
        swapped = 0 if pick > 0.15 else min(state.counts[line] + 1 - k, 1 + int(6 * uniform(rng) ** 2))
        return Move(Run(source, begin, end, False), Run(line, k, k + swapped, False), NOWHERE)
    if source == line and end < k < begin:
        return Move(Run(line, end, k, False), Run(line, k, begin, False), NOWHERE)
    return Move(Run(source, begin, begin + 1, False), Run(line, k, k, False), NOWHERE)


@inline
def _follower(state: State, guide: Guide, before: int, rng: Rng) -> tuple[int, int]:
    job = guide.followers[before, int(guide.followers.shape[1] * uniform(rng) ** 2)]
    return wide(state.where[job, 0]), wide(state.where[job, 1])


@inline
def is_inside_a_part(shop: Shop, state: State, line: int, k: int) -> bool:
    """Whether slot `k` and the job before it are of one part of a given cast."""
    return bool(
        1 < k <= state.counts[line] and 0 <= shop.slabs[state.slots[line, k].job].follows < len(shop.jobs)
    )


@part
def in_whole_parts(shop: Shop, state: State, run: Run) -> Run:
    """The run, grown to the ends of the parts that it cuts. An empty one goes before such a part."""
    line, begin, end, backwards = run
    while is_inside_a_part(shop, state, line, begin):
        begin -= 1
    if run.begin == end:
        return Run(line, begin, begin, False)
    k = begin + 1
    while k <= end:
        if is_inside_a_part(shop, state, line, k):
            end, backwards = max(end, k + 1), False
        k += 1
    return Run(line, begin, end, backwards)


@inline
def moves_a_fixed_end(state: State, guide: Guide, run: Run) -> bool:
    return bool(guide.fixed_ends[run.line] and run.end > state.counts[run.line])


@inline
def cut(state: State, move: Move) -> int:
    """Writes the move as edits, and returns how many lines it changes; 0 if its runs overlap."""
    run, other = move.run, move.other
    state.edits[0].pieces = state.edits[1].pieces = 0
    if run.line != other.line:
        for edit in range(2):
            out, into = (run, other) if edit == 0 else (other, run)
            state.edits[edit].line, state.edits[edit].at = out.line, out.begin
            _add(state, edit, into)
            _add(state, edit, Run(out.line, out.end, state.counts[out.line] + 1, False))
        return 2
    early, late = (run, other) if run.end <= other.begin else (other, run)
    if early.end > late.begin:
        return 0
    state.edits[0].line, state.edits[0].at = run.line, early.begin
    _add(state, 0, late)
    _add(state, 0, Run(run.line, early.end, late.begin, False))
    _add(state, 0, early)
    _add(state, 0, Run(run.line, late.end, state.counts[run.line] + 1, False))
    return 1


@inline
def _add(state: State, edit: int, run: Run) -> None:
    if run.begin < run.end:
        piece = state.pieces[edit, state.edits[edit].pieces]
        piece.line, piece.begin, piece.end, piece.backwards = run
        state.edits[edit].pieces += 1


@inline
def estimate(shop: Shop, state: State, move: Move, edits: int) -> float:
    """About how much the value rises; infinite if a job lands on a line that it may not use."""
    rise = 0.0
    for edit in range(edits):
        if shop.casts:
            _settle_breaks(shop, state, move, edit)
        rise += _estimate_line(shop, state, edit)
    return rise


@inline
def _settle_breaks(shop: Shop, state: State, move: Move, edit: int) -> None:
    """A piece opens a cast by the move's choice, or if its first cast cannot join the one before whole."""
    line, at = state.edits[edit].line, state.edits[edit].at
    before, load = state.slots[line, at - 1].job, state.slots[line, at - 1].load
    closed, after_run = state.slots[line, at].opens, False
    for number in range(state.edits[edit].pieces):
        piece = state.pieces[edit, number]
        row, low, high = state.slots[piece.line], piece.begin, piece.end - 1
        lower, upper = (
            _weight(shop, row, low, min(row[low].tail, high)),
            _weight(shop, row, max(row[high].head, low), high),
        )
        first, last = (high, low) if piece.backwards else (low, high)
        leading, trailing = (upper, lower) if piece.backwards else (lower, upper)
        is_run = piece.line == move.run.line and low == move.run.begin
        chosen = (
            (move.breaks == AS_BEFORE_HEADS and row[low].opens)
            or (move.breaks == AS_AFTER_TAILS and closed)
            or (move.breaks == BEFORE_RUN and is_run)
            or (move.breaks == AFTER_RUN and after_run)
        )
        piece.opens = chosen or load + leading > shop.limit_t or not may_join(shop, before, row[first].job)
        load = trailing if piece.opens or row[low].tail < high else load + leading
        before, closed, after_run = row[last].job, row[high].tail == high, is_run


@inline
def _weight(shop: Shop, row: Records, first: int, last: int) -> float:
    return float(row[last].load - row[first].load + shop.slabs[row[first].job].weight)


@inline
def _estimate_line(shop: Shop, state: State, edit: int) -> float:
    line, at = state.edits[edit].line, state.edits[edit].at
    kept, old = state.slots[line, at - 1], state.slots[line, state.counts[line]]
    before, end, rise = kept.job, kept.end, kept.cost - old.cost
    for number in range(state.edits[edit].pieces):
        piece = state.pieces[edit, number]
        row, length = state.slots[piece.line], piece.end - piece.begin
        whole = piece.line == line and not piece.backwards and length > _SHORT_PIECE
        opens = piece.opens
        for n in range(1 if whole else length):
            slot = row[np.uint32(piece.end - 1 - n if piece.backwards else piece.begin + n)]
            if n and not piece.backwards:
                opens = slot.opens
            job = shop.jobs[slot.job]
            minutes, cost = setup(shop, before, slot.job, opens)
            start = max(end + minutes, job.ready)
            end = start + shop.minutes[line, slot.job]
            if end == np.inf:
                return np.inf
            rise += cost + job_cost(job, start, end) + link_cost(shop.links[slot.job], line, before, opens)
            before, opens = slot.job, slot.opens
        if whole:
            cost, end = _shifted(row[piece.begin], row[piece.end - 1], end)
            before, rise = row[piece.end - 1].job, rise + cost
    return float(rise + state.end_prices[line] * (end - old.end))


@inline
def _shifted(first: Any, last: Any, end: float) -> tuple[float, float]:
    """The cost and the end of the slots after `first`, if that now ends at `end`. Idling absorbs delay."""
    shift = end - first.end
    if shift > 0:
        shift = max(0.0, shift - (last.idle - first.idle))
    return last.cost - first.cost + shift * (last.slope - first.slope), last.end + shift
