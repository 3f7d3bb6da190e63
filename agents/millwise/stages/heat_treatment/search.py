"""Anneals for the least value."""

import math
import threading

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.jit import Ints
from millwise.search.rng import new_rng
from millwise.stages.heat_treatment.archive import new_archive
from millwise.stages.heat_treatment.arrays import BEST, Aim, Shop, Temperature, Walk
from millwise.stages.heat_treatment.kernel import anneal, settle
from millwise.stages.heat_treatment.solution import restart, timed, value_of

_HOT = (0.3, 2.0)  # the least and the most: a search gets as hot as it has the moves to cool from
_MOVES_PER_DEGREE = 3000  # for each job
_COLD = 0.015
_DESCENT_SHARE = 0.04
_MOVES_PER_S = 2e6  # roughly; it only shapes the cooling under a budget of seconds
_COOLING_MOVES = 1500  # times the jobs to the power of 1.5
_MOST_COOLINGS = 16


def changeover_price(shop: Shop, gas_price: float) -> float:
    """What a typical changeover costs in gas and in delay. Temperatures are shares of this."""
    jobs, recipes = shop.jobs, len(shop.gap_min) - len(shop.heads)
    pairs = max(1, recipes * (recipes - 1))
    gap_min = shop.gap_min[:recipes, :recipes].sum() / pairs + np.median(shop.lots["charging_min"])
    prices = jobs["late_per_min"] + jobs["need_per_min"] + jobs["early_per_min"]
    per_min = np.median(prices[prices > 0]) if prices.any() else 0.0
    delay = gap_min * (2 * per_min + shop.terms[0]["makespan_per_min"]) + np.median(jobs["late_cost"])
    return float(gas_price * shop.gas_nm3[:recipes, :recipes].sum() / pairs + delay)


def lower_value(
    shop: Shop, start: Ints, gas_price: float, budget: Budget, seed: int, heat: float, floor: float
) -> Walk:
    """The best that any thread finds from `start`. Small problems cool several times, each from the best."""
    aim, no_archive, proven = Aim(gas_price), new_archive(0, 0), threading.Event()
    scale = changeover_price(shop, gas_price)
    moves = budget.seconds * _MOVES_PER_S if budget.moves is None else budget.moves
    hot = heat * scale * float(np.clip(moves / (_MOVES_PER_DEGREE * len(start)), *_HOT))
    cold = min(hot, _COLD * scale)
    coolings = max(1, math.floor(min(_MOST_COOLINGS, moves / (_COOLING_MOVES * len(start) ** 1.5))))

    def search(thread: int) -> Walk:
        walk, rng, phase = timed(shop, start), new_rng(seed, thread), 0
        for spent, count in budget.slices():
            if proven.is_set() or value_of(walk, gas_price, BEST) <= floor + 1e-6:
                proven.set()
                break
            cooling, progress = divmod(min(spent / (1 - _DESCENT_SHARE), 1.0) * coolings, 1.0)
            if cooling > phase:
                phase = int(cooling)
                restart(shop, walk, walk.best)
            else:
                settle(shop, walk)  # sheds the rounding errors of running totals
            temperature = cooled(hot, cold, progress) if cooling < coolings else 0.0
            anneal(shop, walk, no_archive, aim, rng, count, Temperature(temperature, temperature))
        restart(shop, walk, walk.best)
        return walk

    walks = [timed(shop, start), *budget.on_each_thread(search)]
    return min(walks, key=lambda walk: round(value_of(walk, gas_price), 6))
