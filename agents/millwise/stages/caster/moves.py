"""The one kind of move, and how the search draws it.

A move exchanges two runs of slots, on one line or two. An empty run makes it a relocation; an empty run
right behind the other leaves the order alone, so that it only reverses the run or changes where casts break.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.chance import Rng, below, short, uniform
from millwise.search.jit import Flags, Ints, Records, inline
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.layout import ABSENT, Layout

# Where a move breaks casts by choice. It also breaks them wherever a rule demands it.
NOWHERE, AS_BEFORE_HEADS, AS_AFTER_TAILS, BEFORE_RUN, AFTER_RUN = range(5)

# How far a run reaches from the slab that it is built round.
SLAB, LIKE_SLABS, FAMILY, CAST, ANY = range(5)

_LONGEST_RUN = 64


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
    fixed_ends: Flags
    """By line: whether its last job must stay last, since more follow outside the search."""
    unscreened: float
    """The share of moves that are timed although their estimate is bad."""


@inline
def draw(case: Case, layout: Layout, guide: Guide, rng: Rng) -> Move:
    job = guide.anchors[below(rng, len(guide.anchors))]
    line, k = np.int64(layout.where[job, 0]), np.int64(layout.where[job, 1])
    left, right = _reach(case, rng), _reach(case, rng)
    if uniform(rng) < 0.5:
        right = left
    begin = edge(case, layout.slots[line], layout.counts[line], k, -1, left, rng)
    end = edge(case, layout.slots[line], layout.counts[line], k, 1, right, rng) + 1
    kind = uniform(rng)
    if kind < (0.1 if case.casts else 0.01):
        backwards = not case.casts or uniform(rng) < 0.7
        return Move(Run(line, begin, end, backwards), Run(line, end, end, False), below(rng, 5))
    to, at = _partner(case, layout, guide, job, rng)
    row, count = layout.slots[to], layout.counts[to]
    if kind < 0.6 or count == 0:
        side = 1 if uniform(rng) < 0.5 and count > 0 else -1
        other_begin = other_end = edge(case, row, count, at, side, _reach(case, rng), rng) + (side > 0)
    elif kind < 0.7:
        other_begin, other_end = at, min(at + end - begin, count + 1)
    else:
        if kind < 0.8:
            left, right = _reach(case, rng), _reach(case, rng)
        other_begin = edge(case, row, count, at, -1, left, rng)
        other_end = edge(case, row, count, at, 1, right, rng) + 1
    run = Run(line, begin, end, case.casts and uniform(rng) < 0.3)
    other = Run(to, other_begin, other_end, case.casts and uniform(rng) < 0.3)
    return Move(run, other, below(rng, 5) if case.casts and uniform(rng) < 0.25 else NOWHERE)


@inline
def _reach(case: Case, rng: Rng) -> int:
    luck = uniform(rng)
    if not case.casts:
        return SLAB if luck < 0.5 else FAMILY if luck < 0.6 else ANY
    return (
        SLAB
        if luck < 0.25
        else LIKE_SLABS
        if luck < 0.5
        else FAMILY
        if luck < 0.7
        else CAST
        if luck < 0.85
        else ANY
    )


@inline
def edge(case: Case, row: Records, count: int, k: int, step: int, reach: int, rng: Rng) -> int:
    """The last slot, going from `k` by `step`, that belongs to the run."""
    if reach == SLAB or count == 0:
        return k
    if reach == ANY:
        return max(1, min(count, k + step * int(24 * uniform(rng) ** 3)))
    limit = (row[k].tail if step > 0 else row[k].head) if case.casts else (count if step > 0 else 1)
    if reach == CAST:
        return int(limit)
    slab = case.slabs[row[k].job]
    for _ in range(min(_LONGEST_RUN, abs(limit - k))):
        near = case.slabs[row[k + step].job]
        if near.family != slab.family or (reach == LIKE_SLABS and near.width != slab.width):
            break
        k += step
    return k


@inline
def _partner(case: Case, layout: Layout, guide: Guide, job: int, rng: Rng) -> tuple[int, int]:
    """A slot for the job to go to: that of a similar job, or one about as far along any line."""
    luck, ranked = uniform(rng), guide.similar.shape[1]
    step = short(rng, ranked) * (1 if uniform(rng) < 0.5 else -1)
    if luck < (0.8 if case.casts else 0.2):
        ranking = 1 if case.casts and luck < 0.35 else 0
        rank = guide.ranks[ranking, job] + step
        other = guide.similar[ranking, rank if 0 <= rank < ranked else below(rng, ranked)]
        if layout.where[other, 0] != ABSENT:
            return np.int64(layout.where[other, 0]), np.int64(layout.where[other, 1])
    line = below(rng, len(layout.counts))
    count = layout.counts[line]
    at = count - (layout.counts[layout.where[job, 0]] - layout.where[job, 1]) + step
    return line, max(1, min(at, count))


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
