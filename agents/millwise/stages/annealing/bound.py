"""A quick lower bound: each job as if it had its lines to itself, and the stringers that no order avoids."""

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Ints, inline, kernel
from millwise.stages.annealing.arrays import AnnealingProblem, Shop, may_use, shop_of, whole
from millwise.stages.annealing.rules import report
from millwise.stages.annealing.welds import misfits
from millwise.stages.common.arrays import job_cost, place
from millwise.stages.common.checks import Work


@kernel
def find_least_costs(shop: Shop, ends: Floats) -> None:
    """Fills each job's `least`, and the soonest that each job can end."""
    for coil in range(shop.limits.jobs):
        job = shop.coils[coil]
        minutes = job.step_min / job.fastest
        start = end = np.inf
        for line in range(len(shop.calendar)):
            if may_use(job, line):
                here = place(
                    shop.calendar, line, max(job.ready, shop.coils[shop.limits.jobs + line].ready), minutes
                )
                start, end = min(start, here[0]), min(end, here[1])
        earliness = job.early_per_min * (job.due - end) if job.early_per_min > 0 and end < job.due else 0.0
        ends[coil], job.least = end, job_cost(job, start, end) - earliness


def priced_shop(problem: AnnealingProblem) -> Shop:
    """The problem's arrays, with each job's least cost."""
    shop = shop_of(problem)
    find_least_costs(shop, np.zeros(len(shop.jobs)))
    return shop


def unavoidable(problem: AnnealingProblem, shop: Shop) -> float:
    """The part of the value that the search leaves out: the past's stringers and the jobs' least costs."""
    past = report(Work(problem.settings, problem.specs, problem.past, problem.calendars, problem.now))
    return past.cost + float(shop.jobs["least"].sum())


def avoidable_bound(shop: Shop) -> float:
    """No layout has a lower `Timed.value`."""
    return _timing_bound(shop) + float(shop.limits["stringer_cost"]) * _fewest_stringers(shop)


def _timing_bound(shop: Shop) -> float:
    """What the service level and the makespan cost at the least."""
    limits, jobs, ends = shop.limits, shop.jobs, np.zeros(len(shop.jobs))
    find_least_costs(shop, ends)
    late = int(np.count_nonzero(ends > jobs["due"] + EPS))
    makespan = np.max(ends + jobs["tail"], initial=limits["past_end"])
    if len(jobs):
        since = max(shop.heads["ready"].min(), jobs["ready"].min())
        makespan = max(makespan, since + shop.shortest_min.sum() / len(shop.heads) + jobs["tail"].min())
    return float(SERVICE_PRICE * max(0, late - limits["max_late"]) + limits["makespan_per_min"] * makespan)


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
        coil = whole(by_width[rank])
        for later in range(rank + 1, len(by_width)):
            other = whole(by_width[later])
            if shop.coils[other].width_mm - shop.coils[coil].width_mm > shop.limits.width_mm:
                break
            if not misfits(shop, coil, other):
                component[_root(component, other)] = _root(component, coil)
                partners[coil], partners[other] = partners[coil] + 1, partners[other] + 1
                partner[coil], partner[other] = other, coil
    for coil in range(len(component)):
        component[coil] = _root(component, coil)
