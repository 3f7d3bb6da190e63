"""Times and prices a change of the choices, and keeps or drops it.

After the tanks' pass over an order, this second one gives the crews' work, and each coil's time and cost.
"""

import math
import sys
from typing import Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, inline, kernel, part
from millwise.stages.coater.arrays import NONE, Case, Choices, Shop, State, new_state
from millwise.stages.coater.setups.crews import NOISE, carry, finish_needed_work, in_step, release, work_ahead
from millwise.stages.coater.setups.tanks import assign_tanks
from millwise.stages.common.arrays import NEXT
from millwise.stages.common.calendars import place
from millwise.stages.common.idling import held_starts
from millwise.stages.common.prices import is_late, job_cost, link_cost, plan_cost
from millwise.stages.common.rule_prices import (
    carries_alike,
    carry_on,
    free_until,
    restart_cost,
    size_cost,
    transition_cost,
)
from millwise.stages.common.search import best_of

_PATIENCE = 6  # positions after which crews that are still out of step no longer put off an estimate


@inline
def _take_over(shop: Shop, state: State, at: int, line: int) -> None:
    """Gives a line's crews the work that they have in hand, and queues that of its idle tanks."""
    trial, frees, first_tank = state.trial, state.frees, len(state.position) + 2 * line
    step = trial.step[at]
    step.line, step.queued, step.cost, step.late, step.reach = line, 0, 0.0, 0, 0.0
    step.start = step.end = shop.head[line].end
    carry_on(shop.head[line], step)
    for number in range(trial.crew.shape[1]):
        change, crew = shop.in_hand[line, number], trial.crew[at, number]
        crew.left = change.left
        crew.awaited_at = 0 if change.node == NONE else frees[change.node, change.coater] >> 2
    for column in range(2 * frees.shape[1]):
        node, coater = first_tank + column % 2, column // 2
        if not shop.coat[node, coater].running:
            release(trial, at, frees[node, coater], coater)


@inline
def _run_coil(
    shop: Shop, step: Any, node: int, next_up: bool, free: float, ready: float, arrives: float
) -> None:
    """Times a coil on a line that is `free`, and whose tanks are `ready` so much later."""
    head, minutes, scrap = shop.head[step.line], shop.job[node].minutes, step.scrap
    step.sample = shop.terms.sample_min * step.sampled
    if next_up:
        scrap = head.scrap_left + (scrap if scrap > head.scrap_min else 0.0)
        if head.sample_for == node and scrap == 0 and ready < 0 and arrives <= free + EPS / 2:
            step.sample, arrives = 0.0, free  # the run that has begun still lies directly before it
    step.line_ready = free + max(scrap, ready) + step.sample
    step.start, step.end = place(shop.calendar, step.line, max(step.line_ready, arrives), minutes)


@inline
def _rules_cost(shop: Shop, last: int, node: int, before: Any, step: Any) -> float:
    cost = transition_cost(shop.cells, last, node)
    cost += size_cost(shop.terms, shop.cells, last, node, True, before, step)
    if shop.terms.restart_cost:
        free_by = free_until(shop.calendar, step.line, shop.job[node], step.end)
        setup_min = step.line_ready - before.end if last < shop.terms.jobs else 0.0
        cost += restart_cost(shop.terms, True, setup_min, free_by, before, step)
    return cost


