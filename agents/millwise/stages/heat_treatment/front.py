"""Searches the whole trade-off between hours late and gas."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.budget import Budget, cooled
from millwise.search.chance import new_rng
from millwise.search.jit import Floats, Ints
from millwise.stages.heat_treatment.archive import Archive, new_archive, offer
from millwise.stages.heat_treatment.arrays import CURRENT, Aim, Shop
from millwise.stages.heat_treatment.kernel import anneal
from millwise.stages.heat_treatment.search import changeover_price
from millwise.stages.heat_treatment.solution import gas_nm3, restart, timed

_CAPACITY = 200
_MOST_HOURS = 1e5  # a wider front comes from a pin or the service level, not from lateness
_LEVELS = 12  # of temperature, in one run
_DESCENT_SHARE = 0.25
_ROUNDS = 4  # between which the threads pool what they have found


class _Run(NamedTuple):
    """One short cooling towards one part of the front."""

    start: Ints
    aim: Aim
    hot: float
    cold: float
    moves: int

    def temperature(self, done: int) -> float:
        progress = done / (self.moves * (1 - _DESCENT_SHARE))
        return cooled(self.hot, self.cold, progress) if progress < 1 else 0.0


def in_hours_late(shop: Shop) -> Shop:
    """The same shop with a time cost of plain hours late. Pins and the service level still bind."""
    jobs, terms = shop.jobs.copy(), shop.terms.copy()
    jobs["late_per_min"], terms["makespan_per_min"] = 1 / 60, 0.0
    jobs["late_cost"] = jobs["need_per_min"] = jobs["early_per_min"] = 0.0
    terms["idles"] = terms["holding_nm3_per_min"] > 0
    return shop._replace(jobs=jobs, terms=terms, links=np.zeros_like(shop.links))


def search_front(shop: Shop, starts: Sequence[Ints], budget: Budget, seed: int) -> list[Ints]:
    """The non-dominated sequences found for a shop `in_hours_late`, the most timely first."""
    countdown, walk = budget.start(), timed(shop, starts[0])
    pool = new_archive(_CAPACITY, len(starts[0]))
    for start in starts:
        restart(shop, walk, start)
        offer(pool, float(walk.totals[CURRENT]["time_cost"]), gas_nm3(walk), start)
    for turn in range(_ROUNDS):
        share = countdown.left().share(1 / (_ROUNDS - turn if budget.moves is None else _ROUNDS))
        for archive in _explore_on_each_thread(shop, pool, share, seed, turn):
            for entry in range(archive.count[0]):
                offer(pool, archive.time_cost[entry], archive.gas_nm3[entry], archive.sequence(entry))
    # Gas saved by missing the service level is no choice that a planner has.
    kept = np.flatnonzero(pool.time_cost[: pool.count[0]] < pool.time_cost[0] + SERVICE_PRICE / 2)
    return [pool.sequence(entry) for entry in kept]


def _explore_on_each_thread(shop: Shop, pool: Archive, budget: Budget, seed: int, turn: int) -> list[Archive]:
    def explore(thread: int) -> Archive:
        archive, rng = Archive._make(array.copy() for array in pool), new_rng(seed, turn, thread)
        runs = _runs(shop, archive, Random(f"{seed} {turn} {thread}"))
        walk, run, done = timed(shop, pool.sequence(0)), None, 0
        for _, moves in budget.slices():
            while moves:
                if run is None or done >= run.moves:
                    run, done = next(runs), 0
                    restart(shop, walk, run.start)
                count = min(moves, math.ceil(run.moves / _LEVELS))
                anneal(shop, walk, archive, run.aim, rng, count, run.temperature(done))
                moves, done = moves - count, done + count
        return archive

    return budget.on_each_thread(explore)


def _runs(shop: Shop, archive: Archive, chance: Random) -> Iterator[_Run]:
    """Runs from the archive as it stands, which either roam or polish an entry within its gas."""
    size, delay_h = len(shop.jobs), changeover_price(shop, 0.0)
    changeover_nm3 = max(changeover_price(shop, 1.0) - delay_h, 1.0)
    polished: Counter[tuple[float, float]] = Counter()

    def spread(low: float, high: float) -> float:
        return low * math.pow(high / low, chance.random())

    while True:
        hours, gas = archive.time_cost[: archive.count[0]], archive.gas_nm3[: archive.count[0]]
        slope = min(hours[-1] - hours[0] + delay_h, _MOST_HOURS) / (gas[0] - gas[-1] + changeover_nm3)
        weights, choice = _weights(hours, gas), chance.random()
        points = list(zip(hours.round(3).tolist(), gas.round(3).tolist(), strict=True))
        if choice < 0.55:
            weights /= [(0.1 + polished[point]) ** 2 for point in points]
        (entry,) = chance.choices(range(len(gas)), weights.tolist())
        if choice < 0.55:
            polished[points[entry]] += 1
            aim = Aim(slope * 1e-4, float(gas[entry]), slope * 1e4)
            hot = delay_h * spread(0.01, 0.3 + polished[points[entry]])
            yield _Run(archive.sequence(entry), aim, hot, delay_h * 0.01, int(size * spread(60, 400)))
            continue
        if choice < 0.62:
            entry, aim = 0, Aim(slope * spread(1e-4, 0.1))
        elif choice < 0.66:
            entry, aim = len(gas) - 1, Aim(slope * spread(3, 100))
        elif choice < 0.8:
            aim = Aim(slope * spread(0.03, 10))
        else:
            cap = gas[entry] if chance.random() < 0.5 else gas[max(entry - 1, 0)] - 0.01
            aim = Aim(slope * spread(0.003, 0.3), float(cap), slope * spread(1, 30))
        hot = (delay_h + (aim.gas_price + aim.excess_price / 4) * changeover_nm3) * spread(0.1, 3)
        yield _Run(
            archive.sequence(entry), aim, hot, delay_h * spread(0.01, 0.1), int(size * spread(100, 600))
        )


def _weights(hours: Floats, gas: Floats) -> Floats:
    """How much is to be won at each entry: more beside a wide step of the front, and at its ends."""
    steps = np.diff(hours) / (hours[-1] - hours[0] + 1e-9) - np.diff(gas) / (gas[0] - gas[-1] + 1e-9)
    return np.concatenate([[0.2], steps]) + np.concatenate([steps, [0.1]])
