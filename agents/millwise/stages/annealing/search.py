"""Simulated annealing over the lines: its temperatures, its rounds, and the price of the service level."""

import math
import os

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.budget import Budget, cooled
from millwise.search.chance import new_rng
from millwise.search.jit import Ints
from millwise.stages.annealing import kernel
from millwise.stages.annealing.arrays import Shop
from millwise.stages.annealing.layout import Timed, best_modes, loaded, timed
from millwise.stages.annealing.lines import Lines
from millwise.stages.annealing.moves import Partners

_PARTNERS = 24
_HOT, _COLD = float(os.environ.get("HOT", 0.3)), float(os.environ.get("COLD", 0.06))
_ROUNDS = int(os.environ.get("ROUNDS", 1))
_CLOSE = 1e-6


def search(
    shop: Shop, start: Timed, budget: Budget, seed: tuple[int, ...], heat: float, goal: float
) -> Timed:
    """The best that any thread finds, or else `start`. It ends early at the value `goal`."""
    countdown = budget.start()
    everyone = np.arange(len(shop.jobs), dtype=np.int32)
    partners = partners_of(shop, start, everyone)
    unit = typical_cost(shop)
    reached: list[bool] = []

    def on_one_thread(thread: int) -> Timed:
        lines, rng = loaded(shop, start.layout.sequence, start.horizon), new_rng(*seed, thread)
        best = start.layout.sequence.copy(), lines.cut.copy()
        lines.totals["service_price"] = 2 * unit if heat else SERVICE_PRICE
        tot = 0
        for progress, moves in countdown.left().slices():
            if lines.totals["best"][0] <= goal + _CLOSE:
                reached.append(True)
                break
            if reached and budget.moves is None:
                break
            temperature = cooled(heat * _HOT * unit, min(heat * _HOT, _COLD) * unit, progress * _ROUNDS % 1)
            kernel.anneal(shop, lines, partners, everyone, best, rng, temperature, moves)
            if os.environ.get("TRACE") and int(progress * 20) >= len(locals().setdefault("tr", [])):
                locals()["tr"].append(1)
                print(f"{temperature:.3f} {tot / 1e6:.1f}M", lines.totals)
            tot += moves
            _steer_service_price(shop, lines, unit)
        return timed(shop, best_modes(shop, *best))

    return min(start, *budget.on_each_thread(on_one_thread), key=lambda result: result.value)


def partners_of(shop: Shop, start: Timed, jobs: Ints) -> Partners:
    """Only these jobs get partners."""
    count = len(shop.jobs)
    partners = Partners(np.zeros((count, _PARTNERS), dtype=np.int32), np.zeros(count, dtype=np.int32))
    by_time = np.argsort(start.placed["start"], kind="stable").astype(np.int32)
    kernel.find_partners(shop, by_time, np.argsort(by_time).astype(np.int32)[jobs], partners)
    return partners


def typical_cost(shop: Shop) -> float:
    """What a small step in the wrong direction costs: a stringer, or a typical job waiting for another."""
    jobs, limits = shop.jobs, shop.limits
    minutes = float(np.median(shop.step_min / shop.coils["fastest"][: len(jobs)]))
    per_min = jobs["late_per_min"] + jobs["early_per_min"] + jobs["need_per_min"] + limits.makespan_per_min
    waiting = float(np.median(per_min * minutes + jobs["late_cost"]))
    return max(limits.stringer_cost, waiting / 4) or 1.0


def _steer_service_price(shop: Shop, lines: Lines, unit: float) -> None:
    """Keeps the search at the edge of the service level, so that it can pass through plans that miss it."""
    totals = lines.totals[0]
    factor = 1.5 if totals["late"] > shop.limits.max_late else 0.9
    totals["service_price"] = min(SERVICE_PRICE, max(unit / 2, totals["service_price"] * factor))
