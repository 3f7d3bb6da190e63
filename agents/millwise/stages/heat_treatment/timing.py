"""Times a walk's trial sequence and prices it."""

import math
from typing import Any, NamedTuple

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.jit import Ints, inline, kernel, part
from millwise.search.moves import copy
from millwise.stages.common.arrays import NEXT
from millwise.stages.common.calendars import latest_start, paused_minutes, place
from millwise.stages.common.prices import is_late, job_cost, link_cost
from millwise.stages.common.rule_prices import (
    carries_alike,
    carry_on,
    free_until,
    restart_cost,
    size_cost,
    transition_cost,
)
from millwise.stages.heat_treatment.arrays import BEST, CURRENT, TRIAL, Case, Shop, State, new_state

_SAME_MIN = 1e-7  # the same minutes, added up in another order


@inline
def retime(shop: Shop, state: State, first: int, last: int, limit: float) -> tuple[float, int]:
    """Times a trial that differs only in `[first, last)`, every job as early as it may.

    Returns the rise in time cost and the position from which nothing changes. Gives up, with an infinite
    rise, as soon as that is sure to be above `limit`: beyond `last`, a later line never costs less.
    """
    count, terms, last_step = len(shop.jobs), shop.terms[0], state.steps[first - 1]
    free, reach, late, line = last_step.free, last_step.reach, int(last_step.late), int(last_step.line)
    before, hopeless = state.trial[first - 1], limit + state.totals[CURRENT].time_cost
    added, removed = 0.0, 0.0
    for position in range(first, len(state.trial)):
        node, cost = state.trial[position], 0.0
        if node >= count:
            line = node - count
            start = end = free = shop.heads[line].free
        elif not shop.allowed[node, line]:
            return math.inf, position
        else:
            job, lot = shop.jobs[node], shop.lots[node]
            entry = free + shop.gap_min[shop.kind[before], shop.kind[node]]
            if terms.pauses:
                entry += _paused_min(shop, before, last_step, entry, math.inf)
            entry = max(entry, max(job.ready, state.not_before[position]))
            start, end = place(shop.calendar, line, entry, lot.minutes)
            free = start + lot.charging_min
            if end > start + lot.minutes + _SAME_MIN:
                free = place(shop.calendar, line, start, lot.charging_min)[1]
            cost = job_cost(job, start, end)
            cost += link_cost(shop.links[node], line, NEXT if before >= count else before, False)
            if terms.makespan_per_min > 0:
                reach = max(reach, end + job.tail)
            if terms.max_late < count and is_late(job, end):
                late += 1
                cost += SERVICE_PRICE if late > terms.max_late else 0.0
        step, old = state.trial_steps[position], state.steps[position]
        step.start, step.end, step.free, step.cost = start, end, free, cost
        step.reach, step.late, step.line = reach, late, line
        if node >= count:
            carry_on(shop.heads[line], step)
        elif shop.cells.shape[1] or terms.restart_cost:
            step.cost = cost = cost + _rules_cost(shop, before, node, last_step, step)
        added, removed, before = added + cost, removed + old.cost, node
        last_step = step
        if added > hopeless:
            return math.inf, position
        if (
            position >= last
            and free > old.free - _SAME_MIN
            and reach > old.reach - _SAME_MIN
            and late >= old.late
            and carries_alike(terms, step, old)
        ):
            if added - removed > limit:
                return math.inf, position
            if free < old.free + _SAME_MIN and reach < old.reach + _SAME_MIN and late == old.late:
                return added - removed, position + 1
    return added - removed + terms.makespan_per_min * (reach - state.steps[-1].reach), len(state.trial)


