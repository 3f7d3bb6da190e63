"""What a stage asks of those upstream: when it needs each order, and what a delay costs it."""

import math
from dataclasses import replace
from typing import Any

from millwise.coordination.messages import Need, Stance
from millwise.plant.calendar import Calendar, Span
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.timeline import HORIZON_MIN
from millwise.stages.problem import Problem

_FADE_MIN = 120.0
"""A limit that leaves this much more slack than the tightest one counts for a third of its price."""


def needs_of(
    problem: Problem[Any, Any], schedule: Schedule, stance: Stance, further: dict[str, Need]
) -> dict[str, Need]:
    """Walks the schedule backwards with its order fixed, as the critical path method does.

    Each operation gets the slack that it has before any order ends later than it must, or later than it
    does if that is too late already, and the price of a minute beyond that slack.
    """
    last_end = max((op.end for op in schedule.operations), default=0.0)
    on_line: dict[str, tuple[Operation, float, float]] = {}
    of_order: dict[str, tuple[Operation, float, float]] = {}
    for op in reversed(schedule.operations):
        if op.has_begun(problem.now) or op.order not in problem.index:
            continue
        limits = []
        if follower := on_line.get(op.line):
            limits.append((follower[1] + follower[0].start - follower[0].line_ready, follower[2]))
        if step := of_order.get(op.order):
            limits.append((step[1] + step[0].start - step[0].order_ready, step[2]))
        else:
            job = problem.jobs[problem.index[op.order]]
            limits.append(
                (max(job.due - op.end, -stance.pull_min), job.late_per_min + job.late_cost / _FADE_MIN)
            )
            limits.append((max(job.needed_by - op.end, -stance.pull_min), job.need_per_min))
            if problem.makespan_per_min:
                limits.append(
                    (last_end - op.end - stance.pull_min, 0.0 if follower else problem.makespan_per_min)
                )
        slack = min((room for room, price in limits if price), default=math.inf)
        price = 0.0
        if slack < math.inf:
            price = sum(its * math.exp((slack - room) / _FADE_MIN) for room, its in limits if its)
        on_line[op.line] = of_order[op.order] = op, slack, price
    needs = {}
    for order, (op, slack, price) in of_order.items():
        job = problem.jobs[problem.index[order]]
        own = job.late_per_min
        flow = schedule.by_order[order][-1].end - op.order_ready
        waits = stance.queueing * max(0.0, flow - problem.settings.least_minutes(job.spec))
        per_min = min(price, own) + stance.firmness * max(0.0, price - own)
        needs[order] = Need(
            op.start + slack, per_min, waits + (further[order].waits_min if order in further else 0.0)
        )
    return needs


def as_if_supplied(problem: Problem[Any, Any], schedule: Schedule) -> Problem[Any, Any]:
    """The problem if upstream would deliver in any order asked of it, but no faster than it does now.

    Every order is there when the first one is, and the lines run at the pace of the deliveries.
    """
    firsts = [op for op in problem.to_come(schedule) if op.number == 0]
    arrivals = sorted(op.order_ready for op in firsts)
    if len(arrivals) < 2:
        return problem
    settings = problem.settings
    work = sum(op.end - op.start for op in firsts) / len(settings.lines)
    bulk = arrivals[int(0.95 * (len(arrivals) - 1))] - arrivals[0]  # a few stragglers set no pace
    pace = Span(problem.now, HORIZON_MIN, max(1.0, bulk / 0.95 / max(work, 1.0)))
    mills = {line.name: Calendar.of([*problem.calendars[line.name].spans, pace]) for line in settings.lines}
    jobs = [job._replace(ready=max(job.ready, arrivals[0])) for job in problem.jobs]
    return replace(problem, jobs=jobs, calendars={**problem.calendars, **mills})
