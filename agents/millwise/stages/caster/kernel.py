"""The search over lines, order and casts.

Each line is a row of timed slots (`timing.py`). A move (`moves.py`) is first estimated, in a time that grows
only with the runs that it carries (`screen.py`). If it may pay, its lines are timed anew from the first cast
that it touches to their ends.
"""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.jit import Floats, Ints, inline, kernel, part
from millwise.search.rng import Rng, allowance, uniform
from millwise.stages.caster.arrays import Case, wide
from millwise.stages.caster.layout import Layout, Lineup, untimed_layout
from millwise.stages.caster.moves import Guide, Move, Run, cut, draw, moves_a_fixed_end
from millwise.stages.caster.screen import estimate
from millwise.stages.caster.timing import time_line

GAIN = 1e-6
"""The least fall in value that counts as one."""


def lay_out(case: Case, lineup: Lineup, end_prices: Floats | None = None) -> Layout:
    layout = untimed_layout(case, lineup)
    if end_prices is not None:
        layout.end_prices[:] = end_prices
    _time_all(case, layout)
    return layout


@kernel
def _time_all(case: Case, layout: Layout) -> None:
    for line in range(len(layout.counts)):
        time_line(case, layout.slots[line], line, wide(1), wide(layout.counts[line]))
        _index(layout, line, wide(1))
    layout.values[0] = _value(case, layout, wide(0))
    _keep_as_best(layout)


@kernel
def anneal(case: Case, layout: Layout, guide: Guide, rng: Rng, moves: int, temperature: float) -> None:
    """Draws so many moves. At no temperature it takes only those that gain."""
    for _ in range(moves):
        move = draw(case, layout, guide, rng)
        edits = cut(layout, move)
        if (
            edits == 0
            or moves_a_fixed_end(layout, guide, move.run)
            or moves_a_fixed_end(layout, guide, move.other)
        ):
            continue
        rise = estimate(case, layout, move, edits)
        allowed = allowance(rng, temperature) - GAIN
        share = 1.0 if rise <= allowed + 2 * GAIN else guide.unscreened
        if abs(rise) < GAIN + 0.05 * temperature:
            share = max(guide.unscreened, _level_share(case, layout, move))
        if rise == np.inf or uniform(rng) >= share:
            continue
        value = _try(case, layout, edits)
        if value <= layout.values[0] + allowed:
            _take(layout, edits, value)
    if layout.values[0] < layout.values[1] - GAIN:
        _keep_as_best(layout)


@inline
def _level_share(case: Case, layout: Layout, move: Move) -> float:
    """Moves that change next to nothing are many. Those within one cast open the fewest new ways."""
    run, other = move.run, move.other
    inside = layout.slots[run.line, run.begin].head <= other.begin <= layout.slots[run.line, run.begin].tail
    return 0.05 if case.casts and inside and run.line == other.line else 0.25


@kernel
def relocate(case: Case, layout: Layout, run: Run, breaks: int, shortlist: Ints, rises: Floats) -> bool:
    """Moves the run to its best place, if that gains. The best-estimated places fill the shortlist."""
    for n in range(len(rises)):
        rises[n] = np.inf
    for line in range(len(layout.counts)):
        for at in range(1, layout.counts[line] + 2):
            _shortlist(shortlist, rises, line, at, _place(case, layout, run, line, at, breaks)[1])
    best, least = -1, layout.values[0] - GAIN
    for n in range(len(rises) + 1):
        pick = n if n < len(rises) else best  # the last round times the winner again, to take it
        if pick < 0 or rises[pick] == np.inf:
            continue
        edits = _place(case, layout, run, wide(shortlist[pick, 0]), wide(shortlist[pick, 1]), breaks)[0]
        value = _try(case, layout, edits)
        if n == len(rises):
            _take(layout, edits, value)
            _keep_as_best(layout)
        elif value < least:
            best, least = n, value
    return best >= 0


