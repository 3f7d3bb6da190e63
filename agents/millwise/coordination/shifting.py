"""What a repair may ask of its optimiser, given what plain shifting would have done.

A stop delays a run of orders together, and the next stage can take them late in the same order. Charged for
each order's delay, a repair would break up casts and blocks to win back minutes that are lost anyway, and
hand the next stage its orders in a new sequence. So the times after shifting count as given, and the next
stage's needs only guard against making them worse.
"""

from dataclasses import replace
from typing import Any

from millwise.coordination.problems import DEADLINE_PRICE
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.problem import Job, Problem


def has_needs(problem: Problem[Any, Any]) -> bool:
    return any(_is_needed(job) for job in problem.jobs)


def without_needs(problem: Problem[Any, Any]) -> Problem[Any, Any]:
    jobs = [job._replace(need_per_min=0.0) if _is_needed(job) else job for job in problem.jobs]
    return replace(problem, jobs=jobs)


def after_shifting(problem: Problem[Any, Any], shifted: Schedule) -> Problem[Any, Any]:
    """No order is needed sooner than it ends in `shifted`."""
    planned = shifted.by_order
    jobs = [
        job._replace(needed_by=max(job.needed_by, planned[job.id][-1].end))
        if _is_needed(job) and job.id in planned
        else job
        for job in problem.jobs
    ]
    return replace(problem, jobs=jobs)


def is_absorbed(problem: Problem[Any, Any], start: Schedule, shifted: Schedule) -> bool:
    """Whether slack took up the whole disturbance, so that a search has nothing to win back."""
    if problem.makespan_per_min or shifted.unplanned or _changeovers(shifted) > _changeovers(start):
        return False
    before, after = start.by_order, shifted.by_order
    return all(
        not job.pinned
        and job.id in before
        and after[job.id][-1].end <= max(before[job.id][-1].end, min(job.due, job.needed_by)) + EPS
        for job in problem.jobs
    )


def _is_needed(job: Job[Any]) -> bool:
    """By the next stage's plan, and not by a pin there."""
    return 0 < job.need_per_min < DEADLINE_PRICE


def _changeovers(schedule: Schedule) -> int:
    return len(schedule.activities) + len({(op.line, op.campaign) for op in schedule.operations})