@inline
def _time_position(shop: Shop, state: State, at: int, clock: float) -> float:
    """Times a job or a head, and returns the work clock at its end, which counts from now."""
    terms, trial, order, frees = shop.terms, state.trial, state.choices.order, state.frees
    node, step = order[at], trial.step[at]
    choice, job, line = state.choices.node[node], shop.job[node], node - terms.jobs
    if line >= 0:
        _take_over(shop, state, at, line)
        clock, until = 0.0, shop.head[line].work
    else:
        before, next_up = trial.step[at - 1], order[at - 1] >= terms.jobs
        carry(trial, at - 1, trial, at)
        ready = finish_needed_work(terms, trial, at, state.began, clock)
        _run_coil(shop, step, node, next_up, before.end, ready, max(job.ready, choice.not_before))
        until = step.start - step.sample - before.end + (step.end - step.start) * terms.pace
        step.cost = step.changes * terms.change_cost + job_cost(job, step.start, step.end)
        step.cost += link_cost(job, step.line, NEXT if next_up else order[at - 1], False)
        step.cost += _rules_cost(shop, order[at - 1], node, before, step)
        step.late = is_late(job, step.end)
        step.reach = max(before.reach, step.end + job.tail) if terms.makespan_per_min > 0 else 0.0
    work_ahead(terms, trial, at, choice.held, until, state.began, clock)
    for coater in range(frees.shape[1]):
        leaves = node if line < 0 else len(order) + 2 * line
        if line < 0 or shop.coat[leaves, coater].running:
            release(trial, at, frees[leaves, coater], coater)
        if line >= 0 and shop.coat[leaves + 1, coater].running:  # reports may show two coils at once
            release(trial, at, frees[leaves + 1, coater], coater)
    return float(clock + until)


@inline
def _makespan_change(reach: Floats, line: int, own_reach: float) -> float:
    """How much later the last line ends, if this one reaches so far and the others as on trial."""
    old, new = 0.0, own_reach
    for other in range(reach.shape[1]):
        old, new = max(old, reach[0, other]), max(new, reach[1, other] if other != line else 0.0)
    return new - old


@inline
def _outlook(shop: Shop, state: State, first: int) -> tuple[float, float]:
    """From the first pass alone: the least change in cost over its stretch, and its least minutes."""
    terms, order, change, minutes = shop.terms, state.choices.order, 0.0, 0.0
    for at in range(first, state.totals.tanks_to + 1):
        step, old = state.trial.step[at], state.kept.step[at]
        change += step.changes * terms.change_cost - old.cost
        minutes += shop.job[order[at]].minutes + step.scrap + step.sampled * terms.sample_min
    return change, minutes


@part
def time_coils(shop: Shop, state: State, tanks_from: int, limit: float) -> float:
    """Times from `totals.timed_from` until the line is as in the kept trace. Returns the change in value.

    The first pass has filled the trial trace from `tanks_from` to `totals.tanks_to`. Once only a shift in
    time is left, and it does not promise a change below `limit`, gives up and returns infinity.
    """
    order, kept, trial, totals = state.choices.order, state.kept, state.trial, state.totals
    terms, reach, at, tanks_to = shop.terms, state.reach, totals.timed_from, totals.tanks_to
    for line in range(reach.shape[1]):
        reach[1, line] = reach[0, line]
    if at > 0:
        trial.step[at - 1] = kept.step[at - 1]
        carry(kept, at - 1, trial, at - 1)
    change, late, clock = 0.0, 0, 0.0
    ahead, minutes = _outlook(shop, state, tanks_from) if terms.rigid else (-math.inf, 0.0)
    while at < len(order) and (at <= tanks_to or order[at] < terms.jobs):
        step, old = trial.step[at], kept.step[at]
        if at < tanks_from or at > tanks_to:
            step.line, step.scrap, step.sampled, step.changes = old.line, old.scrap, old.sampled, old.changes
        if 1 < at <= tanks_to and at >= tanks_from:
            delay = trial.step[at - 1].end + minutes - kept.step[tanks_to].end
            if change + ahead + terms.makespan_per_min * delay > limit + NOISE and terms.rigid:
                return math.inf
        if tanks_from <= at <= tanks_to:
            ahead -= step.changes * terms.change_cost - old.cost
            minutes -= shop.job[order[at]].minutes + step.scrap + step.sampled * terms.sample_min
        clock = _time_position(shop, state, at, clock)
        change, late = change + step.cost - old.cost, late + step.late - old.late
        reach[1, step.line] = step.reach
        totals.effort += 1
        at += 1
        if at <= tanks_to or not carries_alike(terms, step, old):
            continue
        shift, settled = step.end - old.end, in_step(kept, trial, at - 1)
        if settled and abs(shift) < NOISE and abs(step.reach - old.reach) < NOISE:
            reach[1, step.line] = reach[0, step.line]
            break
        if (settled or at > tanks_to + _PATIENCE) and (shift >= 0 or not terms.dated) and late >= 0:
            passed_on = shift if shift < 0 or old.end >= terms.calm_from else 0.0
            if (
                change
                + terms.makespan_per_min * _makespan_change(reach, step.line, reach[0, step.line] + passed_on)
                > limit
            ):
                return math.inf
    totals.timed_to, totals.more_late, line = at, late, trial.step[at - 1].line
    longer = _makespan_change(reach, line, reach[1, line])
    return float(change + plan_cost(terms, longer, totals.late + late) - plan_cost(terms, 0.0, totals.late))


