"""Picking the points that best show a trade-off between two figures, both the lower the better."""

import math
from collections.abc import Sequence

import numpy as np

_MARGIN = 0.1  # the reference point lies this share of the front's extent beyond its ends


def non_dominated(points: Sequence[tuple[float, float]]) -> list[int]:
    """The indices of the points that no other beats, by their first coordinate. Of equals, the first."""
    front, lowest = [], math.inf
    for index in sorted(range(len(points)), key=lambda index: tuple(points[index])):
        if points[index][1] < lowest:
            front.append(index)
            lowest = points[index][1]
    return front


def choose(points: Sequence[tuple[float, float]], count: int) -> list[int]:
    """The indices of at most `count` non-dominated points, sorted by the first coordinate.

    They include both ends and, among such choices, have the greatest hypervolume: with the ends fixed,
    that depends neither on the reference point nor on the units. A count of 1 gives the point that
    alone dominates the most.
    """
    front = non_dominated(points)
    if count >= len(front) or count < 1:
        return front[: max(count, 0)]
    x, y = np.array([points[index] for index in front], dtype=np.float64).T
    x, y = (x - x[0]) / (x[-1] - x[0]), (y - y[-1]) / (y[0] - y[-1])
    if count == 1:
        return [front[int(np.argmax((1 + _MARGIN - x) * (1 + _MARGIN - y)))]]
    # A shortest path of `count` points: going from a to b leaves the strip below a undominated.
    strip = np.where(np.tri(len(x), dtype=np.bool_), np.inf, (x[None, :] - x[:, None]) * y[:, None])
    area, previous = strip[0], []
    for _ in range(count - 2):
        through = area[:, None] + strip
        previous.append(through.argmin(axis=0))
        area = through.min(axis=0)
    chosen = [len(front) - 1]
    for before in reversed(previous):
        chosen.append(int(before[chosen[-1]]))
    return [front[position] for position in (0, *reversed(chosen))]
