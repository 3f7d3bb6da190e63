"""A repair that reckons with what plain shifting would have done.

A stop delays a run of orders together, and the next stage can take them late in the same order. Charged for
each order's delay, a repair would break up casts and blocks to win back minutes that are lost anyway, and
hand the next stage its orders in a new sequence. So the times after shifting count as given, and the next
stage's needs only guard against making them worse.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from millwise.coordination.agent.problems import DEADLINE_PRICE
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.optimiser import StageOptimiser
from millwise.stages.common.problem import Job, Problem


def repair(optimiser: StageOptimiser[Any, Any], problem: Problem[Any, Any], start: Schedule) -> Schedule:
    """Only shifts where slack takes up the whole disturbance, since a search has nothing to win back."""
    if not any(map(_is_needed, problem.jobs)):
        return optimiser.repair(problem, start)
    ends = _shifted_ends(problem, start)
    if _is_absorbed(problem, start, ends):
        shifted = optimiser.follow(problem, start)
        true_ends = {order: steps[-1].end for order, steps in shifted.by_order.items()}
        if _changeovers(shifted) <= _changeovers(start) and _is_absorbed(problem, start, true_ends):
            return shifted
    jobs = [
        job._replace(needed_by=end)
        if (end := ends.get(job.id, 0.0)) > job.needed_by and _is_needed(job)
        else job
        for job in problem.jobs
    ]
    return optimiser.repair(replace(problem, jobs=jobs), start)


def _shifted_ends(problem: Problem[Any, Any], start: Schedule) -> dict[str, float]:
    """Passes each delay on along its line and its order. It knows no stage's rules, so it is an estimate."""
    ends: dict[str, float] = {}
    order_delay: dict[str, float] = {}
    line_delay: dict[str, float] = {}
    paused_until = {
        op.line: op.end
        for op in problem.past.operations
        if op.paused_min and op.paused_min > problem.calendars[op.line].paused(op.start, op.end) + EPS
    }
    for op in problem.to_come(start):
        material = op.order_ready + order_delay[op.order] if op.order in order_delay else 0.0
        line = (
            op.line_ready + line_delay[op.line] if op.line in line_delay else paused_until.get(op.line, 0.0)
        )
        earliest = max(op.start, line, material, problem.jobs[problem.index[op.order]].ready)
        ends[op.order] = problem.calendars[op.line].place(earliest, op.end - op.start - op.paused_min)[1]
        order_delay[op.order] = line_delay[op.line] = ends[op.order] - op.end
    return ends


def _is_absorbed(problem: Problem[Any, Any], start: Schedule, ends: Mapping[str, float]) -> bool:
    before = start.by_order
    return not problem.makespan_per_min and all(
        not job.pinned
        and job.id in before
        and job.id in ends
        and ends[job.id] <= max(before[job.id][-1].end, min(job.due, job.needed_by)) + EPS
        for job in problem.jobs
    )


def _is_needed(job: Job[Any]) -> bool:
    """By the next stage's plan, and not by a pin there."""
    return 0 < job.need_per_min < DEADLINE_PRICE


def _changeovers(schedule: Schedule) -> int:
    return len(schedule.activities) + schedule.campaign_count