@inline
def _keep(state: State, first: int, last: int) -> None:
    kept, trial, totals, order = state.kept, state.trial, state.totals, state.choices.order
    for at in range(first, last + 1):
        state.spare[at], state.position[order[at]] = order[at], at
    for at in range(first, totals.tanks_to + 1):
        for column in range(kept.tanks.shape[1]):
            kept.tanks[at, column] = trial.tanks[at, column]
    for at in range(totals.timed_from, totals.timed_to):
        kept.step[at] = trial.step[at]
        carry(trial, at, kept, at)
    for line in range(state.reach.shape[1]):
        state.reach[0, line] = state.reach[1, line]
    totals.late += totals.more_late


@kernel
def try_trial(shop: Shop, state: State, first: int, last: int, limit: float) -> bool:
    """Keeps choices that differ from `first` to `last` if they add no more than `limit` to the value.

    Otherwise it restores the order; the caller restores any other choice.
    """
    totals, position, undo = state.totals, state.position, state.undo
    totals.undone, totals.timed_from, last = 0, first, min(last, len(position) - 1)
    totals.tanks_to = assign_tanks(shop, state, first, last)
    for entry in range(totals.undone):  # changes are made ahead of their coils, so timing starts earlier
        node = undo[entry, 0]
        at = position[node if node < len(position) else shop.terms.jobs + (node - len(position)) // 2]
        totals.timed_from = min(totals.timed_from, at)
    change = time_coils(shop, state, first, limit) if totals.tanks_to >= 0 else math.inf
    if change <= limit:
        _keep(state, first, last)
        totals.value += change
        return True
    for at in range(first, last + 1):
        state.choices.order[at] = state.spare[at]
    for entry in range(totals.undone):
        state.frees[undo[entry, 0], undo[entry, 1]] = undo[entry, 2]
    return False


def timed(case: Case, choices: Choices) -> State:
    """A state that stands at these choices, and has found none better."""
    state = new_state(case.shop, choices)
    try_trial(case.shop, state, 0, len(choices.order), sys.float_info.max)
    state.totals["best"] = state.totals["value"]
    return state


def with_idling(case: Case, state: State) -> State:
    """Holds early coils back, if that pays."""
    if not case.terms.earliness:
        return state
    choices, steps = state.choices.copy(), state.kept.step
    at = np.flatnonzero(choices.order < len(case.jobs))
    held = held_starts(
        case,
        choices.order[at],
        state.reach[0].max(),
        line=steps["line"][at],
        start=steps["start"][at],
        minutes=case.shop.job["minutes"][choices.order[at]],
        setup_min=steps["line_ready"][at] - steps["end"][at - 1],
    )
    not_before = choices.node["not_before"][: len(held)]
    not_before[:] = np.maximum(not_before, held)
    return best_of(state, timed(case, choices))
