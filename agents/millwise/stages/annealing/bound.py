"""A quick lower bound: each job as if it had its lines to itself, and the stringers that no order avoids."""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, inline, kernel
from millwise.stages.annealing.arrays import Shop
from millwise.stages.annealing.welds import misfits
from millwise.stages.arrays import job_cost, place


@kernel
def find_least_costs(shop: Shop, ends: Floats) -> None:
    """Fills `shop.least`, and the soonest that each job can end."""
    for coil in range(len(shop.jobs)):
        job, minutes = shop.jobs[coil], shop.step_min[coil] / shop.coils[coil].fastest
        start = end = np.inf
        for line in range(len(shop.free_at)):
            if shop.allowed[coil, line]:
                here = place(shop.calendar, line, max(job.ready, shop.free_at[line]), minutes)
                start, end = min(start, here[0]), min(end, here[1])
        earliness = job.early_per_min * (job.due - end) if job.early_per_min > 0 and end < job.due else 0.0
        ends[coil], shop.least[coil] = end, job_cost(job, start, end) - earliness


def timing_bound(shop: Shop) -> float:
    """What the service level and the makespan cost at the least."""
    limits, ends = shop.limits, np.zeros(len(shop.jobs))
    find_least_costs(shop, ends)
    late = int(np.count_nonzero(ends > shop.jobs["due"] + EPS))
    makespan = float(np.max(ends + shop.jobs["tail"], initial=limits.past_end))
    if len(ends):
        work_min = np.sum(shop.step_min / shop.coils["fastest"][: len(ends)])
        since = max(shop.free_at.min(), shop.jobs["ready"].min())
        makespan = max(makespan, float(since + work_min / len(shop.free_at) + shop.jobs["tail"].min()))
    return SERVICE_PRICE * max(0, late - limits.max_late) + limits.makespan_per_min * makespan


def fewest_stringers(shop: Shop) -> int:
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
    return max(0, int(runs) - int(np.count_nonzero(shop.allowed.any(axis=0))))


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
        coil = np.int64(by_width[rank])
        for later in range(rank + 1, len(by_width)):
            other = np.int64(by_width[later])
            if shop.coils[other].width_mm - shop.coils[coil].width_mm > shop.limits.width_mm:
                break
            if not misfits(shop, coil, other):
                component[_root(component, other)] = _root(component, coil)
                partners[coil], partners[other] = partners[coil] + 1, partners[other] + 1
                partner[coil], partner[other] = other, coil
    for coil in range(len(component)):
        component[coil] = _root(component, coil)
