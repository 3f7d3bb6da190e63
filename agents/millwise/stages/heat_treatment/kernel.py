"""Simulated annealing over one sequence of all lines' jobs (see `arrays.py`).

A move's gas takes constant time, and turns most bad batch moves down. The rest are timed from their first
changed position until the times rejoin the old ones, or until the move is sure to fail. Where lines idle
on purpose, the whole sequence is timed.
"""

import math
from typing import Any

from millwise.search.jit import Floats, Longs, inline, kernel
from millwise.search.moves import copy
from millwise.search.rng import Rng, allowance, uniform
from millwise.stages.common.search import GAIN
from millwise.stages.heat_treatment.arrays import BEST, CURRENT, TRIAL, Aim, Shop, State, Temperature
from millwise.stages.heat_treatment.moves import Move, between, gas_change, propose, write_trial
from millwise.stages.heat_treatment.timing import find_batches, retime, take_trial, time_whole
from millwise.stages.heat_treatment.trade_off.archive import Archive, offer, time_cost_to_beat


@kernel
def try_moves(
    shop: Shop, state: State, archive: Archive, aim: Aim, rng: Rng, moves: int, temperature: Temperature
) -> None:
    """Tries random moves on a settled walk, keeps its best, and offers the archive each one taken.

    With orders at temperature 0 it looks more inside batches, and offers the moves that it turns down too.
    """
    current, trial, best = state.totals[CURRENT], state.totals[TRIAL], _value(aim, state.totals[BEST])
    archiving, inner_share = len(archive.row) > 1, 0.2 if temperature.orders > 0 else 0.4
    for _ in range(moves):
        move = propose(shop, state, rng, inner_share)
        if not move.first:
            continue
        gas_rise = _price_gas(shop, state, aim, move)
        rebatches = abs(trial.changeover_gas - current.changeover_gas) > GAIN
        limit = allowance(rng, temperature.batches if rebatches else temperature.orders) + GAIN
        time_limit = limit - gas_rise
        if archiving and temperature.orders == 0:
            time_limit = max(time_limit, time_cost_to_beat(archive, trial.changeover_gas) - current.time_cost)
        if time_limit < -current.time_cost:
            continue
        first, stop = _time_move(shop, state, move, uniform(rng) < 0.3, time_limit)
        if archiving and trial.time_cost < math.inf:
            offer(archive, trial.time_cost, trial.changeover_gas + trial.holding_gas, state.trial)
        if _value(aim, trial) - _value(aim, current) > limit:
            copy(state.sequence, move.first, move.second_end, state.trial, move.first)
            continue
        if take_trial(shop, state, first, stop):
            find_batches(shop, state, move.first)
        if _value(aim, current) < best - GAIN:
            best, state.totals[BEST] = _value(aim, current), current
            copy(state.sequence, 0, len(state.sequence), state.best, 0)


@kernel
def price_places(
    shop: Shop, state: State, aim: Aim, begin: int, end: int, places: Longs, rises: Floats
) -> None:
    """What moving the run `[begin, end)` to each place adds to the value; infinite unless it is a new low."""
    limit = -GAIN
    for number in range(len(places)):
        move, rises[number] = between(begin, end, int(places[number]), int(places[number])), math.inf
        if move.first:
            _time_move(shop, state, move, False, limit - _price_gas(shop, state, aim, move))
            rise = _value(aim, state.totals[TRIAL]) - _value(aim, state.totals[CURRENT])
            copy(state.sequence, move.first, move.second_end, state.trial, move.first)
            if rise < limit:
                rises[number], limit = rise, rise - GAIN


@inline
def _gas_cost(aim: Aim, gas_nm3: float) -> float:
    return aim.gas_price * gas_nm3 + aim.excess_price * max(0.0, gas_nm3 - aim.cap_nm3)


@inline
def _value(aim: Aim, total: Any) -> float:
    return float(total.time_cost + _gas_cost(aim, total.changeover_gas + total.holding_gas))


@inline
def _price_gas(shop: Shop, state: State, aim: Aim, move: Move) -> float:
    """Totals the trial's changeover gas, and returns the least that the move adds to the cost of gas."""
    current, trial = state.totals[CURRENT], state.totals[TRIAL]
    trial.changeover_gas = current.changeover_gas + gas_change(shop, state, move)
    return _gas_cost(aim, trial.changeover_gas) - _gas_cost(aim, current.changeover_gas + current.holding_gas)


@inline
def _time_move(shop: Shop, state: State, move: Move, keep_turns: bool, limit: float) -> tuple[int, int]:
    """Makes the move in the trial, and returns the positions timed anew.

    The trial's time cost is exact, or else infinite because it rises by more than `limit`.
    """
    write_trial(shop, state, move, keep_turns)
    if shop.terms[0].idles:
        time_whole(shop, state, limit)
        return 1, len(state.sequence)
    rise, stop = retime(shop, state, move.first, move.second_end, limit)
    state.totals[TRIAL].time_cost = state.totals[CURRENT].time_cost + rise
    return move.first, stop
