"""Anneals the lines, and inserts a coil.

A solution is the order of the coils on each line, and a few forced stringers (`POSITION`). Modes
(`modes/`), times (`timing.py`) and idling (`idling/`) follow from it. A move is drawn and screened by
its seams in constant time; only the few that pass are priced, in time linear in the slots that change.
"""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.jit import Ints, inline, kernel, wide
from millwise.search.rng import Rng, allowance, below, short, uniform
from millwise.stages.annealing.arrays import NO_CUT, TRIAL, Shop, State
from millwise.stages.annealing.modes.welds import joint_cost, misfits
from millwise.stages.annealing.moves import (
    Partners,
    Run,
    delay_caused,
    draw,
    is_exchange,
    possible_saving,
    seam_change,
    slot_at,
    write_exchange,
)
from millwise.stages.annealing.timing import accept, open_window, price
from millwise.stages.common.arrays import may_use
from millwise.stages.common.prices import job_cost

_CUT_SHARE = 0.01
_UNSCREENED = 0.1  # the sizes of runs do not show at the seams
_ROUNDING = 1e-9
_PARTNER_SCAN = 1200


@kernel
def save(state: State, sequence: Ints, cut: Ints) -> None:
    """Writes each line's head and then its coils, and each job's cut."""
    at = 0
    for line in range(len(state.rows)):
        for k in range(state.rows[line].count + 1):
            sequence[at] = state.slots[line, k].coil
            at += 1
    for coil in range(len(cut)):
        cut[coil] = state.positions[coil].cut


@kernel
def find_partners(shop: Shop, by_time: Ints, ranks: Ints, partners: Partners) -> None:
    """Gives the jobs at these `ranks` of `by_time` the partners that run nearest to them in time."""
    for rank in ranks:
        coil, found = wide(by_time[rank]), 0
        for n in range(2, 2 * min(len(by_time), _PARTNER_SCAN)):
            at = rank + (n // 2 if n % 2 else -(n // 2))
            if 0 <= at < len(by_time) and not misfits(shop, coil, wide(by_time[at])):
                partners.coils[coil, found] = by_time[at]
                found += 1
                if found == partners.coils.shape[1]:
                    break
        partners.found[coil] = found


@inline
def _write_cut(shop: Shop, state: State, coil: int) -> int:
    """Forces a stringer before the coil, or stops forcing it. Returns the number of windows opened."""
    position = state.positions[coil]
    before = state.slots[position.line, position.slot - 1].coil
    if np.isnan(shop.coils[before].width_mm):  # the first coil that the line ever runs
        return 0
    position.cut = NO_CUT if state.slots[position.line, position.slot].stringer else before
    open_window(state.windows[0], position.line, position.slot, position.slot, position.slot)
    return 1


@inline
def _is_promising(shop: Shop, state: State, rng: Rng, one: Run, other: Run, allowed: float) -> bool:
    """What a move loses must be won back by better times, and it is rare to win all that could be."""
    if shop.terms.size_rules and uniform(rng) < _UNSCREENED:
        return True
    share = min(1.0, 1.25 * uniform(rng))
    affordable = allowed + share * possible_saving(shop, state, one, other, short(rng, shop.terms.jobs))
    loss = seam_change(shop, state, one, other)
    return loss <= affordable and loss + delay_caused(shop, state, one, other) <= affordable


@kernel
def try_moves(
    shop: Shop,
    state: State,
    partners: Partners,
    focus: Ints,
    best: tuple[Ints, Ints],
    rng: Rng,
    temperature: float,
    moves: int,
) -> None:
    """Tries moves around the jobs in `focus`, and saves each new best sequence and its cuts."""
    totals = state.totals
    for _ in range(moves):
        coil = wide(focus[below(rng, len(focus))])
        allowed = allowance(rng, temperature) + (_ROUNDING if temperature else -_ROUNDING)
        cut = state.positions[coil].cut
        if uniform(rng) < _CUT_SHARE:
            sides = _write_cut(shop, state, coil)
        else:
            one, other = draw(shop, state, partners, rng, coil)
            if not is_exchange(shop, state, one, other):
                continue
            if not _is_promising(shop, state, rng, one, other, allowed):
                continue
            sides = write_exchange(shop, state, one, other)
        if not sides or price(shop, state, sides, allowed) > allowed:
            state.positions[coil].cut = cut
            continue
        accept(shop, state, sides)
        value = totals.value + SERVICE_PRICE * max(0, totals.late - shop.terms.max_late)
        if value < totals.best - _ROUNDING:
            totals.best = value
            save(state, best[0], best[1])


@inline
def _seams_around(shop: Shop, state: State, line: int, at: int, coil: int) -> float:
    before = wide(state.slots[line, at - 1].coil)
    change = joint_cost(shop, line, before, coil, misfits(shop, before, coil))
    if at <= state.rows[line].count:
        following = wide(state.slots[line, at].coil)
        change += joint_cost(shop, line, coil, following, misfits(shop, coil, following))
        change -= state.slots[line, at].joint
    return float(change)


@kernel
def insert(shop: Shop, state: State, coil: int, tries: int) -> None:
    """Puts a job that is on no line at its best place, pricing about `tries` places on each line."""
    job, one, minutes = shop.coils[coil], wide(1), shop.coils[coil].step_min / shop.coils[coil].fastest
    waits, ahead = job.early_per_min > 0 and not job.pinned, tries // 2
    least, best_line, best_at = np.inf, wide(0), one
    for line in range(len(state.rows)):
        row, count, left = state.slots[line], state.rows[line].count, tries
        # From the line's end, where it delays nobody, then from where it no longer keeps the line waiting.
        first = max(1, slot_at(row, count, job.ready) - 1)
        # Where earliness costs, the few tries are best spent around its due time.
        while waits and first + ahead <= count and row[first + ahead].idled_end < job.due:
            first += 1
        for n in range(count + 2 - first if may_use(shop.coils[coil], line) else 0):
            at = first + n - 1 if n else count + 1
            start = max(job.ready, row[at - 1].end)
            own = (
                0.0
                if shop.terms.earliness
                else job_cost(job, start, start + minutes) - shop.coils[coil].least
            )
            if left and _seams_around(shop, state, line, at, coil) + own < least:
                state.slots[TRIAL, at].coil, left = coil, left - 1
                open_window(state.windows[0], line, at, at + 1, at)
                change = price(shop, state, one, least)
                if change < least:
                    least, best_line, best_at = change, line, at
    state.slots[TRIAL, best_at].coil = coil
    open_window(state.windows[0], best_line, best_at, best_at + 1, best_at)
    price(shop, state, one, np.inf)
    accept(shop, state, one)
