"""Finds the best shifts of some events in time, where going beyond a lag between two of them has a price.

This is the dual of a least-cost circulation, which is solved in whole numbers.
"""

import math
from collections.abc import Sequence

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.circulation import least_cost_flows
from millwise.search.jit import Flags, Floats, Longs, kernel

ORIGIN = 0
"""The event that never moves."""
_TICKS_PER_MIN = 1e6
_PRICE_STEPS = 1e9
"""The highest price is this many units."""
_WINDOW = 1500
_OVERLAP = 300
_TRIED_EVENTS = 1000
"""Trials of charges times events."""
_SLIGHT = 1e-7
"""The least risk, which only breaks ties."""
_UNREACHED = -(2**62)


class Lags:
    def __init__(self) -> None:
        """Events are numbered from 1. Each needs a limit on how far it may move forward in time."""
        self._arcs: list[tuple[int, int, float, float]] = []
        self._charges: list[tuple[int, int, float, float, float, float]] = []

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

    def charge(
        self, event: int, other: int, free_min: float, cost: float, margin_min: float = 0.0, risk: float = 0.0
    ) -> None:
        """Like `price`, but once for any excess. Give the charges of a line in its order.

        One that is avoided should be avoided by the margin too. Having none is worth the share `risk` of it.
        """
        if cost > 0 and event != other:
            per_min = cost * max(risk, _SLIGHT) / max(margin_min, 1.0)
            self._charges.append((event, other, free_min, cost, free_min - margin_min, per_min))

    def best_shifts(self, times: Sequence[float]) -> Floats:
        """By event: of all the cheapest shifts, the earliest. `times` are those of the events from 1 on.

        Charges make the problem hard. Those that can be avoided for free become prices. Where events are
        few, it then tries to avoid each of the others, and to accept each of these.
        """
        arcs, charges = np.reshape(self._arcs, (-1, 4)), np.reshape(self._charges, (-1, 6))
        if not len(charges):
            return _cheapest_shifts(arcs, times)

        def shifts_avoiding(chosen: Flags, spread_min: Floats | float) -> tuple[float, Floats]:
            prices = np.column_stack([charges[:, :3], charges[:, 3] / spread_min])[chosen]
            margins = charges[:, [0, 1, 4, 5]]
            shifts = _cheapest_shifts(np.concatenate([arcs, prices, margins[chosen]]), times)
            priced = arcs[np.isfinite(arcs[:, 3])]
            cost = priced[:, 3] @ _excess(priced, shifts) + charges[:, 3] @ (_excess(charges, shifts) > EPS)
            return float(cost), shifts

        least, best = shifts_avoiding(self._avoidable(arcs, len(times) + 1), np.maximum(1.0, -charges[:, 2]))
        trials, tried, turn = _TRIED_EVENTS // len(times), 0, 0
        while turn < trials and tried < len(charges):
            chosen = _excess(charges, best) <= EPS
            chosen[turn % len(charges)] ^= True
            cost, shifts = shifts_avoiding(chosen, 1.0)
            tried, turn = tried + 1, turn + 1
            if cost < least - 1e-6:
                least, best, tried = cost, shifts, 0
        return best

    def _avoidable(self, arcs: Floats, count: int) -> Flags:
        """Which charges go if each event may be put off as far as that costs nothing."""
        binding = arcs[np.isinf(arcs[:, 3]) | (arcs[:, 1] == ORIGIN)]
        events, others = binding[:, :2].T.astype(np.int64)
        latest = (-_farthest(others, events, -_ticks(binding[:, 2].clip(0)), count) / _TICKS_PER_MIN).tolist()
        avoidable = []
        for event, other, free_min, *_ in self._charges:
            avoidable.append(latest[other] + free_min >= -EPS)
            if avoidable[-1]:
                latest[event] = min(latest[event], max(0.0, latest[other] + free_min))
        return np.array(avoidable)


def _excess(arcs: Floats, shifts: Floats) -> Floats:
    events, others = arcs[:, :2].T.astype(np.int64)
    return np.asarray(np.maximum(0.0, shifts[events] - shifts[others] - arcs[:, 2]))


def _ticks(minutes: Floats) -> Longs:
    return np.asarray(np.round(np.clip(minutes, -1e7, 1e7) * _TICKS_PER_MIN), np.int64)


def _cheapest_shifts(arcs: Floats, times: Sequence[float]) -> Floats:
    """The solver's time grows faster than the events do.

    So of many events, one window moves at a time, while earlier events stay and later ones move together.
    """
    (events, others), slacks, per_min = arcs[:, :2].T.astype(np.int64), _ticks(arcs[:, 2]), arcs[:, 3]
    ranks, shifts = np.zeros((2, len(times) + 1), np.int64)
    ranks[1 + np.argsort(times, kind="stable")] = np.arange(1, len(ranks))
    for first in range(0, max(1, len(times) - _OVERLAP), _WINDOW - _OVERLAP):
        groups = np.clip(ranks - first, ORIGIN, _WINDOW + 1)
        own = np.flatnonzero(groups[events] != groups[others])
        left = slacks[own] - shifts[events[own]] + shifts[others[own]]
        shifts += _solved(groups[events[own]], groups[others[own]], left, per_min[own], groups.max() + 1)[
            groups
        ]
    return np.asarray(shifts / _TICKS_PER_MIN)


def _solved(tails: Longs, heads: Longs, costs: Longs, prices: Floats, count: int) -> Longs:
    """In ticks."""
    firm = np.isinf(prices)
    prices = np.where(firm, 0.0, prices)
    capacities = np.ceil(prices * (_PRICE_STEPS / max(1e-9, prices.max(initial=0.0)))).astype(np.int64)
    capacities[firm] = capacities.sum() + 1
    # Of the limits between the same two events, only the tightest counts.
    order = np.lexsort((costs, firm, heads, tails))
    repeats = (np.diff(((tails * count + heads) * 2 + firm)[order], prepend=-1) == 0) & firm[order]
    tails, heads, costs, capacities = (a[order[~repeats]] for a in (tails, heads, costs, capacities))
    flows = least_cost_flows(tails, heads, capacities, costs, count)
    ahead, back = flows < capacities, flows > 0
    sources = np.concatenate([tails[ahead], heads[back]])
    targets = np.concatenate([heads[ahead], tails[back]])
    return _farthest(sources, targets, np.concatenate([-costs[ahead], costs[back]]), count)


def _farthest(sources: Longs, targets: Longs, lengths: Longs, count: int) -> Longs:
    """By event: the longest path to it from the `ORIGIN`."""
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
