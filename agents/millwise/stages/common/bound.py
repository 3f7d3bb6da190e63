"""A lower bound on what the jobs' times cost, whatever their order."""

from typing import Any

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.stages.common.arrays import StageCase
from millwise.stages.common.problem import Problem
from millwise.stages.common.value import judged

_DUE_QUANTILES = np.linspace(0.05, 1.0, 20)


def past_cost(problem: Problem[Any, Any]) -> float:
    """The stage's own cost of all that has begun."""
    return judged(problem, problem.past).report.cost


def time_bound(
    case: StageCase[Any, Any],
    ends: Floats,
    since: float,
    work_min: Floats,
    lag_min: Floats | float = 0.0,
    makespan: float = 0.0,
) -> float:
    """No job ends before its entry in `ends`, and the makespan is at least that given.

    With all lines pooled into one that is free from `since`, a job holds it for `work_min`, and ends
    `lag_min` after that.
    """
    jobs, terms = case.jobs, case.terms
    late = ends > jobs["due"] + EPS
    cost = jobs["late_cost"][late].sum() + SERVICE_PRICE * max(0, late.sum() - terms.max_late)
    overdue = np.where(late, ends - jobs["due"], 0.0)
    cost += _queue_bound(overdue, work_min, jobs["due"] + EPS - lag_min - since, jobs["late_per_min"])
    overdue = np.maximum(0.0, ends - jobs["needed_by"])
    cost += _queue_bound(overdue, work_min, jobs["needed_by"] - lag_min - since, jobs["need_per_min"])
    busy_until = since + work_min.sum() + (lag_min + jobs["tail"]).min()
    makespan = max(makespan, terms.past_end, (ends + jobs["tail"]).max(), busy_until)
    return float(cost + terms.makespan_per_min * makespan)


def _queue_bound(overdue: Floats, work: Floats, due: Floats, price: Floats) -> float:
    """The greatest of three: each job alone; the most urgent ones by Smith's rule; and, at the least price,
    the k shortest jobs against the k-th due time."""
    priced = np.flatnonzero((price > 0) & np.isfinite(due))
    if not len(priced):
        return 0.0
    priced = priced[np.argsort(work[priced] / price[priced], kind="stable")]
    work, due, price = work[priced], due[priced], price[priced]
    alone = price * overdue[priced]
    urgent = due <= np.quantile(due, _DUE_QUANTILES)[:, None]
    by_smith = np.where(urgent, price * (np.cumsum(work * urgent, axis=1) - due), alone).sum(axis=1).max()
    by_length = price.min() * np.maximum(0.0, np.cumsum(np.sort(work)) - np.sort(due)).sum()
    return float(max(alone.sum(), by_smith, by_length))
