"""Simulated annealing over the lines, in cycles that each reheat the best layout so far.

A price for being late at all gives a search no slope to follow: a late coil may as well be very late, and
never comes back. So most cycles first cool with a small price for each minute late on top, and only then
settle under the true prices.
"""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.jit import Ints
from millwise.stages.annealing.arrays import Case, Shop
from millwise.stages.annealing.kernel import find_partners, try_moves
from millwise.stages.annealing.moves import Partners
from millwise.stages.annealing.timing import Timed, best_modes, loaded, timed
from millwise.stages.common.rule_prices import typical_price
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal, best_of

_PARTNERS = 24
# Temperatures, in typical costs: a cycle's first, where its settling begins, and its last.
_HOT, _WARM, _COLD = 0.25, 0.12, 0.07
_QUENCH = 0.15  # stringers are settled once it is cold; the quench is for the minutes
_GUIDED_SHARE = 0.8
_GUIDE = 0.15  # the guiding price of being late by a coil's length, in typical costs
_MOVES_PER_S = 1e6


def typical_cost(shop: Shop) -> float:
    """What a small step in the wrong direction costs: a stringer, or a typical job waiting for another."""
    jobs, terms = shop.jobs, shop.terms
    per_min = jobs["late_per_min"] + jobs["early_per_min"] + jobs["need_per_min"] + terms["makespan_per_min"]
    waiting = np.median(per_min * shop.shortest_min + jobs["late_cost"])
    return (
        float(max(terms["stringer_cost"], waiting / 4, typical_price(terms["restart_cost"], shop.cells) / 2))
        or 1.0
    )


def partners_of(shop: Shop, start: Timed, jobs: Ints) -> Partners:
    """Only these jobs get partners."""
    size = len(shop.jobs)
    partners = Partners(np.zeros((size, _PARTNERS), dtype=np.int32), np.zeros(size, dtype=np.int32))
    by_time = np.argsort(start.placed["start"], kind="stable").astype(np.int32)
    find_partners(shop, by_time, np.argsort(by_time).astype(np.int32)[jobs], partners)
    return partners


def searched(case: Case, start: Timed, effort: Effort) -> Timed:
    shop, unit = case.shop, typical_cost(case.shop)
    guided = _guided_shop(shop, unit) if effort.exploration else None

    def cool(origin: Timed, cycle: Cycle) -> Timed:
        # Where many coils must be late the guide misleads, so every third cycle goes without.
        if guided is None or cycle.number % 3 == 1:
            return _cool(case, shop, origin, cycle, unit, _HOT)
        shaped = _cool(case, guided, origin, cycle, unit, _HOT, _GUIDED_SHARE)
        return best_of(shaped, _cool(case, shop, shaped, cycle, unit, _WARM))

    cycle_moves = 10_000 + 2000 * len(case.jobs) ** 1.5  # beyond this, several cycles do better than one
    return anneal(start, effort, cool, effort.moves(_MOVES_PER_S) / cycle_moves)


def _guided_shop(shop: Shop, unit: float) -> Shop | None:
    counted = (shop.jobs["late_cost"] > 0) | (shop.terms["max_late"] < len(shop.jobs))
    if not counted.any():
        return None
    guided = shop._replace(coils=shop.coils.copy())
    guided.jobs["late_per_min"] += counted * _GUIDE * unit / np.median(shop.shortest_min)
    return guided


def _cool(
    case: Case, shop: Shop, start: Timed, cycle: Cycle, unit: float, hot: float, share: float = 1.0
) -> Timed:
    """One cooling under this shop's prices. The result has its true value."""
    everyone, exploration = np.arange(len(shop.jobs), dtype=np.int32), cycle.effort.exploration
    state, partners = loaded(shop, start.layout.sequence, start.horizon), partners_of(shop, start, everyone)
    best, totals = (start.layout.sequence.copy(), state.positions["cut"].astype(np.int32)), state.totals
    totals["service_price"] = 2 * unit if exploration else SERVICE_PRICE
    cold = unit * min(exploration * hot / 2, _COLD)
    cooling = Cooling(unit * exploration * hot, cold, _QUENCH if shop is case.shop else 0.0, cold / 20)
    for progress, moves in cycle.slices(lambda: totals["best"], share, first_moves=4):
        try_moves(shop, state, partners, everyone, best, cycle.rng, cooling.at(progress), moves)
        if exploration:
            # The price keeps the search at the edge of the service level, which it may cross.
            price = totals["service_price"] * (1.5 if totals["late"] > shop.terms["max_late"] else 0.9)
            totals["service_price"] = min(SERVICE_PRICE, max(unit / 2, price))
    return timed(case.shop, best_modes(shop, *best))
