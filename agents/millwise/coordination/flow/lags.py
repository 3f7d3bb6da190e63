"""Finds the best shifts of some events in time, where going beyond a lag between two of them has a price.

This is the dual of a least-cost circulation, which OR-Tools solves in whole numbers.
"""

import math
from collections.abc import Sequence

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from millwise.search.jit import Floats, Longs, kernel

ORIGIN = 0
"""The event that never moves."""
_TICKS_PER_MIN = 1e6
_PRICE_STEPS = 1e9
"""The highest price is this many units."""
_WINDOW = 600
_OVERLAP = 150
_UNREACHED = -(2**62)


class Lags:
    def __init__(self) -> None:
        """Events are numbered from 1. Each needs a limit on how far it may move forward in time."""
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

    def best_shifts(self, times: Sequence[float]) -> Floats:
        """By event: of all the cheapest shifts, the earliest. `times` are those of the events from 1 on.

        The solver's time grows faster than the events do. So of many events, one window moves at a time,
        while earlier events stay and later ones move together.
        """
        events, others, free_min, per_min = np.reshape(self._arcs, (-1, 4)).T
        events, others = events.astype(np.int64), others.astype(np.int64)
        slacks = np.round(np.clip(free_min, -1e7, 1e7) * _TICKS_PER_MIN).astype(np.int64)
        ranks, shifts = np.zeros((2, len(times) + 1), np.int64)
        ranks[1 + np.argsort(times, kind="stable")] = np.arange(1, len(ranks))
        for first in range(0, max(1, len(times) - _OVERLAP), _WINDOW - _OVERLAP):
            groups = np.clip(ranks - first, ORIGIN, _WINDOW + 1)
            own = np.flatnonzero(groups[events] != groups[others])
            left = slacks[own] - shifts[events[own]] + shifts[others[own]]
            shifts += _solved(groups[events[own]], groups[others[own]], left, per_min[own])[groups]
        return np.asarray(shifts / _TICKS_PER_MIN)


def _solved(tails: Longs, heads: Longs, costs: Longs, prices: Floats) -> Longs:
    """In ticks. None moves if the numbers are out of the solver's range."""
    count, firm = _WINDOW + 2, np.isinf(prices)
    prices = np.where(firm, 0.0, prices)
    capacities = np.ceil(prices * (_PRICE_STEPS / max(1e-9, prices.max(initial=0.0)))).astype(np.int64)
    capacities[firm] = capacities.sum() + 1
    # Of the limits between the same two events, only the tightest counts.
    order = np.lexsort((costs, firm, heads, tails))
    repeats = (np.diff(((tails * count + heads) * 2 + firm)[order], prepend=-1) == 0) & firm[order]
    tails, heads, costs, capacities = (a[order[~repeats]] for a in (tails, heads, costs, capacities))
    solver = SimpleMinCostFlow()
    numbers = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    if solver.solve() != solver.OPTIMAL:
        return np.zeros(count, np.int64)
    flows = solver.flows(numbers)
    ahead, back = flows < capacities, flows > 0
    sources = np.concatenate([tails[ahead], heads[back]])
    targets = np.concatenate([heads[ahead], tails[back]])
    lengths = np.concatenate([-costs[ahead], costs[back]])
    order = np.argsort(sources, kind="stable")
    firsts = np.searchsorted(sources[order], np.arange(count + 1))
    shifts, work = np.full(count, _UNREACHED), np.zeros((2, count), np.int64)
    _longest_paths(firsts, targets[order], lengths[order], shifts, work[0], work[1])
    return shifts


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
