"""The search over lines, order and casts.

Each line is a row of timed slots (`timing.py`). A move (`moves.py`) is first estimated, in a time that grows
only with the runs that it carries. If it may pay, its lines are timed anew from the first cast
that it touches to their ends.
"""

from collections.abc import Iterable

import numpy as np

from millwise.search.jit import Floats, Ints, inline, kernel, part, wide
from millwise.search.rng import Rng, allowance, uniform
from millwise.stages.caster.arrays import Shop
from millwise.stages.caster.moves import (
    BEFORE_RUN,
    NOWHERE,
    Guide,
    Move,
    Run,
    cut,
    draw,
    estimate,
    in_whole_parts,
    is_inside_a_part,
    moves_a_fixed_end,
)
from millwise.stages.caster.timing import ABSENT, EDIT, PIECE, SLOT, Lineup, State, time_line
from millwise.stages.common.prices import plan_cost
from millwise.stages.common.rule_prices import CARRIED
from millwise.stages.common.search import GAIN

_SHORTLIST = 8
_PLACES_IN_ALL = 150_000  # estimating a place takes a few tenths of a microsecond


def timed(shop: Shop, lineup: Lineup, end_prices: Floats | None = None) -> State:
    state = _untimed_state(shop, lineup)
    if end_prices is not None:
        state.end_prices[:] = end_prices
    _time_all(shop, state)
    return state


@kernel
def _time_all(shop: Shop, state: State) -> None:
    for line in range(len(state.counts)):
        time_line(shop, state.slots[line], line, wide(1), wide(state.counts[line]))
        _index(state, line, wide(1))
    state.values[0] = _value(shop, state, wide(0))
    _keep_as_best(state)


@kernel
def try_moves(shop: Shop, state: State, guide: Guide, rng: Rng, moves: int, temperature: float) -> None:
    """Draws so many moves. At no temperature it takes only those that gain."""
    for _ in range(moves):
        move = draw(shop, state, guide, rng)
        if shop.given_casts:
            run, other = in_whole_parts(shop, state, move.run), in_whole_parts(shop, state, move.other)
            move = Move(run, other, move.breaks)
        edits = cut(state, move)
        if (
            edits == 0
            or moves_a_fixed_end(state, guide, move.run)
            or moves_a_fixed_end(state, guide, move.other)
        ):
            continue
        rise = estimate(shop, state, move, edits)
        allowed = allowance(rng, temperature) - GAIN
        share = 1.0 if rise <= allowed + 2 * GAIN else guide.unscreened
        if abs(rise) < GAIN + 0.05 * temperature:
            share = max(guide.unscreened, _level_share(shop, state, move))
        if rise == np.inf or uniform(rng) >= share:
            continue
        value = _try(shop, state, edits)
        if value <= state.values[0] + allowed:
            _take(state, edits, value)
    if state.values[0] < state.values[1] - GAIN:
        _keep_as_best(state)


@inline
def _level_share(shop: Shop, state: State, move: Move) -> float:
    """Moves that change next to nothing are many. Those within one cast open the fewest new ways."""
    run, other = move.run, move.other
    inside = state.slots[run.line, run.begin].head <= other.begin <= state.slots[run.line, run.begin].tail
    return 0.05 if shop.casts and inside and run.line == other.line else 0.25


@kernel
def relocate(shop: Shop, state: State, run: Run, breaks: int, shortlist: Ints, rises: Floats) -> bool:
    """Moves the run to its best place, if that gains. The best-estimated places fill the shortlist."""
    run = in_whole_parts(shop, state, run)
    for n in range(len(rises)):
        rises[n] = np.inf
    for line in range(len(state.counts)):
        for at in range(1, state.counts[line] + 2):
            if not is_inside_a_part(shop, state, line, at):
                _shortlist(shortlist, rises, line, at, _place(shop, state, run, line, at, breaks)[1])
    best, least = -1, state.values[0] - GAIN
    for n in range(len(rises) + 1):
        pick = n if n < len(rises) else best  # the last round times the winner again, to take it
        if pick < 0 or rises[pick] == np.inf:
            continue
        edits = _place(shop, state, run, wide(shortlist[pick, 0]), wide(shortlist[pick, 1]), breaks)[0]
        value = _try(shop, state, edits)
        if n == len(rises):
            _take(state, edits, value)
            _keep_as_best(state)
        elif value < least:
            best, least = n, value
    return best >= 0


@part
def _place(shop: Shop, state: State, run: Run, line: int, at: int, breaks: int) -> tuple[int, float]:
    move = Move(run, Run(line, at, at, False), breaks)
    edits = cut(state, move)
    return edits, estimate(shop, state, move, edits) if edits else np.inf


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
def _try(shop: Shop, state: State, edits: int) -> float:
    """Writes and times the edited lines as a trial, and returns the value with them."""
    for number in range(edits):
        edit, trial = state.edits[number], state.trial[number]
        row = state.slots[edit.line]
        edit.first = 1 if shop.earliness else max(1, row[edit.at - 1].head) if shop.casts else edit.at
        trial[edit.first - 1] = row[edit.first - 1]
        for k in range(edit.first, edit.at):
            trial[k].job, trial[k].opens = row[k].job, row[k].opens
        at = wide(edit.at)
        for n in range(edit.pieces):
            piece = state.pieces[number, n]
            source = state.slots[piece.line]
            for step in range(piece.end - piece.begin):
                k = piece.end - 1 - step if piece.backwards else piece.begin + step
                slot = trial[np.uint32(at + step)]
                slot.job, slot.opens = source[np.uint32(k)].job, source[np.uint32(k + piece.backwards)].opens
            trial[at].opens = piece.opens
            at += piece.end - piece.begin
        edit.count = at - 1
        time_line(shop, trial, wide(edit.line), wide(edit.first), at - 1)
    return _value(shop, state, edits)


