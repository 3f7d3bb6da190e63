"""The second pass over an order: the crews' work, and from it each coil's time and cost."""

import math
from typing import Any

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, inline, part
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.crews import NOISE, carry, finish_needed_work, in_step, release, work_ahead
from millwise.stages.coater.state import Search
from millwise.stages.common.arrays import NEXT, job_cost, link_cost, place

_PATIENCE = 6  # positions after which crews that are still out of step no longer put off an estimate


@inline
def _take_over(coils: Coils, search: Search, at: int, line: int) -> None:
    """Gives a line's crews the work that they have in hand, and queues that of its idle tanks."""
    trial, frees, first_tank = search.trial, search.frees, len(search.position) + 2 * line
    step = trial.step[at]
    step.line, step.queued, step.cost, step.late, step.reach = line, 0, 0.0, 0, 0.0
    step.start = step.end = coils.head[line].end
    for number in range(trial.crew.shape[1]):
        change, crew = coils.in_hand[line, number], trial.crew[at, number]
        crew.left = change.left
        crew.awaited_at = 0 if change.node == NONE else frees[change.node, change.coater] >> 2
    for column in range(2 * frees.shape[1]):
        node, coater = first_tank + column % 2, column // 2
        if not coils.coat[node, coater].running:
            release(trial, at, frees[node, coater], coater)


@inline
def _run_coil(
    coils: Coils, step: Any, node: int, next_up: bool, free: float, ready: float, arrives: float
) -> None:
    """Times a coil on a line that is `free`, and whose tanks are `ready` so much later."""
    head, minutes, scrap = coils.head[step.line], coils.job[node].minutes, step.scrap
    step.sample = coils.terms.sample_min * step.sampled
    if next_up:
        scrap = head.scrap_left + (scrap if scrap > head.scrap_min else 0.0)
        if head.sample_for == node and scrap == 0 and ready < 0 and arrives <= free + EPS / 2:
            step.sample, arrives = 0.0, free  # the run that has begun still lies directly before it
    step.line_ready = free + max(scrap, ready) + step.sample
    step.start, step.end = place(coils.calendar, step.line, max(step.line_ready, arrives), minutes)


@inline
def _time_position(coils: Coils, search: Search, at: int, clock: float) -> float:
    """Times a job or a head, and returns the work clock at its end, which counts from now."""
    terms, trial, order, frees = coils.terms, search.trial, search.choices.order, search.frees
    node, step = order[at], trial.step[at]
    choice, job, line = search.choices.node[node], coils.job[node], node - terms.jobs
    if line >= 0:
        _take_over(coils, search, at, line)
        clock, until = 0.0, coils.head[line].work
    else:
        before, next_up = trial.step[at - 1], order[at - 1] >= terms.jobs
        carry(trial, at - 1, trial, at)
        ready = finish_needed_work(terms, trial, at, search.began, clock)
        _run_coil(coils, step, node, next_up, before.end, ready, max(job.ready, choice.not_before))
        until = step.start - step.sample - before.end + (step.end - step.start) * terms.pace
        step.cost = step.changes * terms.change_cost + job_cost(job, step.start, step.end)
        step.cost += link_cost(job, step.line, NEXT if next_up else order[at - 1], False)
        step.late = step.end > job.due + EPS
        step.reach = max(before.reach, step.end + job.tail) if terms.makespan > 0 else 0.0
    work_ahead(terms, trial, at, choice.held, until, search.began, clock)
    for coater in range(frees.shape[1]):
        leaves = node if line < 0 else len(order) + 2 * line
        if line < 0 or coils.coat[leaves, coater].running:
            release(trial, at, frees[leaves, coater], coater)
        if line >= 0 and coils.coat[leaves + 1, coater].running:  # reports may show two coils at once
            release(trial, at, frees[leaves + 1, coater], coater)
    return float(clock + until)


@inline
def _makespan_change(reach: Floats, line: int, its_reach: float) -> float:
    """How much later the last line ends, if this one reaches so far and the others as on trial."""
    old, new = 0.0, its_reach
    for other in range(reach.shape[1]):
        old, new = max(old, reach[0, other]), max(new, reach[1, other] if other != line else 0.0)
    return new - old


@inline
def _outlook(coils: Coils, search: Search, first: int) -> tuple[float, float]:
    """From the first pass alone: the least change in cost over its stretch, and its least minutes."""
    terms, order, change, minutes = coils.terms, search.choices.order, 0.0, 0.0
    for at in range(first, search.totals.tanks_to + 1):
        step, old = search.trial.step[at], search.kept.step[at]
        change += step.changes * terms.change_cost - old.cost
        minutes += coils.job[order[at]].minutes + step.scrap + step.sampled * terms.sample_min
    return change, minutes


@part
def time_coils(coils: Coils, search: Search, tanks_from: int, limit: float) -> float:
    """Times from `totals.timed_from` until the line is as in the kept trace. Returns the change in value.

    The first pass has filled the trial trace from `tanks_from` to `totals.tanks_to`. Once only a shift in
    time is left, and it does not promise a change below `limit`, gives up and returns infinity.
    """
    order, kept, trial, totals = search.choices.order, search.kept, search.trial, search.totals
    terms, reach, at, tanks_to = coils.terms, search.reach, totals.timed_from, totals.tanks_to
    for line in range(reach.shape[1]):
        reach[1, line] = reach[0, line]
    if at > 0:
        trial.step[at - 1] = kept.step[at - 1]
        carry(kept, at - 1, trial, at - 1)
    change, late, clock = 0.0, 0, 0.0
    ahead, minutes = _outlook(coils, search, tanks_from) if terms.rigid else (-math.inf, 0.0)
    while at < len(order) and (at <= tanks_to or order[at] < terms.jobs):
        step, old = trial.step[at], kept.step[at]
        if at < tanks_from or at > tanks_to:
            step.line, step.scrap, step.sampled, step.changes = old.line, old.scrap, old.sampled, old.changes
        if 1 < at <= tanks_to and at >= tanks_from:
            delay = trial.step[at - 1].end + minutes - kept.step[tanks_to].end
            if change + ahead + terms.makespan * delay > limit + NOISE and terms.rigid:
                return math.inf
        if tanks_from <= at <= tanks_to:
            ahead -= step.changes * terms.change_cost - old.cost
            minutes -= coils.job[order[at]].minutes + step.scrap + step.sampled * terms.sample_min
        clock = _time_position(coils, search, at, clock)
        change, late = change + step.cost - old.cost, late + step.late - old.late
        reach[1, step.line] = step.reach
        totals.effort += 1
        at += 1
        if at <= tanks_to:
            continue
        shift, settled = step.end - old.end, in_step(kept, trial, at - 1)
        if settled and abs(shift) < NOISE and abs(step.reach - old.reach) < NOISE:
            reach[1, step.line] = reach[0, step.line]
            break
        if (settled or at > tanks_to + _PATIENCE) and (shift >= 0 or not terms.dated) and late >= 0:
            passed_on = shift if shift < 0 or old.end >= terms.calm_from else 0.0
            if (
                change + terms.makespan * _makespan_change(reach, step.line, reach[0, step.line] + passed_on)
                > limit
            ):
                return math.inf
    totals.timed_to, totals.more_late, line = at, late, trial.step[at - 1].line
    beyond = max(0, totals.late + late - terms.max_late) - max(0, totals.late - terms.max_late)
    return float(
        change + SERVICE_PRICE * beyond + terms.makespan * _makespan_change(reach, line, reach[1, line])
    )
