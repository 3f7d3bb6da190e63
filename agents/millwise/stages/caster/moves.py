"""The one kind of move, and how the search draws it.

A move exchanges two runs of slots, on one line or two. An empty run makes it a relocation; an empty run
right behind the other leaves the order alone, so that it only reverses the run or changes where casts break.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Ints, Records, inline, part
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.caster.arrays import Case, wide
from millwise.stages.caster.layout import Layout

# Where a move breaks casts by choice. It also breaks them wherever a rule demands it.
NOWHERE, AS_BEFORE_HEADS, AS_AFTER_TAILS, BEFORE_RUN, AFTER_RUN = range(5)

# How far a run reaches from the slab that it is built round.
SLAB, LIKE_SLABS, FAMILY, CAST, ANY = range(5)

_LONGEST_RUN = 64
_SHARE_ALONG_CHEAP_CHANGEOVERS = 0.75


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
def draw(case: Case, layout: Layout, guide: Guide, rng: Rng) -> Move:
    job = guide.anchors[below(rng, len(guide.anchors))]
    line, k = wide(layout.where[job, 0]), wide(layout.where[job, 1])
    if guide.followers.shape[1] and uniform(rng) < _SHARE_ALONG_CHEAP_CHANGEOVERS:
        return _along_cheap_changeovers(layout, guide, line, k, rng)
    left = _reach(case.casts, rng)
    right = left if uniform(rng) < 0.5 else _reach(case.casts, rng)
    begin, end = _run_round(case.slabs, layout.slots[line], layout.counts[line], k, left, right, rng)
    kind = uniform(rng)
    if kind < (0.1 if case.casts else 0.01):
        backwards = not case.casts or uniform(rng) < 0.7
        return Move(Run(line, begin, end, backwards), Run(line, end, end, False), below(rng, 5))
    to, at = _partner(case.casts, layout, guide, job, rng)
    count = layout.counts[to]
    if kind < 0.8:
        left = _reach(case.casts, rng)
        right = left if kind < 0.6 else _reach(case.casts, rng)
    if count == 0:
        low = high = at
    elif 0.6 <= kind < 0.7:
        low, high = at, min(at + end - begin, count + 1)
    else:
        low, high = _run_round(case.slabs, layout.slots[to], count, at, left, right, rng)
    if kind < 0.6:
        low = high = low if kind < 0.35 else high
    run = Run(line, begin, end, case.casts and uniform(rng) < 0.3)
    other = Run(to, low, high, case.casts and uniform(rng) < 0.3)
    return Move(run, other, below(rng, 5) if case.casts and uniform(rng) < 0.25 else NOWHERE)


@inline
def _reach(casts: bool, rng: Rng) -> int:
    luck = uniform(rng)
    if casts:
        return int(luck > 0.2) + int(luck > 0.45) + int(luck > 0.7) + int(luck > 0.85)
    return SLAB if luck < 0.5 else FAMILY if luck < 0.6 else ANY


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
def _partner(casts: bool, layout: Layout, guide: Guide, job: int, rng: Rng) -> tuple[int, int]:
    """A slot for the job to go to: that of a similar job, or one about as far from the end of any line."""
    luck, ranked = uniform(rng), guide.similar.shape[1]
    step = short(rng, ranked) * (1 if uniform(rng) < 0.5 else -1)
    if luck < (0.8 if casts else 0.2):
        ranking = 1 if casts and luck < 0.35 else 0
        rank = guide.ranks[ranking, job] + step
        other = guide.similar[ranking, rank if 0 <= rank < ranked else below(rng, ranked)]
        return wide(layout.where[other, 0]), wide(layout.where[other, 1])
    line = below(rng, len(layout.counts))
    count = layout.counts[line]
    at = count - (layout.counts[layout.where[job, 0]] - layout.where[job, 1]) + step
    return line, max(1, min(at, count))


@inline
def _along_cheap_changeovers(layout: Layout, guide: Guide, line: int, k: int, rng: Rng) -> Move:
    """Brings a cheap follower in before slot `k`, and mostly closes the gap that it leaves cheaply too."""
    source, begin = _follower(layout, guide, layout.slots[line, k - 1].job, rng)
    to, end = _follower(layout, guide, layout.slots[source, begin - 1].job, rng)
    luck, beyond = uniform(rng), layout.counts[source] + 1
    if luck < 0.3 or to != source:
        end = beyond if luck < 0.03 else min(beyond, begin + 1 + int(80 * luck * luck))
    if end > begin:
        swapped = 0 if luck > 0.15 else min(layout.counts[line] + 1 - k, 1 + int(6 * uniform(rng) ** 2))
        return Move(Run(source, begin, end, False), Run(line, k, k + swapped, False), NOWHERE)
    if source == line and end < k < begin:
        return Move(Run(line, end, k, False), Run(line, k, begin, False), NOWHERE)
    return Move(Run(source, begin, begin + 1, False), Run(line, k, k, False), NOWHERE)


@inline
def _follower(layout: Layout, guide: Guide, before: int, rng: Rng) -> tuple[int, int]:
    job = guide.followers[before, int(guide.followers.shape[1] * uniform(rng) ** 2)]
    return wide(layout.where[job, 0]), wide(layout.where[job, 1])


@inline
def moves_a_fixed_end(layout: Layout, guide: Guide, run: Run) -> bool:
    return bool(guide.fixed_ends[run.line] and run.end > layout.counts[run.line])


@inline
def cut(layout: Layout, move: Move) -> int:
    """Writes the move as edits, and returns how many lines it changes; 0 if its runs overlap."""
    run, other = move.run, move.other
    layout.edits[0].pieces = layout.edits[1].pieces = 0
    if run.line != other.line:
        for edit in range(2):
            out, into = (run, other) if edit == 0 else (other, run)
            layout.edits[edit].line, layout.edits[edit].at = out.line, out.begin
            _add(layout, edit, into)
            _add(layout, edit, Run(out.line, out.end, layout.counts[out.line] + 1, False))
        return 2
    early, late = (run, other) if run.end <= other.begin else (other, run)
    if early.end > late.begin:
        return 0
    layout.edits[0].line, layout.edits[0].at = run.line, early.begin
    _add(layout, 0, late)
    _add(layout, 0, Run(run.line, early.end, late.begin, False))
    _add(layout, 0, early)
    _add(layout, 0, Run(run.line, late.end, layout.counts[run.line] + 1, False))
    return 1


@inline
def _add(layout: Layout, edit: int, run: Run) -> None:
    if run.begin < run.end:
        piece = layout.pieces[edit, layout.edits[edit].pieces]
        piece.line, piece.begin, piece.end, piece.backwards = run
        layout.edits[edit].pieces += 1
