"""Simulated annealing over the lines, in rounds that each reheat the best layout so far.

A price for being late at all gives a search no slope to follow: a late coil may as well be very late, and
never comes back. So most rounds first cool with a small price for each minute late on top, and only then
settle under the true prices.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.budget import Budget, cooled
from millwise.search.jit import Ints
from millwise.search.rng import Rng, new_rng
from millwise.stages.annealing import kernel
from millwise.stages.annealing.arrays import ANY, Shop
from millwise.stages.annealing.layout import Timed, best_modes, better, loaded, timed
from millwise.stages.annealing.lines import Lines
from millwise.stages.annealing.moves import Partners

_PARTNERS = 24
# Temperatures, in typical costs: a round's first, where its settling begins, and its last.
_HOT, _WARM, _COLD = 0.25, 0.12, 0.07
_QUENCH_FROM = 0.85
_GUIDED_SHARE = 0.8
_GUIDE = 0.15  # the guiding price of being late by a coil's length, in typical costs
_MOVES_PER_S = 1e6
CLOSE = 1e-6


def search(
    shop: Shop, start: Timed, budget: Budget, seed: tuple[int, int], heat: float, goal: float
) -> Timed:
    """The best that any thread finds, or else `start`. It ends early at the value `goal`."""
    countdown = budget.start()
    if start.value <= goal + CLOSE or countdown.over:
        return start
    shared = _Search(shop, heat, goal, typical_cost(shop), reproducible=budget.moves is not None)
    found = budget.on_each_thread(lambda thread: shared.run(start, countdown.left(), new_rng(*seed, thread)))
    return min(found, key=lambda result: result.value)


def round_seconds(jobs: int) -> float:
    """About the time beyond which several rounds do better than one long one."""
    return 0.01 + 2e-3 * math.pow(jobs, 1.5)


def typical_cost(shop: Shop) -> float:
    """What a small step in the wrong direction costs: a stringer, or a typical job waiting for another."""
    jobs, limits = shop.jobs, shop.limits
    per_min = jobs["late_per_min"] + jobs["early_per_min"] + jobs["need_per_min"] + limits["makespan_per_min"]
    waiting = np.median(per_min * shop.shortest_min + jobs["late_cost"])
    return float(max(limits["stringer_cost"], waiting / 4)) or 1.0


def partners_of(shop: Shop, start: Timed, jobs: Ints) -> Partners:
    """Only these jobs get partners."""
    size = len(shop.jobs)
    partners = Partners(np.zeros((size, _PARTNERS), dtype=np.int32), np.zeros(size, dtype=np.int32))
    by_time = np.argsort(start.placed["start"], kind="stable").astype(np.int32)
    kernel.find_partners(shop, by_time, np.argsort(by_time).astype(np.int32)[jobs], partners)
    return partners


@dataclass(frozen=True)
class _Search:
    """What the threads share."""

    shop: Shop
    heat: float
    goal: float
    unit: float
    reproducible: bool
    """Then no thread stops because another has reached the goal."""
    reached: list[bool] = field(default_factory=list)

    def run(self, best: Timed, budget: Budget, rng: Rng) -> Timed:
        guided = self._guided_shop()
        for number, share in enumerate(_rounds(budget, len(self.shop.jobs))):
            countdown, start, hot = share.start(), best, _HOT
            # Where many coils must be late the guide misleads, so every third round goes without.
            if guided is not None and number % 3 != 1:
                start, hot = self._cool(guided, start, share.share(_GUIDED_SHARE), rng, _HOT), _WARM
                best = better(best, start)
                share = replace(countdown.left(), moves=share.share(1 - _GUIDED_SHARE).moves)
            if not self._is_over(best.value):
                best = better(best, self._cool(self.shop, start, share, rng, hot))
            if self._is_over(best.value):
                break
        return best

    def _is_over(self, value: float) -> bool:
        if value <= self.goal + CLOSE:
            self.reached.append(True)
            return True
        return bool(self.reached) and not self.reproducible

    def _guided_shop(self) -> Shop | None:
        shop = self.shop
        if not self.heat or not (shop.limits["late_steps"] or shop.limits["max_late"] < ANY):
            return None
        guided = shop._replace(coils=shop.coils.copy())
        counted = (shop.jobs["late_cost"] > 0) | (shop.limits["max_late"] < ANY)
        guided.jobs["late_per_min"] += counted * _GUIDE * self.unit / np.median(shop.shortest_min)
        return guided

    def _cool(self, shop: Shop, start: Timed, budget: Budget, rng: Rng, hot: float) -> Timed:
        """One cooling under this shop's prices. The result has its true value."""
        countdown, everyone = budget.start(), np.arange(len(shop.jobs), dtype=np.int32)
        lines, partners = (
            loaded(shop, start.layout.sequence, start.horizon),
            partners_of(shop, start, everyone),
        )
        best = start.layout.sequence.copy(), lines.seats["cut"].astype(np.int32)
        lines.totals["service_price"] = 2 * self.unit if self.heat else SERVICE_PRICE
        hot, cold = self.unit * self.heat * hot, self.unit * min(self.heat * hot / 2, _COLD)
        for progress, moves in countdown.left().slices(first_moves=4):
            temperature = (_quenched if shop is self.shop else cooled)(hot, cold, progress)
            kernel.anneal(shop, lines, partners, everyone, best, rng, temperature, moves)
            if self._is_over(lines.totals["best"]):
                break
            if self.heat:
                self._steer_service_price(lines)
        return timed(self.shop, best_modes(shop, *best))

    def _steer_service_price(self, lines: Lines) -> None:
        """Keeps the search at the edge of the service level, so that it can cross layouts that miss it."""
        factor = 1.5 if lines.totals["late"] > self.shop.limits["max_late"] else 0.9
        price = lines.totals["service_price"] * factor
        lines.totals["service_price"] = min(SERVICE_PRICE, max(self.unit / 2, price))


def _quenched(hot: float, cold: float, progress: float) -> float:
    """A round's last cooling. Stringers are settled once it is cold; the quench is for the minutes."""
    if progress < _QUENCH_FROM:
        return cooled(hot, cold, progress / _QUENCH_FROM)
    return cooled(cold, cold / 20, (progress - _QUENCH_FROM) / (1 - _QUENCH_FROM))


def _rounds(budget: Budget, jobs: int) -> Iterator[Budget]:
    """Shares the budget out evenly, in as many whole rounds as it holds."""
    countdown, seconds = budget.start(), round_seconds(jobs)
    rounds = None if budget.moves is None else max(1, int(budget.moves / _MOVES_PER_S / seconds))
    for _ in count() if rounds is None else range(rounds):
        if countdown.over:
            return
        left = countdown.left()
        if rounds is not None:
            yield replace(left, moves=budget.share(1 / rounds).moves)
        elif left.seconds < 2 * seconds:
            yield left
            return
        else:
            yield replace(left, seconds=seconds)
