"""Anneals for the least value: how hot, and in how many cycles."""

from functools import partial

import numpy as np

from millwise.stages.common.prices import typical
from millwise.stages.common.rule_prices import typical_price
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal, best_of
from millwise.stages.heat_treatment.arrays import BEST, Aim, Case, Shop, Temperature
from millwise.stages.heat_treatment.kernel import try_moves
from millwise.stages.heat_treatment.timing import (
    Timed,
    settle,
    timed,
    value_of,
)
from millwise.stages.heat_treatment.trade_off.archive import new_archive
from millwise.stages.heat_treatment.trade_off.least_gas import least_gas

_HOT = (0.3, 2.0)  # the least and the most: a search gets as hot as it has the moves to cool from
_MOVES_PER_DEGREE = 3000  # for each job
_COLD, _QUENCH = 0.015, 0.04
_MOVES_PER_S = 2e6  # roughly; it only shapes the cooling under a budget of seconds
_COOLING_MOVES = 1500  # times the jobs to the power of 1.5
_MOST_COOLINGS = 16


def changeover_price(shop: Shop, gas_price: float) -> float:
    """What a typical changeover costs in gas and in delay. Temperatures are shares of this."""
    jobs, recipes = shop.jobs, len(shop.gap_min) - len(shop.heads)
    pairs = max(1, recipes * (recipes - 1))
    gap_min = shop.gap_min[:recipes, :recipes].sum() / pairs + np.median(shop.lots["charging_min"])
    prices = jobs["late_per_min"] + jobs["need_per_min"] + jobs["early_per_min"]
    per_min = typical(prices)
    delay = gap_min * (2 * per_min + shop.terms[0]["makespan_per_min"]) + np.median(jobs["late_cost"])
    rules = typical_price(shop.terms[0]["restart_cost"], shop.cells)
    return float(gas_price * shop.gas_nm3[:recipes, :recipes].sum() / pairs + delay + rules)


def searched(case: Case, start: Timed, effort: Effort) -> Timed:
    """Small problems cool several times, each from the best."""
    shop, aim, no_archive = case.shop, Aim(case.gas_price), new_archive(0, 0)
    if effort.exploration >= 1 and (frugal := least_gas(shop).sequence) is not None:
        start = best_of(start, timed(case, frugal))
    scale, moves, size = changeover_price(shop, case.gas_price), effort.moves(_MOVES_PER_S), len(shop.kind)
    hot = effort.exploration * scale * float(np.clip(moves / (_MOVES_PER_DEGREE * size), *_HOT))
    cooling = Cooling(hot, min(hot, _COLD * scale), _QUENCH)

    def cool(origin: Timed, cycle: Cycle) -> Timed:
        state = timed(case, origin.state.sequence).state
        for progress, count in cycle.slices(partial(value_of, state, case.gas_price, BEST)):
            settle(shop, state)  # sheds the rounding errors of running totals
            degrees = cooling.at(progress)
            try_moves(shop, state, no_archive, aim, cycle.rng, count, Temperature(degrees, degrees))
        return timed(case, state.best)

    return anneal(start, effort, cool, min(_MOST_COOLINGS, moves / (_COOLING_MOVES * size**1.5)))
