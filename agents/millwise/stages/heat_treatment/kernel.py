"""Simulated annealing over one sequence of all lines' jobs (see `arrays.py`).

A move's gas takes constant time, and turns most bad batch moves down. The rest are timed from their first
changed position until the times rejoin the old ones, or until the move is sure to fail. Where lines idle
on purpose, the whole sequence is timed.
"""

import math
from typing import Any

import numpy as np

from millwise.search.jit import Floats, inline, kernel
from millwise.search.moves import copy
from millwise.search.rng import Rng, allowance, uniform
from millwise.stages.heat_treatment.archive import Archive, offer, time_cost_to_beat
from millwise.stages.heat_treatment.arrays import (
    BEST,
    CURRENT,
    FIRST,
    TRIAL,
    Aim,
    Positions,
    Shop,
    Temperature,
    Walk,
)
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
    time_whole(shop, walk, math.inf)
    for position in range(1, size):
        before, node = walk.sequence[position - 1], walk.sequence[position]
        total.changeover_gas += shop.gas_nm3[shop.kind[before], shop.kind[node]]
    _take_trial(shop, walk, FIRST, size)
    _find_batches(shop, walk, FIRST)


@kernel
def anneal(
    shop: Shop, walk: Walk, archive: Archive, aim: Aim, rng: Rng, moves: int, temperature: Temperature
) -> None:
    """Tries random moves on a settled walk, keeps its best, and offers the archive each one taken.

    With orders at temperature 0 it looks more inside batches, and offers the moves that it turns down too.
    """
    current, trial, best = walk.totals[CURRENT], walk.totals[TRIAL], _value(aim, walk.totals[BEST])
    archiving, inner_share = len(archive.row) > 1, 0.2 if temperature.orders > 0 else 0.4
    for _ in range(moves):
        move = propose(shop, walk, rng, inner_share)
        if not move.first:
            continue
        gas_rise = _price_gas(shop, walk, aim, move)
        rebatches = abs(trial.changeover_gas - current.changeover_gas) > _GAIN
        limit = allowance(rng, temperature.batches if rebatches else temperature.orders) + _GAIN
        time_limit = limit - gas_rise
        if archiving and temperature.orders == 0:
            time_limit = max(time_limit, time_cost_to_beat(archive, trial.changeover_gas) - current.time_cost)
        if time_limit < -current.time_cost:
            continue
        first, stop = _time_move(shop, walk, move, uniform(rng) < 0.3, time_limit)
        if archiving and trial.time_cost < math.inf:
            offer(archive, trial.time_cost, trial.changeover_gas + trial.holding_gas, walk.trial)
        if _value(aim, trial) - _value(aim, current) > limit:
            copy(walk.sequence, move.first, move.second_end, walk.trial, move.first)
            continue
        if _take_trial(shop, walk, first, stop):
            _find_batches(shop, walk, move.first)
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
            _time_move(shop, walk, move, _KEEP_NO_TURNS, limit - _price_gas(shop, walk, aim, move))
            rise = _value(aim, walk.totals[TRIAL]) - _value(aim, walk.totals[CURRENT])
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
def _price_gas(shop: Shop, walk: Walk, aim: Aim, move: Move) -> float:
    """Totals the trial's changeover gas, and returns the least that the move adds to the cost of gas."""
    current, trial = walk.totals[CURRENT], walk.totals[TRIAL]
    trial.changeover_gas = current.changeover_gas + gas_change(shop, walk, move)
    return _gas_cost(aim, trial.changeover_gas) - _gas_cost(aim, current.changeover_gas + current.holding_gas)


@inline
def _time_move(shop: Shop, walk: Walk, move: Move, keep_turns: bool, limit: float) -> tuple[int, int]:
    """Makes the move in the trial, and returns the positions timed anew.

    The trial's time cost is exact, or else infinite because it rises by more than `limit`.
    """
    write_trial(shop, walk, move, keep_turns)
    if shop.terms[0].idles:
        time_whole(shop, walk, limit)
        return 1, len(walk.sequence)
    rise, stop = retime(shop, walk, move.first, move.second_end, limit)
    walk.totals[TRIAL].time_cost = walk.totals[CURRENT].time_cost + rise
    return move.first, stop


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
