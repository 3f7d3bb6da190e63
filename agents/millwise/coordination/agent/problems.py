"""Turns what an agent knows, and what its neighbours have told it, into its optimiser's problem."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from millwise.coordination.agent.messages import Action, Need, Task, View
from millwise.coordination.sequencing.arranging import arranged
from millwise.coordination.sequencing.chains import Chains
from millwise.coordination.state.routing import Visit
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule
from millwise.plant.stage import StageSettings
from millwise.plant.timeline import EPS
from millwise.stages.common.problem import PIN_PRICE, Job, Link, Problem
from millwise.stages.common.value import places

FROZEN_PRICE = 1e6
DEADLINE_PRICE = PIN_PRICE / 100  # upstream of a pin: above every cost, below the stage's own pins
_FREE = 0.0, math.inf, 0.0
_OVERFLOWING_SHARE = 0.3
"""One stage's search cannot know when its yard is full, so it reckons with this share of the time."""


def problem_of(
    plant: Plant, stage: str, task: Task, arrivals: Mapping[str, float], needs: Mapping[str, Need]
) -> Problem[Any, Any]:
    """An order is due here at its due date less the time that it needs further on."""
    settings, view, prices = plant.stages[stage], task.view, task.objective
    now, transfer = view.now, settings.transfer_min
    past = view.published.past(now)
    done, targets = past.by_order, task.step.targets
    late_per_min, early_per_min = prices.tardiness_per_h / 60, prices.earliness_per_h / 60
    jobs, minds_waiting = [], settings.minds_waiting and task.step.action in (Action.REPAIR, Action.IMPROVE)
    for order, visit in view.visits.items():
        if not visit.open or (order in done and len(done[order]) >= settings.operation_count(visit.spec)):
            continue
        ready = arrival_of(visit, now, arrivals.get(order, 0.0))
        if ready == math.inf:
            continue
        due, needed_by, need_per_min = visit.due - visit.tail, math.inf, 0.0
        if need := needs.get(order):
            due, needed_by, need_per_min = due - need.waits_min, need.by - transfer, need.per_min
        if visit.deadline < math.inf:
            needed_by, need_per_min = visit.deadline, DEADLINE_PRICE
        early = early_per_min if visit.target is None and due < math.inf else 0.0
        if targets is not None and settings.operation_count(visit.spec) == 1:
            early = 0.0
        lateness = visit.priority * late_per_min, visit.priority * prices.late_order
        pinned = visit.pinned_start is not None
        if targets and not pinned:
            ready = max(ready, targets.get((order, len(done.get(order, ()))), 0.0))
        waits = minds_waiting and visit.source and order not in done
        jobs.append(
            Job(
                order,
                visit.spec,
                visit.lines,
                ready,
                due,
                *lateness,
                early,
                needed_by,
                need_per_min,
                visit.tail,
                *(_waiting_prices(settings, visit) if waits else _FREE),
                pinned,
            )
        )
    problem: Problem[Any, Any] = Problem(
        stage,
        settings,
        jobs,
        {order: visit.spec for order, visit in view.visits.items()},
        view.calendars,
        now,
        past,
        makespan_per_min=prices.makespan_per_h / 60,
        max_late=prices.max_late_orders,
        awaited=frozenset(_awaited(view, past)),
        holds={key: time for key, time in (targets or {}).items() if key[1] > len(done.get(key[0], ()))},
    )
    return replace(problem, links=_links(plant, problem, view)) if view.published.operations else problem


def _waiting_prices(settings: StageSettings, visit: Visit) -> tuple[float, float, float]:
    waiting, yard = settings.waiting, settings.yard
    stock_per_h = (
        yard.overflow_cost_per_t_h * max(0.0, visit.spec.cells.get("weight_t", 0.0)) if yard else 0.0
    )
    own = (waiting.cost_per_h / 60, waiting.paid_min) if waiting else _FREE[:2]
    return *own, _OVERFLOWING_SHARE * stock_per_h / 60


