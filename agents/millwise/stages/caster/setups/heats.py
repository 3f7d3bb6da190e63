"""Parts each cast into the heats that leave the least surplus.

Heats follow from the order of the slabs, so the search never chooses them. Slab by slab, it finds the best
parting of the cast so far in which a heat ends with that slab.
"""

import numpy as np

from millwise.search.jit import Records, inline, part
from millwise.stages.caster.arrays import Shop

HEATS = np.dtype([("surplus", "f8"), ("heat_from", "i4")])
"""The price of that parting, and the first slot of its last heat. Slot 0 means the heat that has begun."""
_TIE = 1e-7


@inline
def _surplus_cost(shop: Shop, weight_t: float) -> float:
    return shop.surplus_cost * max(0.0, shop.heat_min_t - weight_t)


@part
def close_heat(shop: Shop, row: Records, line: int, k: int) -> float:
    """Fills in slot `k`, and returns what it adds to the price of its cast. That may be less than nothing."""
    slot, begun_t = row[k], shop.origins[line].heat_t
    family, weight_t, slot.surplus = shop.slabs[slot.job].family, 0.0, np.inf
    for first in range(k, slot.head - 1, -1):
        weight_t += shop.slabs[row[first].job].weight
        if first < k and (shop.slabs[row[first].job].family != family or weight_t > shop.heat_max_t):
            break
        cost = _surplus_cost(shop, weight_t) + (row[first - 1].surplus if first > slot.head else 0.0)
        if cost <= slot.surplus + _TIE:
            slot.surplus, slot.heat_from = cost, first
        goes_on = first == 1 and not row[1].opens and weight_t + begun_t <= shop.heat_max_t
        if goes_on and family == shop.origins[line].heat_family:
            cost = _surplus_cost(shop, weight_t + begun_t) - _surplus_cost(shop, begun_t)
            if cost <= slot.surplus + _TIE:
                slot.surplus, slot.heat_from = cost, 0
    return float(slot.surplus - (row[k - 1].surplus if k > slot.head else 0.0))


def heat_numbers(row: Records, highest: int) -> list[int]:
    """For a line's jobs: from 1 in each new cast, and on from `highest` in one that has begun."""
    firsts, begins, k = row["heat_from"].tolist(), [False] * len(row), len(row)
    while k > 0 and firsts[k - 1]:
        k = firsts[k - 1] - 1
        begins[k] = True
    numbers = []
    for opens, new in zip(row["opens"].tolist(), begins, strict=True):
        numbers.append(highest := 1 if opens else highest + new)
    return numbers
