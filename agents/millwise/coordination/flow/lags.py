"""Finds the best shifts of some events in time, where going beyond a lag between two of them has a price.

This is the dual of a least-cost circulation, which OR-Tools solves in whole numbers.
"""

import math

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from millwise.search.jit import Floats, Longs, kernel

ORIGIN = 0
"""The event that never moves."""
_TICKS_PER_MIN = 1e6
_PRICE_STEPS = 1e9
"""The highest price is this many units."""
_UNREACHED = -(2**62)


class Lags:
    def __init__(self, events: int) -> None:
        """Events are numbered from 1. Each needs a limit on how far it may move forward in time."""
        self._count = events + 1
        self._arcs: list[tuple[int, int, float, float]] = []

    def price(self, event: int, other: int, free_min: float, per_min: float) -> None:
        """Charges for each minute by which `event` is put off more than `other` is, beyond `free_min`."""
        if per_min > 0 and free_min < math.inf and event != other:
            self._arcs.append((event, other, free_min, per_min))

    def limit(self, event: int, other: int, most_min: float) -> None:
        """`event` is put off by at most this much more than `other`. Moving nothing is always allowed."""
        self.price(event, other, max(0.0, most_min), math.inf)

    def tie(self, event: int, other: int) -> None:
        self.limit(event, other, 0.0)
        self.limit(other, event, 0.0)

    def best_shifts(self) -> Floats:
        """By event: of all the cheapest shifts, the earliest. None moves if the numbers are out of range."""
        arcs = np.reshape(self._arcs, (-1, 4)).T
        tails, heads, firm = arcs[0].astype(np.int64), arcs[1].astype(np.int64), np.isinf(arcs[3])
        costs = np.round(np.clip(arcs[2], -1e7, 1e7) * _TICKS_PER_MIN).astype(np.int64)
        prices = np.where(firm, 0.0, arcs[3])
        capacities = np.ceil(prices * (_PRICE_STEPS / max(1e-9, prices.max(initial=0.0)))).astype(np.int64)
        capacities[firm] = capacities.sum() + 1
        solver = SimpleMinCostFlow()
        numbers = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        if solver.solve() != solver.OPTIMAL:
            return np.zeros(self._count)
        flows = solver.flows(numbers)
        ahead, back = flows < capacities, flows > 0
        sources = np.concatenate([tails[ahead], heads[back]])
        targets, lengths = (
            np.concatenate([heads[ahead], tails[back]]),
            np.concatenate([-costs[ahead], costs[back]]),
        )
        order = np.argsort(sources, kind="stable")
        firsts = np.searchsorted(sources[order], np.arange(self._count + 1))
        shifts, work = np.full(self._count, _UNREACHED), np.zeros((2, self._count), np.int64)
        _longest_paths(firsts, targets[order], lengths[order], shifts, work[0], work[1])
        return np.asarray(shifts / _TICKS_PER_MIN)


@kernel
def _longest_paths(
    firsts: Longs, targets: Longs, lengths: Longs, reached: Longs, queue: Longs, queued: Longs
) -> None:
    """From the `ORIGIN`. No circle has a positive length."""
    reached[ORIGIN], queue[0], front, back = 0, ORIGIN, 0, 1
    while front < back:
        event, front = queue[front % len(queue)], front + 1
        queued[event] = 0
        for arc in range(firsts[event], firsts[event + 1]):
            target = targets[arc]
            if reached[event] + lengths[arc] > reached[target]:
                reached[target] = reached[event] + lengths[arc]
                if not queued[target]:
                    queue[back % len(queue)], queued[target], back = target, 1, back + 1