@part
def _rules_cost(shop: Shop, last: int, node: int, before: Any, step: Any) -> float:
    terms = shop.terms[0]
    cost = transition_cost(shop.cells, last, node) + size_cost(
        terms, shop.cells, last, node, True, before, step
    )
    if terms.restart_cost:
        free_by = free_until(shop.calendar, step.line, shop.jobs[node], step.end)
        entry = before.free + shop.gap_min[shop.kind[last], shop.kind[node]]
        cost += restart_cost(
            terms, True, entry - before.end if last < terms.jobs else 0.0, free_by, before, step
        )
    return cost


@part
def time_whole(shop: Shop, state: State, limit: float) -> None:
    """Times the whole trial, idling where that pays, and totals its time cost and holding gas.

    Like `retime`, it may give up above `limit`. Idling lowers no time cost but that of earliness.
    """
    size, terms, total = len(state.trial), shop.terms[0], state.totals[TRIAL]
    for steps in (state.steps, state.trial_steps):
        steps[0].free, steps[0].reach = shop.heads[0].free, terms.past_end
        carry_on(shop.heads[0], steps[0])
    for position in range(size):
        state.not_before[position] = -math.inf
    for turn in range(2):
        if retime(shop, state, 1, size, math.inf if terms.earliness else limit)[1] < size:
            total.time_cost = math.inf
            return
        if turn or not terms.idles or not _plan_idling(shop, state):
            break
    total.time_cost, total.holding_gas = terms.makespan_per_min * state.trial_steps[-1].reach, 0.0
    for position in range(1, size):
        total.time_cost += state.trial_steps[position].cost
        total.holding_gas += terms.holding_nm3_per_min * _waiting_min(shop, state, position)
        total.holding_gas += _unshared_nm3(shop, state, position) if terms.shares else 0.0


@inline
def _unshared_nm3(shop: Shop, state: State, position: int) -> float:
    """The dwell gas that a job burns because it does not directly follow the one of its recipe before it."""
    before, node, count = state.trial[position - 1], state.trial[position], len(shop.jobs)
    if before < count:
        recipe, since = (
            shop.kind[before],
            state.trial_steps[position - 1].start + shop.lots[before].charging_min,
        )
    else:
        recipe, since = shop.heads[before - count].recipe, shop.heads[before - count].shared_from
    apart_min, gas = state.trial_steps[position].start - since, 0.0
    if node < count and recipe == shop.kind[node] and apart_min > _SAME_MIN:
        for machine in range(shop.burning.shape[1]):
            gas += min(apart_min, shop.burning[recipe, machine, 0]) * shop.burning[recipe, machine, 1]
    return gas


@inline
def _waiting_min(shop: Shop, state: State, position: int) -> float:
    """How long the line is held hot, beyond the gap, before the job at this position."""
    before, node, count = state.trial[position - 1], state.trial[position], len(shop.jobs)
    if node >= count or (before >= count and not shop.heads[before - count].warm):
        return 0.0
    ahead, start = state.trial_steps[position - 1], state.trial_steps[position].start
    entry = ahead.free + shop.gap_min[shop.kind[before], shop.kind[node]]
    if shop.terms[0].pauses:
        entry += _paused_min(shop, before, ahead, math.inf, start)
    return max(0.0, float(start - entry))


@inline
def _paused_min(shop: Shop, node: int, step: Any, entry: float, until: float) -> float:
    """How long this node's pieces pause in the line, from the end of its charging up to `until`.

    Only the pauses that begin before the next `entry` count, and each of them puts that off.
    """
    line, since, emptied = step.line, step.free, step.end
    if node >= len(shop.jobs):
        since, emptied = shop.heads[line].charged, shop.heads[line].emptied
    return paused_minutes(shop.calendar, line, since, min(until, emptied), entry)


