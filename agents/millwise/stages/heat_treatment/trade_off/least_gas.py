"""The least gas that a single line's changeovers can burn: a shortest path through its recipes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints
from millwise.search.tsp import visits_along, with_detours
from millwise.stages.common.arrays import headed
from millwise.stages.common.prices import wanted_by
from millwise.stages.heat_treatment.arrays import Shop

_MOST_RECIPES = 15  # the path takes twice as long to find for each one more


class LeastGas(NamedTuple):
    least_nm3: float
    """No sequence burns less in changeovers."""
    sequence: Ints | None
    """One that burns just that, unless its detours need more orders of a recipe than there are."""


def least_gas(shop: Shop) -> LeastGas:
    """Going by way of a third recipe can burn less than a direct changeover, so the path may revisit."""
    kinds = shop.kind[: len(shop.jobs)]
    counts = np.bincount(kinds)
    recipes = len(counts)
    if len(shop.heads) > 2 or recipes > _MOST_RECIPES:
        return LeastGas(_cheapest_entries_nm3(shop, recipes), None)
    gas = shop.gas_nm3[: recipes + 1, : recipes + 1]
    least_nm3, path = _shortest_path(gas.tobytes(), recipes + 1, True)
    if (np.bincount(path) > counts).any():
        path = _shortest_path(gas.tobytes(), recipes + 1, False)[1]
    by_due = np.argsort(wanted_by(shop.jobs), kind="stable")
    batches = {
        kind: iter(np.array_split(by_due[kinds[by_due] == kind], path.count(kind))) for kind in range(recipes)
    }
    row = [job for kind in path for job in next(batches[kind]).tolist()]
    return LeastGas(least_nm3, headed([row, ()], len(row)))


def _cheapest_entries_nm3(shop: Shop, recipes: int) -> float:
    """Every recipe is entered from another one, but for those that the lines begin with."""
    entries = shop.gas_nm3[:recipes, :recipes] + np.diag(np.full(recipes, np.inf))
    lines = len(shop.heads) - 1
    return float(np.sort(entries.min(axis=0))[:-lines].sum())


@lru_cache(maxsize=16)  # a negotiation asks for the same recipes again and again
def _shortest_path(table: bytes, size: int, detours: bool) -> tuple[float, tuple[int, ...]]:
    """The cheapest path through all nodes of a square table, from its last node, which is left out."""
    cost = np.frombuffer(table).reshape(size, size).copy()
    cost[:, -1] = np.inf
    cost, onward = with_detours(cost, range(size - 1 if detours else 0), 1e-9)
    least, order = _held_karp(cost[-1, :-1], cost[:-1, :-1])
    return least, tuple(visits_along([size - 1, *order], onward))


def _held_karp(opening: Floats, cost: Floats) -> tuple[float, list[int]]:
    bits, subsets = 1 << np.arange(len(cost)), np.arange(1 << len(cost))
    least = np.full((len(subsets), len(cost)), np.inf)  # by the nodes visited, and the last of them
    least[bits, np.arange(len(cost))] = opening
    sizes = np.bitwise_count(subsets)
    for size in range(1, len(cost)):
        layer = subsets[sizes == size]
        for node, bit in enumerate(bits):
            without = layer[layer & bit == 0]
            least[without | bit, node] = (least[without] + cost[:, node]).min(axis=1)
    left, order = subsets[-1], [int(least[-1].argmin())]
    while left := left ^ bits[order[-1]]:
        order.append(int((least[left] + cost[:, order[-1]]).argmin()))
    return float(least[-1].min()), order[::-1]
