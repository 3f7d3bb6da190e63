"""Drives every stage's simulated annealing: cycles, threads, budgets and cancellation.

A stage gives a function that cools one solution once. Threads share only what nobody writes to, and each has
its own random numbers, so a seed and a count of moves settle the result.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from millwise.search.budget import Budget, Countdown
from millwise.search.rng import Rng, new_rng

GAIN = 1e-6
"""The least fall in value that counts as one."""
_MOST_CYCLES = 1_000_000


class Solution(Protocol):
    @property
    def value(self) -> float:
        """Without the costs that no choice changes."""


SolutionT = TypeVar("SolutionT", bound=Solution)


def best_of(first: SolutionT, *others: SolutionT) -> SolutionT:
    """A gain that is only rounding changes nothing."""
    for other in others:
        first = other if other.value < first.value - GAIN else first
    return first


@dataclass
class Effort:
    """What one search may spend, and what it is after."""

    budget: Budget
    seed: int
    exploration: float = 1.0
    floor: float = -math.inf
    """No solution has a lower value, so the search ends there. One that proves a higher floor sets it."""

    def moves(self, per_s: float) -> float:
        """About how many moves each thread can make, at this speed."""
        return min(self.budget.seconds * per_s, 1e15 if self.budget.moves is None else self.budget.moves)

    def is_met(self, value: float) -> bool:
        return value <= self.floor + GAIN + 1e-9 * max(0.0, self.floor)


def cooled(hot: float, cold: float, progress: float) -> float:
    """The temperature of a geometric cooling, `progress` of the way from hot to cold."""
    return hot * math.pow(cold / hot, progress) if hot > 0 else 0.0


class Cooling(NamedTuple):
    """From `hot` to `cold`, and in the last share of the way, the `quench`, on to `frozen`."""

    hot: float
    cold: float
    quench: float = 0.0
    frozen: float = 0.0

    def at(self, progress: float) -> float:
        if progress < 1 - self.quench or not self.quench:
            return cooled(self.hot, self.cold, progress / (1 - self.quench))
        quenched = 1 - (1 - progress) / self.quench
        return cooled(self.cold, self.frozen, quenched) if self.frozen else self.cold * (1 - quenched)


class Cycle(NamedTuple):
    """One thread's turn."""

    number: int
    thread: int
    rng: Rng
    countdown: Countdown
    effort: Effort
    met: threading.Event
    """Set at the floor. Threads share it only under a time limit, where timing decides anyway."""

    @property
    def is_stopped(self) -> bool:
        """Whether the whole search ends before its budget does."""
        return self.met.is_set() or self.effort.budget.cancel.is_set()

    def reheat(self, factors: Sequence[float], every: int = 1) -> float:
        """The factors of the first temperature take turns."""
        return factors[self.number // every % len(factors)]

    def slices(
        self, best: Callable[[], float] | None, share: float = 1.0, first_moves: int = 16
    ) -> Iterator[tuple[float, int]]:
        """Spends a share of what is left. Yields progress and moves to make, until `best` is at the floor."""
        for step in self.countdown.take(share).slices(first_moves):
            if self.met.is_set():
                return
            yield step
            if best and self.effort.is_met(best()):
                self.met.set()


def anneal(
    start: SolutionT,
    effort: Effort,
    cool: Callable[[SolutionT, Cycle], SolutionT],
    cycles: float = 1,
    *,
    pooled: bool = False,
    continuous: bool = False,
) -> SolutionT:
    """The best solution of so many cycles on each thread. `cool` must leave the one that it gets as it is.

    A cycle starts from its thread's best; from the best of all threads if they are `pooled`; and from where
    the last one ended if they are `continuous` parts of one cooling.
    """
    count, budget = int(min(max(1, cycles), _MOST_CYCLES)), effort.budget
    began, shared = budget.clock(), threading.Event()
    threads = [
        (
            new_rng(effort.seed, n),
            Countdown(budget, began),
            shared if budget.moves is None else threading.Event(),
        )
        for n in range(budget.threads)
    ]

    def run(best: SolutionT, origin: SolutionT, numbers: range, thread: int) -> tuple[SolutionT, SolutionT]:
        rng, countdown, met = threads[thread]
        for number in numbers:
            if countdown.over or met.is_set() or effort.is_met(best.value):
                break
            share = countdown.take(1 / (count - number)).start()
            found = cool(origin, Cycle(number, thread, rng, share, effort, met))
            best = best_of(best, found)
            origin = found if continuous else best
        return best, origin

    best = origin = start
    for first in range(count if pooled else 1):
        if threads[0][1].over or effort.is_met(best.value):
            break
        ends = budget.on_each_thread(partial(run, best, origin, range(first, first + 1 if pooled else count)))
        best, origin = (best_of(*solutions) for solutions in zip(*ends, strict=True))
    return best