@inline
def _plan_idling(shop: Shop, state: State) -> bool:
    """Sets `not_before` from the earliest times, and says whether any job is to wait.

    An early job moves towards its due time, and a cold line is lit late enough to run without waiting,
    but only as far as makes no job later than it is wanted.
    """
    count, terms, idling = len(shop.jobs), shop.terms[0], False
    makespan, next_latest, waiting_min = state.trial_steps[-1].reach, math.inf, 0.0
    for position in range(len(state.trial) - 2, 0, -1):
        before, node, step = state.trial[position - 1], state.trial[position], state.trial_steps[position]
        if node >= count:
            next_latest, waiting_min = math.inf, 0.0
            continue
        job, lot = shop.jobs[node], shop.lots[node]
        end_by = min(job.due, job.needed_by)
        if terms.makespan_per_min > job.early_per_min:
            end_by = min(end_by, makespan - job.tail)
        gap_min = shop.gap_min[shop.kind[node], shop.kind[state.trial[position + 1]]]
        end_by = min(end_by, next_latest - gap_min - lot.charging_min + lot.minutes)
        latest = max(step.start, latest_start(shop.calendar, step.line, end_by, lot.minutes, True))
        next_latest = step.start if job.pinned else latest
        lights = before >= count and not shop.heads[step.line].warm
        wanted = -math.inf
        if job.early_per_min > 0 and job.due < math.inf:
            worth_holding = lights or job.early_per_min > terms.holding_per_min
            wanted = next_latest if worth_holding else step.start + waiting_min
        elif lights and (terms.holding_nm3_per_min > 0 or terms.shares):
            wanted = step.start + waiting_min
        state.not_before[position] = min(wanted, next_latest)
        idling |= state.not_before[position] > step.start
        waiting_min += _waiting_min(shop, state, position)
    return idling


@kernel
def settle(shop: Shop, state: State) -> None:
    """Times and totals `state.sequence` from scratch."""
    size, total = len(state.sequence), state.totals[TRIAL]
    copy(state.sequence, 0, size, state.trial, 0)
    state.totals[CURRENT].time_cost = total.changeover_gas = 0.0
    time_whole(shop, state, math.inf)
    for position in range(1, size):
        before, node = state.sequence[position - 1], state.sequence[position]
        total.changeover_gas += shop.gas_nm3[shop.kind[before], shop.kind[node]]
    take_trial(shop, state, 1, size)
    find_batches(shop, state, 1)


@inline
def take_trial(shop: Shop, state: State, first: int, stop: int) -> bool:
    """Makes the trial the current solution, and says whether any position changed its kind."""
    rebatched = False
    for position in range(first, stop):
        rebatched |= shop.kind[state.sequence[position]] != shop.kind[state.trial[position]]
        state.sequence[position], state.steps[position] = state.trial[position], state.trial_steps[position]
    state.totals[CURRENT] = state.totals[TRIAL]
    return rebatched


@inline
def find_batches(shop: Shop, state: State, first: int) -> None:
    batch = state.batch_at[first - 1]
    for position in range(first, len(state.sequence)):
        if shop.kind[state.sequence[position]] != shop.kind[state.sequence[position - 1]]:
            batch += 1
            state.batch_start[batch] = position
        state.batch_at[position] = batch


def restart(shop: Shop, state: State, sequence: Ints) -> None:
    """Makes the sequence both the walk's current and its best solution."""
    state.sequence[:] = state.best[:] = sequence
    settle(shop, state)
    state.totals[BEST] = state.totals[CURRENT]


def gas_nm3(state: State, which: int = CURRENT) -> float:
    """The gas that depends on the sequence: that of changeovers and of holding."""
    return float(state.totals[which]["changeover_gas"] + state.totals[which]["holding_gas"])


class Timed(NamedTuple):
    state: State
    value: float
    """Without the gas that every sequence burns."""


def timed(case: Case, sequence: Ints) -> Timed:
    state = new_state(case.shop, sequence)
    restart(case.shop, state, sequence)
    return Timed(state, value_of(state, case.gas_price))


def value_of(state: State, gas_price: float, which: int = CURRENT) -> float:
    """The value, without the gas that every sequence burns."""
    return float(state.totals[which]["time_cost"]) + gas_price * gas_nm3(state, which)
