"""A quick lower bound: each job as if it had its lines to itself, and the stringers that no order avoids."""

import numpy as np

from millwise.search.jit import Ints, inline, kernel, wide
from millwise.stages.annealing.arrays import Case, Shop
from millwise.stages.annealing.modes.welds import misfits
from millwise.stages.common.bound import time_bound


def least_value(case: Case, _seconds: float) -> float:
    """Like `Timed.value`, above the jobs' least costs."""
    shop = case.shop
    since = max(shop.heads["ready"].min(), case.jobs["ready"].min())
    times = time_bound(case, case.soonest_ends, since, shop.shortest_min / len(case.lines))
    return max(
        0.0, times - float(shop.jobs["least"].sum())
    ) + case.settings.stringer.cost * _fewest_stringers(shop)


def _fewest_stringers(shop: Shop) -> int:
    """Every run of welded coils but the first on each line follows a stringer, so this counts runs.

    Coils that can be welded form a graph. A run stays inside one of its components and has two ends. A
    coil with one partner is an end, one with none is both, and of the coils whose only partner is the
    same coil, all but two are on their own.
    """
    jobs = len(shop.jobs)
    by_width = np.argsort(shop.coils["width_mm"][:jobs], kind="stable").astype(np.int32)
    component, partners, partner = np.arange(jobs, dtype=np.int32), *np.zeros((2, jobs), dtype=np.int32)
    _survey(shop, by_width, component, partners, partner)
    leaves = np.bincount(partner[partners == 1], minlength=jobs)
    ends = np.bincount(component, np.maximum(0, 2 - partners) + np.maximum(0, leaves - 2))
    runs = np.maximum(1, np.ceil(ends[np.unique(component)] / 2)).sum()
    lines = int(np.bitwise_or.reduce(shop.jobs["lines"].astype(np.uint64))).bit_count()
    return max(0, int(runs) - lines)


@inline
def _root(component: Ints, coil: int) -> int:
    while component[coil] != coil:
        component[coil] = component[component[coil]]
        coil = int(component[coil])
    return coil


@kernel
def _survey(shop: Shop, by_width: Ints, component: Ints, partners: Ints, partner: Ints) -> None:
    """Finds each job's component, its number of partners, and one of them."""
    for rank in range(len(by_width)):
        coil = wide(by_width[rank])
        for later in range(rank + 1, len(by_width)):
            other = wide(by_width[later])
            if shop.coils[other].width_mm - shop.coils[coil].width_mm > shop.terms.width_mm:
                break
            if not misfits(shop, coil, other):
                component[_root(component, other)] = _root(component, coil)
                partners[coil], partners[other] = partners[coil] + 1, partners[other] + 1
                partner[coil], partner[other] = other, coil
    for coil in range(len(component)):
        component[coil] = _root(component, coil)
