"""Iterated local search for the asymmetric travelling salesman problem.

A tour is an array of nodes, with each node's position beside it. The only move exchanges two neighbouring
stretches, which changes three arcs and reverses none; two of the new arcs come from lists of nearest
successors. It is found in constant time and made in the time of copying the two shortest of the tour's three
stretches. A kick reorders three stretches, which no single move undoes.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Floats, Ints, inline, kernel, part, wide
from millwise.search.moves import copy
from millwise.search.rng import Rng, allowance, below, short

_NEAREST = 10
_GAIN = 1e-7


class Walk(NamedTuple):
    costs: Floats
    nearest: Ints
    tour: Ints
    position: Ints
    accepted: Ints
    best: Ints
    spare: Ints
    pending: Ints
    """A stack of the nodes from which a move may gain; entry 0 is its height."""
    is_pending: Flags
    lengths: Floats
    """Of `accepted` and of `best`."""


def new_walk(costs: Floats, tour: Ints, nearest: Ints | None = None) -> Walk:
    size = len(costs)
    if nearest is None:
        ranked = np.argsort(costs + np.diag(np.full(size, np.inf)), axis=1, kind="stable")
        nearest = np.ascontiguousarray(ranked[:, : min(_NEAREST, size - 1)], np.int32)
    return Walk(
        costs,
        nearest,
        tour.copy(),
        np.argsort(tour).astype(np.int32),
        tour.copy(),
        tour.copy(),
        tour.copy(),
        np.array([size, *range(size)], np.int32),
        np.ones(size, np.bool_),
        np.full(2, costs[tour, np.roll(tour, -1)].sum()),
    )


@kernel
def kick_and_descend(walk: Walk, rng: Rng, kicks: int, temperature: float, enough: float) -> None:
    """Kicks and descends so many times, or until the best tour is no longer than `enough`."""
    size = len(walk.tour)
    for _ in range(kicks):
        if walk.lengths[1] <= enough:
            return
        if walk.pending[0] == 0:
            _kick(walk, rng)
        while walk.pending[0] > 0:
            node = walk.pending[walk.pending[0]]
            walk.pending[0] -= 1
            walk.is_pending[node] = False
            _improve_from(walk, node)
        length = walk.costs[walk.tour[size - 1], walk.tour[0]]
        for k in range(size - 1):
            length += walk.costs[walk.tour[k], walk.tour[k + 1]]
        if length <= walk.lengths[0] + allowance(rng, temperature):
            walk.lengths[0] = length
            copy(walk.tour, 0, size, walk.accepted, 0)
            if length < walk.lengths[1]:
                walk.lengths[1] = length
                copy(walk.tour, 0, size, walk.best, 0)
        else:
            for k in range(size):
                walk.tour[k], walk.position[walk.accepted[k]] = walk.accepted[k], k


@inline
def _wrap(k: int, size: int) -> int:
    return k - size if k >= size else k + size if k < 0 else k


@inline
def _improve_from(walk: Walk, a: int) -> None:
    """Looks for a gain in turning a, a2 .. b, b2 .. c, c2 into a, b2 .. c, a2 .. b, c2."""
    costs, tour, size = walk.costs, walk.tour, len(walk.tour)
    origin = _wrap(walk.position[a] + 1, size)
    a2, most, best_b, best_c = tour[origin], _GAIN, wide(0), wide(0)
    for i in range(walk.nearest.shape[1]):
        b2 = walk.nearest[a, i]
        first_gain = costs[a, a2] - costs[a, b2]
        if first_gain <= 0:
            break
        b, to_b2 = tour[_wrap(walk.position[b2] - 1, size)], _wrap(walk.position[b2] - origin, size)
        for j in range(walk.nearest.shape[1]):
            c2 = walk.nearest[b, j]
            second_gain = first_gain + costs[b, b2] - costs[b, c2]
            if second_gain <= 0:
                break
            to_c2 = _wrap(walk.position[c2] - origin, size)
            if to_c2 > to_b2:
                c = tour[_wrap(walk.position[c2] - 1, size)]
                gain = second_gain + costs[c, c2] - costs[c, a2]
                if gain > most + 1e-14 * second_gain:
                    most, best_b, best_c = gain, to_b2, to_c2
    if best_c > 0:
        _exchange(walk, origin, best_b, best_c - best_b)


@inline
def _kick(walk: Walk, rng: Rng) -> None:
    size = len(walk.tour)
    origin, longest = below(rng, size), max(1, (size - 1) // 3)
    first, second, third = short(rng, longest), short(rng, longest), short(rng, longest)
    if size > 2:
        _exchange(walk, origin, first, second)
    if size > 3 and below(rng, size) > 1:  # a tiny tour needs the odd single exchange to reach every order
        _exchange(walk, origin, first + second, third)


@part
def _exchange(walk: Walk, origin: int, first: int, second: int) -> None:
    """Exchanges the stretches of these lengths that follow each other from `origin`."""
    size = len(walk.tour)
    for cut in (origin, origin + first, origin + first + second):
        _note(walk, walk.tour[_wrap(cut - 1, size)])
        _note(walk, walk.tour[_wrap(cut, size)])
    # On a ring, exchanging any two of the three stretches gives the same tour.
    third = size - first - second
    if first > second and first > third:
        origin, first, second = _wrap(origin + first, size), second, third
    elif second > third:
        origin, first, second = _wrap(origin - third, size), third, first
    for k in range(first + second):
        walk.spare[k] = walk.tour[_wrap(origin + k, size)]
    for k in range(first + second):
        node, at = walk.spare[first + k if k < second else k - second], _wrap(origin + k, size)
        walk.tour[at], walk.position[node] = node, at


@inline
def _note(walk: Walk, node: int) -> None:
    if not walk.is_pending[node]:
        walk.is_pending[node] = True
        walk.pending[0] += 1
        walk.pending[walk.pending[0]] = node