@part
def _place(case: Case, layout: Layout, run: Run, line: int, at: int, breaks: int) -> tuple[int, float]:
    move = Move(run, Run(line, at, at, False), breaks)
    edits = cut(layout, move)
    return edits, estimate(case, layout, move, edits) if edits else np.inf


@inline
def _shortlist(places: Ints, rises: Floats, line: int, at: int, rise: float) -> None:
    n = len(rises) - 1
    if rise >= rises[n]:
        return
    while n > 0 and rise < rises[n - 1]:
        rises[n], places[n, 0], places[n, 1] = rises[n - 1], places[n - 1, 0], places[n - 1, 1]
        n -= 1
    rises[n], places[n, 0], places[n, 1] = rise, line, at


@part
def _try(case: Case, layout: Layout, edits: int) -> float:
    """Writes and times the edited lines as a trial, and returns the value with them."""
    for number in range(edits):
        edit, trial = layout.edits[number], layout.trial[number]
        row = layout.slots[edit.line]
        edit.first = 1 if case.idles else max(1, row[edit.at - 1].head) if case.casts else edit.at
        trial[edit.first - 1] = row[edit.first - 1]
        for k in range(edit.first, edit.at):
            trial[k].job, trial[k].opens = row[k].job, row[k].opens
        at = wide(edit.at)
        for n in range(edit.pieces):
            piece = layout.pieces[number, n]
            source = layout.slots[piece.line]
            for step in range(piece.end - piece.begin):
                k = piece.end - 1 - step if piece.backwards else piece.begin + step
                slot = trial[np.uint32(at + step)]
                slot.job, slot.opens = source[np.uint32(k)].job, source[np.uint32(k + piece.backwards)].opens
            trial[at].opens = piece.opens
            at += piece.end - piece.begin
        edit.count = at - 1
        time_line(case, trial, wide(edit.line), wide(edit.first), at - 1)
    return _value(case, layout, edits)


@inline
def _value(case: Case, layout: Layout, edits: int) -> float:
    """The value, with the trial in place of the edited lines. The cost of the past is left out."""
    cost, reach, late = 0.0, 0.0, 0
    for line in range(len(layout.counts)):
        last = layout.slots[line, layout.counts[line]]
        for number in range(edits):
            if layout.edits[number].line == line:
                last = layout.trial[number, layout.edits[number].count]
        cost += last.cost + layout.end_prices[line] * last.end
        reach, late = max(reach, last.reach), late + last.late
    return cost + case.makespan_per_min * reach + SERVICE_PRICE * max(0, late - case.max_late)


@part
def _take(layout: Layout, edits: int, value: float) -> None:
    if value > layout.values[0] and layout.values[0] < layout.values[1] - GAIN:
        _keep_as_best(layout)  # only on the way up, which is far rarer than a new best
    for number in range(edits):
        edit = layout.edits[number]
        for k in range(edit.first, edit.count + 1):
            layout.slots[edit.line, np.uint32(k)] = layout.trial[number, np.uint32(k)]
        layout.counts[edit.line] = edit.count
        _index(layout, wide(edit.line), wide(edit.first))
    layout.values[0] = value


@inline
def _index(layout: Layout, line: int, first: int) -> None:
    """Notes where each job stands, and where its cast ends."""
    head, tail = -1, 0
    for k in range(layout.counts[line], first - 1, -1):
        slot = layout.slots[line, np.uint32(k)]
        if slot.head != head:
            head, tail = slot.head, k
        slot.tail = tail
        layout.where[slot.job, 0], layout.where[slot.job, 1] = line, k


@part
def _keep_as_best(layout: Layout) -> None:
    layout.values[1] = layout.values[0]
    for line in range(len(layout.counts)):
        layout.best_jobs[line, 0] = layout.counts[line]
        for k in range(1, layout.counts[line] + 1):
            slot = layout.slots[line, k]
            layout.best_jobs[line, k], layout.best_opens[slot.job] = slot.job, slot.opens
