"""Searches the whole trade-off between hours late and gas."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.budget import Budget
from millwise.search.jit import Floats, Ints
from millwise.search.rng import new_rng
from millwise.stages.common.search import GAIN, cooled
from millwise.stages.heat_treatment.arrays import CURRENT, Aim, Case, Shop, Temperature
from millwise.stages.heat_treatment.bound import least_time_cost
from millwise.stages.heat_treatment.kernel import try_moves
from millwise.stages.heat_treatment.past import QuenchProblem
from millwise.stages.heat_treatment.search import changeover_price
from millwise.stages.heat_treatment.timing import gas_nm3, restart, timed
from millwise.stages.heat_treatment.trade_off.archive import Archive, new_archive, offer
from millwise.stages.heat_treatment.trade_off.least_gas import least_gas

_CAPACITY = (30, 200)  # the fewest and the most schedules kept
_OPERATIONS = 100_000  # in all of them together, since each has to be written out
_MOST_HOURS = 1e5  # a wider front comes from a pin or the service level, not from lateness
_LEVELS = 12  # of temperature, in one run
_DESCENT_SHARE = 0.25
_SHARES = (0.4, 0.25, 0.35)  # of the runs that refine, rebatch and explore
_ROUNDS = 4  # between which the threads pool what they have found


class _Run(NamedTuple):
    """One short cooling towards one part of the front."""

    start: Ints
    aim: Aim
    hot: float
    cold: float
    moves: int
    tidy: bool = False
    """Whether only the batches get hot."""

    def temperature(self, done: int) -> Temperature:
        progress = done / (self.moves * (1 - _DESCENT_SHARE))
        degrees = cooled(self.hot, self.cold, progress) if progress < 1 else 0.0
        return Temperature(degrees, 0.0 if self.tidy else degrees)


def in_hours_late(problem: QuenchProblem) -> Case:
    """The same problem with a time cost of plain hours late. Pins and the service level still bind."""
    prices = {"late_per_min": 1 / 60, "late_cost": 0.0, "need_per_min": 0.0, "early_per_min": 0.0}
    jobs = [job._replace(**prices) for job in problem.jobs]  # type: ignore[arg-type]
    return Case(replace(problem, jobs=jobs, links={}, makespan_per_min=0.0))


def search_front(case: Case, starts: Sequence[Ints], budget: Budget, seed: int) -> list[Ints]:
    """The non-dominated sequences found for a case `in_hours_late`, the most timely first."""
    countdown, shop, state = budget.start(), case.shop, timed(case, starts[0]).state
    pool = new_archive(int(np.clip(_OPERATIONS // len(shop.jobs), *_CAPACITY)), len(starts[0]))
    for start in starts:
        restart(shop, state, start)
        offer(pool, float(state.totals[CURRENT]["time_cost"]), gas_nm3(state), start)
    for turn in range(_ROUNDS):
        share = countdown.take(1 / (_ROUNDS - turn))
        for archive in _explore_on_each_thread(case, pool, share, seed, turn):
            for entry in range(archive.held[0]):
                offer(pool, archive.time_cost[entry], archive.gas_nm3[entry], archive.sequence(entry))
    # Gas saved by missing the service level is no choice that a planner has.
    kept = np.flatnonzero(pool.time_cost[: pool.held[0]] < pool.time_cost[0] + SERVICE_PRICE / 2)
    return [pool.sequence(entry) for entry in kept.tolist()]


def _explore_on_each_thread(case: Case, pool: Archive, budget: Budget, seed: int, turn: int) -> list[Archive]:
    shop = case.shop
    least_hours, least_nm3 = least_time_cost(case) + GAIN, least_gas(shop).least_nm3 + GAIN

    def explore(thread: int) -> Archive:
        archive, rng = Archive._make(array.copy() for array in pool), new_rng(seed, turn, thread)
        runs = _runs(shop, archive, Random(f"{seed} {turn} {thread}"))
        state, run, done = timed(case, pool.sequence(0)).state, None, 0
        for _, moves in budget.slices():
            if archive.time_cost[0] <= least_hours and archive.gas_nm3[0] <= least_nm3:
                break  # one schedule is proven best on both counts
            while moves:
                if run is None or done >= run.moves:
                    run, done = next(runs), 0
                    restart(shop, state, run.start)
                count = min(moves, math.ceil(run.moves / _LEVELS))
                try_moves(shop, state, archive, run.aim, rng, count, run.temperature(done))
                moves, done = moves - count, done + count
        return archive

    return budget.on_each_thread(explore)


def _runs(shop: Shop, archive: Archive, random: Random) -> Iterator[_Run]:
    """Endless runs, each planned from the archive as it then stands."""
    planner = _Planner(shop, archive, random)
    while True:
        (plan,) = random.choices((planner.refine, planner.rebatch, planner.explore), _SHARES)
        yield plan()


class _Planner:
    """Draws each run's aim and temperatures from wide ranges around the shop's own scales."""

    def __init__(self, shop: Shop, archive: Archive, random: Random) -> None:
        self.archive, self.random, self.jobs = archive, random, len(shop.jobs)
        self.delay_h = changeover_price(shop, 0.0)
        self.changeover_nm3 = max(changeover_price(shop, 1.0) - self.delay_h, 1.0)
        self.refined: Counter[tuple[float, float]] = Counter()

    def refine(self) -> _Run:
        """Seeks fewer hours late for an entry's gas. New entries come first."""
        hours, gas, slope = self._front()
        points = list(zip(hours.round(3).tolist(), gas.round(3).tolist(), strict=True))
        entry = self._draw(_weights(hours, gas) / [(0.1 + self.refined[point]) ** 2 for point in points])
        self.refined[points[entry]] += 1
        aim = Aim(slope * 1e-4, float(gas[entry]), slope * 1e4)
        hot = self.delay_h * self._spread(0.01, 0.3 + self.refined[points[entry]])
        return _Run(self.archive.sequence(entry), aim, hot, self.delay_h * 0.01, self._moves(60, 400))

    def rebatch(self) -> _Run:
        """Rearranges batches near an entry while their orders stay as they are.

        Where a run is hot enough to do that in two steps, the disorder inside its batches hides the gain.
        """
        hours, gas, slope = self._front()
        entry, aim = self._draw(_weights(hours, gas)), Aim(slope * self._spread(0.03, 2))
        hot = (self.delay_h + aim.gas_price * self.changeover_nm3) * self._spread(0.2, 2)
        return _Run(self.archive.sequence(entry), aim, hot, hot / 2, self._moves(100, 400), tidy=True)

    def explore(self) -> _Run:
        """Anneals for one end of the front, for a price of gas, or under a cap on gas that may be passed."""
        hours, gas, slope = self._front()
        entry, choice = self._draw(_weights(hours, gas)), self.random.random()
        if choice < 0.2:
            entry, aim = 0, Aim(slope * self._spread(1e-4, 0.1))
        elif choice < 0.28:
            entry, aim = len(gas) - 1, Aim(slope * self._spread(3, 100))
        elif choice < 0.58:
            aim = Aim(slope * self._spread(0.03, 10))
        else:
            cap = gas[entry] if choice < 0.75 else gas[max(entry - 1, 0)] - 0.01
            aim = Aim(slope * self._spread(0.003, 0.3), float(cap), slope * self._spread(1, 30))
        scale = self.delay_h + (aim.gas_price + aim.excess_price / 4) * self.changeover_nm3
        hot, cold = scale * self._spread(0.1, 3), self.delay_h * self._spread(0.01, 0.1)
        return _Run(self.archive.sequence(entry), aim, hot, cold, self._moves(100, 700))

    def _front(self) -> tuple[Floats, Floats, float]:
        """The entries' hours and gas, and the hours that one Nm³ buys between the two ends."""
        hours, gas = (
            column[: self.archive.held[0]] for column in (self.archive.time_cost, self.archive.gas_nm3)
        )
        width_h = min(hours[-1] - hours[0] + self.delay_h, _MOST_HOURS)
        return hours, gas, float(width_h / (gas[0] - gas[-1] + self.changeover_nm3))

    def _draw(self, weights: Floats) -> int:
        return self.random.choices(range(len(weights)), weights.tolist())[0]

    def _spread(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self.random.random())

    def _moves(self, fewest_per_job: int, most_per_job: int) -> int:
        return int(self.jobs * self._spread(fewest_per_job, most_per_job))


def _weights(hours: Floats, gas: Floats) -> Floats:
    """How much is to be won at each entry: more beside a wide step of the front, and at its ends."""
    steps = np.diff(hours) / (hours[-1] - hours[0] + 1e-9) - np.diff(gas) / (gas[0] - gas[-1] + 1e-9)
    weights: Floats = np.concatenate([[0.2], steps]) + np.concatenate([steps, [0.1]])
    return weights