def arrival_of(visit: Visit, now: float, delivered: float) -> float:
    """When the order is there to be worked on."""
    return max(now, visit.not_before, delivered, visit.pinned_start or 0.0)


def with_true_arrivals(
    problem: Problem[Any, Any], schedule: Schedule, task: Task, arrivals: Mapping[str, float]
) -> Schedule:
    """The optimiser takes a target for its order's arrival, and writes that as `order_ready`."""
    now, visits, targets, done = problem.now, task.view.visits, task.step.targets, problem.past.by_order
    if not targets:
        return schedule
    operations = [
        op._replace(order_ready=arrival_of(visits[op.order], now, arrivals.get(op.order, 0.0)))
        if not op.number and (op.order, 0) in targets and op.order in problem.index and op.order not in done
        else op
        for op in schedule.operations
    ]
    return Schedule(operations, schedule.activities, schedule.unplanned)


def _awaited(view: View, past: Schedule) -> Iterator[str]:
    for line, begun in past.by_line.items():
        last, following = begun[-1], view.published.by_line[line][len(begun) : len(begun) + 1]
        goes_on = last.reported and any(op.campaign == last.campaign for op in following)
        if goes_on and last.end < view.now and not view.calendars[line].stopped(last.end, view.now):
            yield line


def _links(plant: Plant, problem: Problem[Any, Any], view: View) -> dict[tuple[str, int], Link]:
    """Inside the frozen window a link is all but fixed, unless one of its two ends can no longer hold.

    So is a pinned place, unless its chain may wait elsewhere for an order that is late.
    """
    now, frozen_until, chains = problem.now, problem.now + plant.replanning.frozen_min, Chains(view)
    kept = Schedule((*problem.past.operations, *problem.to_come(arranged(chains, view.published, now))))
    full_price, half_life_min = plant.change_price, 60 * plant.replanning.change_half_life_h
    links, forced_before = {}, False
    for op, after, opens in places(kept, now):
        price = full_price
        if op.start >= frozen_until:
            price *= 0.5 ** ((op.start - frozen_until) / half_life_min)
        else:
            job = problem.jobs[problem.index[op.order]]
            stopped = not problem.calendars[op.line].admits(op.start, op.end)
            forced = stopped or op.start < job.ready - EPS or op.line not in job.lines
            if not forced and not (forced_before and after):
                price = FROZEN_PRICE
            forced_before = forced
        links[op.order, op.number] = Link(op.line, after, opens, price)
    for chain in chains.all:
        work = (
            op for order, _ in chain.keys for op in kept.by_order.get(order, ()) if order in problem.index
        )
        if chain.is_next or all(problem.jobs[problem.index[op.order]].ready <= op.start + EPS for op in work):
            links |= {key: links[key]._replace(price=FROZEN_PRICE) for key in chain.opens if key in links}
    return links


def price_changes(
    plant: Plant, problem: Problem[Any, Any], schedule: Schedule, task: Task
) -> tuple[float, float]:
    """The price of the schedule's changes, and its infringement: missed pins and frozen links broken."""
    change_cost = infringement = 0.0
    if problem.links:
        for op, after, opens in places(schedule, problem.now):
            link = problem.links.get((op.order, op.number))
            if link and link[:3] != (op.line, after, opens):
                frozen = link.price == FROZEN_PRICE
                change_cost += plant.change_price if frozen else link.price
                infringement += frozen
    return change_cost, infringement + pin_miss_min(problem, schedule, task)


def pin_miss_min(problem: Problem[Any, Any], schedule: Schedule, task: Task) -> float:
    """The minutes by which the schedule misses its own pins, or is too late for those further on."""
    missed = 0.0
    for job in problem.jobs:
        if job.pinned or job.need_per_min == DEADLINE_PRICE:
            visit = task.view.visits[job.id]
            coming = [op for op in schedule.by_order.get(job.id, ()) if not op.has_begun(problem.now)]
            if coming and visit.pinned_start is not None:
                missed += max(0.0, coming[0].start - visit.pinned_start - EPS)
            if coming:
                missed += max(0.0, coming[-1].end - visit.deadline - EPS)
    return missed
