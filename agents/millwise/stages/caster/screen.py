"""A quick estimate of what a move costs, so that only the promising ones are timed.

A long piece that stays on its line is shifted as a whole, at the price of a minute's delay that its slots
hold. Where nothing waits and lateness is charged by the minute, that never overstates the cost.
"""

from typing import Any

import numpy as np

from millwise.search.jit import Records, inline
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.layout import Layout
from millwise.stages.caster.moves import AFTER_RUN, AS_AFTER_TAILS, AS_BEFORE_HEADS, BEFORE_RUN, Move
from millwise.stages.caster.timing import may_join, setup
from millwise.stages.common.arrays import job_cost, link_cost

_SHORT_PIECE = 3


@inline
def estimate(case: Case, layout: Layout, move: Move, edits: int) -> float:
    """About how much the value rises; infinite if a job lands on a line that it may not use."""
    rise = 0.0
    for edit in range(edits):
        if case.casts:
            _settle_breaks(case, layout, move, edit)
        rise += _estimate_line(case, layout, edit)
    return rise


@inline
def _settle_breaks(case: Case, layout: Layout, move: Move, edit: int) -> None:
    """A piece opens a cast by the move's choice, or if its first cast cannot join the one before whole."""
    line, at = layout.edits[edit].line, layout.edits[edit].at
    before, load = layout.slots[line, at - 1].job, layout.slots[line, at - 1].load
    closed, after_run = layout.slots[line, at].opens, False
    for number in range(layout.edits[edit].pieces):
        piece = layout.pieces[edit, number]
        row, low, high = layout.slots[piece.line], piece.begin, piece.end - 1
        lower, upper = (
            _weight(case, row, low, min(row[low].tail, high)),
            _weight(case, row, max(row[high].head, low), high),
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
        piece.opens = chosen or load + leading > case.limit_t or not may_join(case, before, row[first].job)
        load = trailing if piece.opens or row[low].tail < high else load + leading
        before, closed, after_run = row[last].job, row[high].tail == high, is_run


@inline
def _weight(case: Case, row: Records, first: int, last: int) -> float:
    return float(row[last].load - row[first].load + case.slabs[row[first].job].weight)


@inline
def _estimate_line(case: Case, layout: Layout, edit: int) -> float:
    line, at = layout.edits[edit].line, layout.edits[edit].at
    kept, old = layout.slots[line, at - 1], layout.slots[line, layout.counts[line]]
    before, end, rise = kept.job, kept.end, kept.cost - old.cost
    for number in range(layout.edits[edit].pieces):
        piece = layout.pieces[edit, number]
        row, length = layout.slots[piece.line], piece.end - piece.begin
        whole = piece.line == line and not piece.backwards and length > _SHORT_PIECE
        opens = piece.opens
        for n in range(1 if whole else length):
            slot = row[np.uint32(piece.end - 1 - n if piece.backwards else piece.begin + n)]
            if n and not piece.backwards:
                opens = slot.opens
            job = case.jobs[slot.job]
            minutes, cost = setup(case, before, slot.job, opens)
            start = max(end + minutes, job.ready)
            end = start + case.minutes[line, slot.job]
            if end == np.inf:
                return np.inf
            rise += cost + job_cost(job, start, end) + link_cost(case.links[slot.job], line, before, opens)
            before, opens = slot.job, slot.opens
        if whole:
            cost, end = _shifted(row[piece.begin], row[piece.end - 1], end)
            before, rise = row[piece.end - 1].job, rise + cost
    return float(rise + layout.end_prices[line] * (end - old.end))


@inline
def _shifted(first: Any, last: Any, end: float) -> tuple[float, float]:
    """The cost and the end of the slots after `first`, if that now ends at `end`. Idling absorbs delay."""
    shift = end - first.end
    if shift > 0:
        shift = max(0.0, shift - (last.idle - first.idle))
    return last.cost - first.cost + shift * (last.slope - first.slope), last.end + shift
