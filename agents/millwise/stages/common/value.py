"""The number that an optimiser lowers, in plain Python. `prices.py` holds its twin for kernels."""

from collections.abc import Iterator
from typing import Any

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import Judgement
from millwise.stages.common.problem import PIN_PRICE, UNPLANNED_PRICE, Job, Problem


def places(schedule: Schedule, now: float) -> Iterator[tuple[Operation, str | None, bool]]:
    """Each operation still to run, the order before it among those, and whether it opens a campaign."""
    for operations in schedule.by_line.values():
        after, opened = None, set()
        for op in operations:
            if not op.has_begun(now):
                yield op, after, op.campaign is not None and op.campaign not in opened
                after = op.order
            opened.add(op.campaign)


def change_cost(problem: Problem[Any, Any], schedule: Schedule) -> float:
    """The price of every link of the published plan that the schedule breaks."""
    if not problem.links:
        return 0.0
    return sum(
        link.price
        for op, after, opens in places(schedule, problem.now)
        if (link := problem.links.get((op.order, op.number))) and link[:3] != (op.line, after, opens)
    )


def job_cost(job: Job[Any], start: float, end: float) -> float:
    waited = start - job.ready
    cost = job.wait_per_min * min(waited, job.wait_paid_min) + job.stock_per_min * waited
    cost = PIN_PRICE * waited if job.pinned and waited > EPS else cost
    if end > job.due + EPS:
        cost += job.late_cost + job.late_per_min * (end - job.due)
    elif job.early_per_min:
        cost += job.early_per_min * max(0.0, job.due - end)
    return cost + (job.need_per_min * (end - job.needed_by) if end > job.needed_by else 0.0)


def judged(problem: Problem[Any, Any], schedule: Schedule) -> Judgement:
    return Judgement(Work(problem.settings, problem.specs, schedule, problem.calendars, problem.now))


def value(problem: Problem[Any, Any], schedule: Schedule) -> float:
    """The stage's cost, the past's included, plus the jobs' prices, the makespan's and those of change."""
    verdict = judged(problem, schedule)
    total = verdict.report.cost + verdict.penalty + change_cost(problem, schedule)
    makespan, late = max((op.end for op in problem.past.operations), default=0.0), 0
    for job in problem.jobs:
        operations = [op for op in schedule.by_order.get(job.id, ()) if not op.has_begun(problem.now)]
        if not operations:
            total += UNPLANNED_PRICE
            continue
        end = operations[-1].end
        total += job_cost(job, operations[0].start, end)
        makespan, late = max(makespan, end + job.tail), late + (end > job.due + EPS)
    if problem.max_late is not None:
        total += SERVICE_PRICE * max(0, late - problem.max_late)
    return total + problem.makespan_per_min * makespan
