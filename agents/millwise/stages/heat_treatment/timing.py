"""Times a walk's trial sequence and prices it."""

import math
from typing import Any

from millwise.plant.calendar import PAUSED
from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import inline, part
from millwise.stages.common.arrays import NEXT, job_cost, latest_start, link_cost, place, span_after
from millwise.stages.heat_treatment.arrays import CURRENT, FIRST, TRIAL, Shop, Walk

_SAME_MIN = 1e-7  # the same minutes, added up in another order


@inline
def retime(shop: Shop, walk: Walk, first: int, last: int, limit: float) -> tuple[float, int]:
    """Times a trial that differs only in `[first, last)`, every job as early as it may.

    Returns the rise in time cost and the position from which nothing changes. Gives up, with an infinite
    rise, as soon as that is sure to be above `limit`: beyond `last`, a later line never costs less.
    """
    count, terms, state = len(shop.jobs), shop.terms[0], walk.steps[first - 1]
    free, reach, late, line = state.free, state.reach, int(state.late), int(state.line)
    before, hopeless = walk.trial[first - 1], limit + walk.totals[CURRENT].time_cost
    added, removed = 0.0, 0.0
    for position in range(first, len(walk.trial)):
        node, cost = walk.trial[position], 0.0
        if node >= count:
            line = node - count
            start = end = free = shop.heads[line].free
        elif not shop.allowed[node, line]:
            return math.inf, position
        else:
            job, lot = shop.jobs[node], shop.lots[node]
            entry = free + shop.gap_min[shop.kind[before], shop.kind[node]]
            if terms.pauses:
                entry += _paused_min(shop, before, state, entry, math.inf)
            entry = max(entry, max(job.ready, walk.not_before[position]))
            start, end = place(shop.calendar, line, entry, lot.minutes)
            free = start + lot.charging_min
            if end > start + lot.minutes + _SAME_MIN:
                free = place(shop.calendar, line, start, lot.charging_min)[1]
            cost = job_cost(job, start, end)
            cost += link_cost(shop.links[node], line, NEXT if before >= count else before, False)
            if terms.makespan_per_min > 0:
                reach = max(reach, end + job.tail)
            if terms.max_late < count and end > job.due + EPS:
                late += 1
                cost += SERVICE_PRICE if late > terms.max_late else 0.0
        step, old = walk.trial_steps[position], walk.steps[position]
        step.start, step.end, step.free, step.cost = start, end, free, cost
        step.reach, step.late, step.line = reach, late, line
        added, removed, before = added + cost, removed + old.cost, node
        state = step
        if added > hopeless:
            return math.inf, position
        if (
            position >= last
            and free > old.free - _SAME_MIN
            and reach > old.reach - _SAME_MIN
            and late >= old.late
        ):
            if added - removed > limit:
                return math.inf, position
            if free < old.free + _SAME_MIN and reach < old.reach + _SAME_MIN and late == old.late:
                return added - removed, position + 1
    return added - removed + terms.makespan_per_min * (reach - walk.steps[-1].reach), len(walk.trial)


@part
def time_whole(shop: Shop, walk: Walk, limit: float) -> None:
    """Times the whole trial, idling where that pays, and totals its time cost and holding gas.

    Like `retime`, it may give up above `limit`. Idling lowers no time cost but that of earliness.
    """
    size, terms, total = len(walk.trial), shop.terms[0], walk.totals[TRIAL]
    for steps in (walk.steps, walk.trial_steps):
        steps[0].free, steps[0].reach = shop.heads[0].free, terms.past_makespan
    for position in range(size):
        walk.not_before[position] = -math.inf
    for turn in range(2):
        if retime(shop, walk, FIRST, size, math.inf if terms.earliness else limit)[1] < size:
            total.time_cost = math.inf
            return
        if turn or not terms.idles or not _plan_idling(shop, walk):
            break
    total.time_cost, total.holding_gas = terms.makespan_per_min * walk.trial_steps[-1].reach, 0.0
    for position in range(1, size):
        total.time_cost += walk.trial_steps[position].cost
        total.holding_gas += terms.holding_nm3_per_min * _waiting_min(shop, walk, position)


@inline
def _waiting_min(shop: Shop, walk: Walk, position: int) -> float:
    """How long the line is held hot, beyond the gap, before the job at this position."""
    before, node, count = walk.trial[position - 1], walk.trial[position], len(shop.jobs)
    if node >= count or (before >= count and not shop.heads[before - count].warm):
        return 0.0
    ahead, start = walk.trial_steps[position - 1], walk.trial_steps[position].start
    entry = ahead.free + shop.gap_min[shop.kind[before], shop.kind[node]]
    if shop.terms[0].pauses:
        entry += _paused_min(shop, before, ahead, math.inf, start)
    return max(0.0, float(start - entry))


@part
def _paused_min(shop: Shop, node: int, step: Any, entry: float, until: float) -> float:
    """How long this node's pieces pause in the line, from the end of its charging up to `until`.

    Only the pauses that begin before the next `entry` count, and each of them puts that off.
    """
    line, since, emptied, paused = step.line, step.free, step.end, 0.0
    if node >= len(shop.jobs):
        since, emptied = shop.heads[line].charged, shop.heads[line].emptied
    until = min(until, emptied)
    for k in range(span_after(shop.calendar, line, since), int(shop.calendar[line, 0, 2]) + 1):
        begins, ends = max(since, shop.calendar[line, k, 0]), min(until, shop.calendar[line, k, 1])
        if begins >= min(until, entry + paused - EPS / 2):
            break
        if shop.calendar[line, k, 2] == PAUSED:
            paused += max(0.0, ends - begins)
    return paused


@inline
def _plan_idling(shop: Shop, walk: Walk) -> bool:
    """Sets `not_before` from the earliest times, and says whether any job is to wait.

    An early job moves towards its due time, and a cold line is lit late enough to run without waiting,
    but only as far as makes no job later than it is wanted.
    """
    count, terms, idling = len(shop.jobs), shop.terms[0], False
    makespan, next_latest, waiting_min = walk.trial_steps[-1].reach, math.inf, 0.0
    for position in range(len(walk.trial) - 2, 0, -1):
        before, node, step = walk.trial[position - 1], walk.trial[position], walk.trial_steps[position]
        if node >= count:
            next_latest, waiting_min = math.inf, 0.0
            continue
        job, lot = shop.jobs[node], shop.lots[node]
        end_by = min(job.due, job.needed_by)
        if terms.makespan_per_min > job.early_per_min:
            end_by = min(end_by, makespan - job.tail)
        gap_min = shop.gap_min[shop.kind[node], shop.kind[walk.trial[position + 1]]]
        latest = min(end_by - lot.minutes, next_latest - gap_min - lot.charging_min)
        latest = max(step.start, latest_start(shop.calendar, step.line, latest, lot.minutes, True))
        next_latest = step.start if job.pinned else latest
        lights = before >= count and not shop.heads[step.line].warm
        wanted = -math.inf
        if job.early_per_min > 0 and job.due < math.inf:
            worth_holding = lights or job.early_per_min > terms.holding_per_min
            wanted = next_latest if worth_holding else step.start + waiting_min
        elif lights and terms.holding_nm3_per_min > 0:
            wanted = step.start + waiting_min
        walk.not_before[position] = min(wanted, next_latest)
        idling |= walk.not_before[position] > step.start
        waiting_min += _waiting_min(shop, walk, position)
    return idling
