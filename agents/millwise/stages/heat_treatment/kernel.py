"""Simulated annealing over one sequence of all lines' jobs (see `arrays.py`).

A move's gas takes constant time, and turns most bad batch moves down. The rest are timed from their first
changed position until the times rejoin the old ones, or until the move is sure to fail. Where lines idle
on purpose, the whole sequence is timed.
"""

import math
from typing import Any

import numpy as np

from millwise.search.chance import Rng, allowance, uniform
from millwise.search.jit import Floats, inline, kernel
from millwise.search.moves import copy
from millwise.stages.heat_treatment.archive import Archive, offer
from millwise.stages.heat_treatment.arrays import BEST, CURRENT, FIRST, TRIAL, Aim, Positions, Shop, Walk
from millwise.stages.heat_treatment.moves import Move, between, gas_change, propose, write_trial
from millwise.stages.heat_treatment.timing import retime, time_whole

_GAIN = 1e-6  # less than this is rounding
_KEEP_NO_TURNS: Any = np.False_  # not a literal, for the same reason as `FIRST`


@kernel
def settle(shop: Shop, walk: Walk) -> None:
    """Times and totals `walk.sequence` from scratch."""
    size, total = len(walk.sequence), walk.totals[TRIAL]
    copy(walk.sequence, 0, size, walk.trial, 0)
    walk.totals[CURRENT].time_cost = total.changeover_gas = 0.0
    time_whole(shop, walk)
    for position in range(1, size):
        before, node = walk.sequence[position - 1], walk.sequence[position]
        total.changeover_gas += shop.gas_nm3[shop.kind[before], shop.kind[node]]
    _take_trial(shop, walk, FIRST, size)
    _find_batches(shop, walk, FIRST)


@kernel
def anneal(
    shop: Shop, walk: Walk, archive: Archive, aim: Aim, rng: Rng, moves: int, temperature: float
) -> None:
    """Tries random moves on a settled walk, keeps its best, and offers the archive each one taken."""
    current = walk.totals[CURRENT]
    best = _value(aim, walk.totals[BEST])
    for _ in range(moves):
        move = propose(shop, walk, rng)
        if not move.first:
            continue
        limit = allowance(rng, temperature) + _GAIN
        rise, first, stop = _try(shop, walk, aim, move, uniform(rng) < 0.3, limit)
        if rise > limit:
            copy(walk.sequence, move.first, min(move.second_end, stop), walk.trial, move.first)
            continue
        if _take_trial(shop, walk, first, stop):
            _find_batches(shop, walk, move.first)
        if len(archive.row) > 1:
            offer(archive, current.time_cost, current.changeover_gas + current.holding_gas, walk.sequence)
        if _value(aim, current) < best - _GAIN:
            best, walk.totals[BEST] = _value(aim, current), current
            copy(walk.sequence, 0, len(walk.sequence), walk.best, 0)


@kernel
def price_places(
    shop: Shop, walk: Walk, aim: Aim, begin: int, end: int, places: Positions, rises: Floats
) -> None:
    """What moving the run `[begin, end)` to each place adds to the value; infinite unless it is a new low."""
    limit = -_GAIN
    for number in range(len(places)):
        move, rises[number] = between(begin, end, int(places[number]), int(places[number])), math.inf
        if move.first:
            rise = _try(shop, walk, aim, move, _KEEP_NO_TURNS, limit)[0]
            copy(walk.sequence, move.first, move.second_end, walk.trial, move.first)
            if rise < limit:
                rises[number], limit = rise, rise - _GAIN


@inline
def _gas_cost(aim: Aim, gas_nm3: float) -> float:
    return aim.gas_price * gas_nm3 + aim.excess_price * max(0.0, gas_nm3 - aim.cap_nm3)


@inline
def _value(aim: Aim, total: Any) -> float:
    return float(total.time_cost + _gas_cost(aim, total.changeover_gas + total.holding_gas))


@inline
def _try(
    shop: Shop, walk: Walk, aim: Aim, move: Move, keep_turns: bool, limit: float
) -> tuple[float, int, int]:
    """The move's rise in value, exact if within `limit`, and the positions that it may have written."""
    current, trial = walk.totals[CURRENT], walk.totals[TRIAL]
    trial.changeover_gas = current.changeover_gas + gas_change(shop, walk, move)
    gas_rise = _gas_cost(aim, trial.changeover_gas) - _gas_cost(
        aim, current.changeover_gas + current.holding_gas
    )
    if gas_rise - current.time_cost > limit:
        return math.inf, move.first, move.first
    write_trial(shop, walk, move, keep_turns)
    if shop.terms[0].idles:
        time_whole(shop, walk)
        return _value(aim, trial) - _value(aim, current), 1, len(walk.sequence)
    time_rise, stop = retime(shop, walk, move.first, move.second_end, limit - gas_rise)
    trial.time_cost = current.time_cost + time_rise
    return gas_rise + time_rise, move.first, max(stop, move.second_end)


@inline
def _take_trial(shop: Shop, walk: Walk, first: int, stop: int) -> bool:
    """Makes the trial the current solution, and says whether any position changed its kind."""
    rebatched = False
    for position in range(first, stop):
        rebatched |= shop.kind[walk.sequence[position]] != shop.kind[walk.trial[position]]
        walk.sequence[position], walk.steps[position] = walk.trial[position], walk.trial_steps[position]
    walk.totals[CURRENT] = walk.totals[TRIAL]
    return rebatched


@inline
def _find_batches(shop: Shop, walk: Walk, first: int) -> None:
    batch = walk.batch_at[first - 1]
    for position in range(first, len(walk.sequence)):
        if shop.kind[walk.sequence[position]] != shop.kind[walk.sequence[position - 1]]:
            batch += 1
            walk.batch_start[batch] = position
        walk.batch_at[position] = batch
