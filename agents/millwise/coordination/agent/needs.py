"""What a stage asks of those upstream: when it needs each order, and what a delay costs it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import add
from typing import Any

from millwise.coordination.agent.messages import Need, NeedPolicy, Task
from millwise.plant.calendar import Calendar, Span
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.stage import StageSettings
from millwise.plant.timeline import HORIZON_MIN
from millwise.stages.common.problem import Problem

_FADE_MIN = 120.0
"""A limit that leaves this much more slack than the tightest one counts for a third of its price."""
_MOST_STOCK = 0.12
"""Of all the orders to come, the largest share that a leader waits for."""


_Limit = tuple[float, float]
"""Beyond this slack, each minute's delay has this price."""
_NO_LIMIT = math.inf, 0.0


def _joined(limit: _Limit, slack: float, price: float, both: Callable[[float, float], float] = add) -> _Limit:
    if not price or slack == math.inf:
        return limit
    known_slack, known_price = limit
    if slack >= known_slack:
        return known_slack, both(known_price, price * math.exp((known_slack - slack) / _FADE_MIN))
    return slack, both(price, known_price * math.exp((slack - known_slack) / _FADE_MIN))


def needs_of(
    settings: StageSettings, task: Task, schedule: Schedule, policy: NeedPolicy, further: Mapping[str, Need]
) -> dict[str, Need]:
    """For each order still to arrive. `further` holds the needs of the stages downstream."""
    needs, visits, hourly = {}, task.view.visits, task.objective.tardiness_per_h
    for order, (op, (slack, price)) in _limits(settings, task, schedule, policy, further).items():
        visit, waits = visits[order], further[order].waits_min if order in further else 0.0
        if policy.queueing:
            flow = schedule.by_order[order][-1].end - op.order_ready
            waits += policy.queueing * max(0.0, flow - settings.least_minutes(visit.spec))
        # Every order of a queue would be charged for the whole queue, where one late arrival is enough.
        own = min(price, visit.priority * hourly / 60 or price / 10)
        needs[order] = Need(op.start + slack, own + policy.firmness * (price - own), waits)
    return needs


def _limits(
    settings: StageSettings, task: Task, schedule: Schedule, policy: NeedPolicy, further: Mapping[str, Need]
) -> dict[str, tuple[Operation, _Limit]]:
    """Walks the schedule backwards with its order fixed, as the critical path method does.

    An operation's slack ends where an order would end later than it must, or later than it does if that is
    too late already. The result is each order's first operation to come.
    """
    now, visits, prices, least = task.view.now, task.view.visits, task.objective, -policy.pull_min
    late_price = prices.tardiness_per_h / 60 + prices.late_order / _FADE_MIN
    route_ends = (op.end + visits[op.order].tail for op in schedule.operations if op.order in visits)
    last_end = max(route_ends, default=0.0) if prices.makespan_per_h else math.inf
    transfer_min = settings.transfer_min
    on_line: dict[str, _Limit] = {}
    of_order: dict[str, tuple[Operation, _Limit]] = {}
    for op in reversed(schedule.operations):
        visit = visits.get(op.order)
        if visit is None or not visit.open or op.has_begun(now):
            continue
        limit = on_line.get(op.line) or _joined(
            _NO_LIMIT, last_end - visit.tail - op.end + least, prices.makespan_per_h / 60
        )
        if op.order in of_order:
            step, (slack, price) = of_order[op.order]
            # Its line and its next step lead to much the same orders: a sum would count them over and over.
            limit = _joined(limit, slack + step.start - step.order_ready, price, max)
        else:
            need = further.get(op.order)
            due = visit.due - visit.tail - (need.waits_min if need else 0.0)
            limit = _joined(limit, max(due - op.end, least), visit.priority * late_price)
            if need:
                limit = _joined(limit, max(need.by - transfer_min - op.end, least), need.per_min)
        of_order[op.order] = op, limit
        on_line[op.line] = limit[0] + op.start - op.line_ready, limit[1]
    return of_order


def as_if_supplied(problem: Problem[Any, Any], schedule: Schedule, stock: int) -> Problem[Any, Any]:
    """The problem if upstream would deliver in any order asked of it, but no faster than it does now.

    Every order is there once `stock` of them would be, and the lines run at the pace of the deliveries.
    """
    coming = problem.to_come(schedule)
    arrivals = sorted(op.order_ready for op in coming if op.number == 0)
    if len(arrivals) < 2:
        return problem
    settings = problem.settings
    lines = {line.name for line in settings.lines}
    work = sum(op.end - op.start - op.paused_min for op in coming if op.line in lines) / len(lines)
    bulk = arrivals[int(0.95 * (len(arrivals) - 1))] - arrivals[0]  # a few stragglers set no pace
    pace = Span(problem.now, HORIZON_MIN, max(1.0, bulk / 0.95 / max(work, 1.0)))
    mills = {line: Calendar.of([*problem.calendars[line].spans, pace]) for line in lines}
    gathered = arrivals[0] + bulk * min(stock / len(arrivals), _MOST_STOCK)
    jobs = [job._replace(ready=max(job.ready, gathered)) for job in problem.jobs]
    return replace(problem, jobs=jobs, calendars={**problem.calendars, **mills})