@inline
def _value(shop: Shop, state: State, edits: int) -> float:
    """The value, with the trial in place of the edited lines. The cost of the past is left out."""
    cost, reach, late = 0.0, 0.0, 0
    for line in range(len(state.counts)):
        last = state.slots[line, state.counts[line]]
        for number in range(edits):
            if state.edits[number].line == line:
                last = state.trial[number, state.edits[number].count]
        cost += last.cost + state.end_prices[line] * last.end
        reach, late = max(reach, last.reach), late + last.late
    return float(cost + plan_cost(shop, reach, late))


@part
def _take(state: State, edits: int, value: float) -> None:
    if value > state.values[0] and state.values[0] < state.values[1] - GAIN:
        _keep_as_best(state)  # only on the way up, which is far rarer than a new best
    for number in range(edits):
        edit = state.edits[number]
        for k in range(edit.first, edit.count + 1):
            state.slots[edit.line, np.uint32(k)] = state.trial[number, np.uint32(k)]
        state.counts[edit.line] = edit.count
        _index(state, wide(edit.line), wide(edit.first))
    state.values[0] = value


@inline
def _index(state: State, line: int, first: int) -> None:
    """Notes where each job stands, and where its cast ends."""
    head, tail = -1, 0
    for k in range(state.counts[line], first - 1, -1):
        slot = state.slots[line, np.uint32(k)]
        if slot.head != head:
            head, tail = slot.head, k
        slot.tail = tail
        state.where[slot.job, 0], state.where[slot.job, 1] = line, k


@part
def _keep_as_best(state: State) -> None:
    state.values[1] = state.values[0]
    for line in range(len(state.counts)):
        state.best_jobs[line, 0] = state.counts[line]
        for k in range(1, state.counts[line] + 1):
            slot = state.slots[line, k]
            state.best_jobs[line, k], state.best_opens[slot.job] = slot.job, slot.opens


def _untimed_state(shop: Shop, lineup: Lineup) -> State:
    jobs, lines = len(shop.jobs), len(shop.origins)
    slots = np.zeros((lines, jobs + 2), SLOT)
    for row, line in zip(slots, lineup.lines, strict=True):
        row["job"][1 : 1 + len(line)] = line
        row["opens"][1 : 1 + len(line)] = lineup.opens[line]
    origins = slots[:, 0]
    origins["job"], origins["load"] = jobs + np.arange(lines), shop.origins["load"]
    origins["end"], origins["reach"] = shop.origins["turned_at"] - shop.turnaround_min, shop.past_end
    origins[list(CARRIED.names or ())] = shop.origins[list(CARRIED.names or ())]
    return State(
        slots,
        np.array([len(line) for line in lineup.lines], np.int32),
        np.full((jobs, 2), ABSENT, np.int32),
        np.zeros(lines),
        np.zeros(2, EDIT),
        np.zeros((2, 4), PIECE),
        np.zeros((2, jobs + 2), SLOT),
        np.zeros(2),
        np.zeros((lines, jobs + 1), np.int32),
        np.zeros(jobs, np.bool_),
    )


def most_placed(shop: Shop) -> int:
    """How many jobs can each try every place within a few milliseconds."""
    return max(1, _PLACES_IN_ALL // (len(shop.jobs) + 500))


def place_each(shop: Shop, state: State, jobs: Iterable[int]) -> None:
    """Moves each job alone. One that is pinned or arrives late may also open a cast where it goes."""
    for job in jobs:
        line, k = state.where[job].tolist()
        if line == ABSENT:
            continue
        _move(shop, state, Run(line, k, k + 1, False), NOWHERE)
        if shop.casts and shop.jobs[job]["ready"] > shop.origins["free_at"].min():
            line, k = state.where[job].tolist()
            _move(shop, state, Run(line, k, k + 1, False), BEFORE_RUN)


def place_with_neighbours(shop: Shop, state: State, job: int) -> None:
    """Moves the job with the like slabs round it, with the rest of its cast, and with all its cast."""
    for reach in ("like", "rest", "cast") if shop.casts else ("like",):
        line, k = state.where[job].tolist()
        if line == ABSENT:
            return
        slot = state.slots[line, k]
        if reach == "like":
            begin, end = _like_slabs(shop, state, line, k)
        else:
            begin, end = k if reach == "rest" else int(slot["head"]), int(slot["tail"]) + 1
        _move(shop, state, Run(line, begin, end, False), NOWHERE if reach == "like" else BEFORE_RUN)


def _like_slabs(shop: Shop, state: State, line: int, k: int) -> tuple[int, int]:
    slabs = shop.slabs[state.row(line)["job"]]
    own = slabs[k - 1]
    unlike = 1 + np.flatnonzero((slabs["likeness"] != own["likeness"]) | (slabs["width"] != own["width"]))
    return int(unlike[unlike < k].max(initial=0)) + 1, int(unlike[unlike > k].min(initial=len(slabs) + 1))


def _move(shop: Shop, state: State, run: Run, breaks: int) -> None:
    relocate(shop, state, run, breaks, np.zeros((_SHORTLIST, 2), np.int32), np.zeros(_SHORTLIST))
