"""What lateness, earliness, pins and change cost, for kernels and for arrays. `value.py` is the reference."""

import math
from typing import Any

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Records, inline
from millwise.stages.common.problem import PIN_PRICE


@inline
def is_late(job: Any, end: float) -> Any:
    return end > job.due + EPS


@inline
def start_cost(job: Any, start: float) -> Any:
    """Of a missed pin, and of waiting."""
    waited = start - job.ready
    if job.pinned and waited > EPS:
        return PIN_PRICE * waited
    return job.wait_per_min * min(waited, job.wait_paid_min) + job.stock_per_min * waited


@inline
def job_cost(job: Any, start: float, end: float) -> float:
    """What a `JOB` costs if it runs from `start` to `end`. `plan_cost` comes on top."""
    cost: float = start_cost(job, start)
    if is_late(job, end):
        cost += job.late_cost + job.late_per_min * (end - job.due)
    elif job.early_per_min > 0 and end < job.due:
        cost += job.early_per_min * (job.due - end)
    if end > job.needed_by:
        cost += job.need_per_min * (end - job.needed_by)
    return cost


@inline
def delay_price(job: Any, start: float, end: float) -> Any:
    """What one more minute's delay adds to `job_cost`, earliness aside."""
    price = job.late_per_min * is_late(job, end) + job.need_per_min * (end > job.needed_by)
    price += job.stock_per_min + job.wait_per_min * (start - job.ready < job.wait_paid_min)
    return price + PIN_PRICE * (job.pinned and start > job.ready + EPS)


@inline
def link_cost(link: Any, line: int, after: int, opens: bool) -> float:
    """A `LINK`'s price, unless it keeps its line, the job before it and its role in the campaign."""
    return 0.0 if link.after == after and link.line == line and link.opens == opens else link.price


@inline
def plan_cost(terms: Any, makespan: float, late: int) -> Any:
    """The price of the makespan, and of the late jobs beyond the service level."""
    return terms.makespan_per_min * makespan + SERVICE_PRICE * max(0, late - terms.max_late)


def lateness_costs(jobs: Records, ends: Floats) -> Floats:
    """`job_cost` without pins and earliness, for arrays of jobs, of ends, or of both."""
    over = np.maximum(0.0, ends - jobs["due"])
    costs: Floats = (over > EPS) * (jobs["late_cost"] + jobs["late_per_min"] * over)
    costs += jobs["need_per_min"] * np.maximum(0.0, ends - jobs["needed_by"])
    return costs


def off_pin(jobs: Records, starts: Floats) -> Flags:
    """Which jobs are pinned, and start later than that."""
    return np.asarray(jobs["pinned"] & (starts > jobs["ready"] + EPS))


def wanted_by(jobs: Records) -> Floats:
    """The earlier of each job's two due times."""
    return np.asarray(np.minimum(jobs["due"], jobs["needed_by"]))


def typical(values: Floats, ceiling: float = math.inf) -> float:
    """The median of the values between nothing and the ceiling; 0 if there are none."""
    values = values[(values > 0) & (values < ceiling)]
    return float(np.median(values)) if len(values) else 0.0
