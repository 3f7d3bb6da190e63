"""The second pass over an order: the crews' work, and from it each coil's time and cost.

Crews are timed on a work clock, which runs at full speed between coils, slowly during a coil and not at
all during a sample run. On it every change is equally long, so a free crew does best to take the most
urgent one, or else to wait for the coil on the line to end and free a tank: `Choices.held` decides which.
Within one position, the clock reads 0 at the end of the coil before.
"""

import math

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import inline, part
from millwise.stages.arrays import NEXT, job_cost, link_cost, place
from millwise.stages.coater.arrays import NONE, Coils
from millwise.stages.coater.state import Search, Trace

_SHIFT = 6  # a queued change is its position, shifted by this, plus its column in `Search.began`
_NOISE = 1e-9
_PATIENCE = 8  # positions after which crews that are still out of step no longer put off an estimate


@inline
def _release(search: Search, at: int, node: int, coater: int) -> None:
    """Queues the changes that can begin now that the node has left its tank."""
    entry, queue, step = search.frees[node, coater], search.trial.queue, search.trial.step[at]
    for k in range(entry & 3):
        change, slot = ((entry >> 2) << _SHIFT) + 2 * coater + k, step.queued
        while slot > 0 and queue[at, slot - 1] < change:
            queue[at, slot] = queue[at, slot - 1]
            slot -= 1
        queue[at, slot] = change
        step.queued += 1


@inline
def _first_free(trace: Trace, at: int, crews: int) -> int:
    first = 0
    for crew in range(1, crews):
        if trace.crew_left[at, crew] < trace.crew_left[at, first]:
            first = crew
    return first


@inline
def _begin_most_urgent(coils: Coils, search: Search, at: int, crew: int, clock: float) -> float:
    trace = search.trial
    trace.step[at].queued -= 1
    change = trace.queue[at, trace.step[at].queued]
    search.began[change >> _SHIFT, change & ((1 << _SHIFT) - 1)] = clock + trace.crew_left[at, crew]
    trace.crew_left[at, crew] += coils.terms[0].change_min
    trace.crew_for[at, crew] = change >> _SHIFT
    return float(trace.crew_left[at, crew])


@inline
def _finish_needed_work(coils: Coils, search: Search, at: int, clock: float) -> float:
    """When the tanks of this position are ready; negative if they already were."""
    trace, ready = search.trial, -1.0
    for crew in range(trace.crew_left.shape[1]):
        if trace.crew_for[at, crew] == at:
            ready = max(ready, trace.crew_left[at, crew])
    while trace.step[at].queued > 0 and trace.queue[at, trace.step[at].queued - 1] >> _SHIFT == at:
        crew = _first_free(trace, at, coils.terms[0].crews)
        ready = max(ready, _begin_most_urgent(coils, search, at, crew, clock))
    return ready


@inline
def _work_ahead(coils: Coils, search: Search, at: int, until: float, clock: float) -> None:
    """Keeps the crews busy until the coil ends, and sets their clock back to 0 there."""
    trace, terms, held = search.trial, coils.terms[0], search.choices.held[search.choices.order[at]]
    trace.step[at].waited = False
    while trace.step[at].queued > 0:
        crew = _first_free(trace, at, terms.crews)
        if trace.crew_left[at, crew] >= until - EPS:
            break
        if held > 0 and trace.crew_left[at, crew] + terms.change_min > until + EPS:
            free = 0
            for other in range(terms.crews):
                free += trace.crew_left[at, other] <= until + EPS
            if free <= held:
                trace.step[at].waited = True
                break
        _begin_most_urgent(coils, search, at, crew, clock)
    for crew in range(trace.crew_left.shape[1]):
        trace.crew_left[at, crew] = max(0.0, trace.crew_left[at, crew] - until)
        if trace.crew_left[at, crew] == 0 and search.choices.order[at] < len(coils.minutes):
            trace.crew_for[at, crew] = 0


@inline
def carry(source: Trace, at: int, target: Trace, to: int) -> None:
    """Copies the crews and their queue."""
    target.step[to].queued = source.step[at].queued
    for slot in range(source.step[at].queued):
        target.queue[to, slot] = source.queue[at, slot]
    for crew in range(source.crew_left.shape[1]):
        target.crew_left[to, crew] = source.crew_left[at, crew]
        target.crew_for[to, crew] = source.crew_for[at, crew]


@part
def _time_head(coils: Coils, search: Search, at: int) -> float:
    """Takes over from the past. Returns the work clock at the head's end, counted from now."""
    trace, size = search.trial, len(search.choices.order)
    step, line = trace.step[at], search.choices.order[at] - len(coils.minutes)
    step.line, step.queued, step.cost, step.late, step.reach = line, 0, 0.0, 0, 0.0
    step.start = step.end = coils.head[line].end
    for crew in range(trace.crew_left.shape[1]):
        change = coils.in_hand[line, crew]
        trace.crew_left[at, crew] = change.left
        trace.crew_for[at, crew] = 0 if change.node == NONE else search.frees[change.node, change.coater] >> 2
    for running in range(2):
        for column in range(2 * len(coils.shuttle)):
            node = size + 2 * line + column % 2
            if coils.coat[node, column // 2].running == running:
                _release(search, at, node, column // 2)
        if not running:
            _work_ahead(coils, search, at, coils.head[line].work, 0.0)
    return float(coils.head[line].work)


@inline
def _time_coil(coils: Coils, search: Search, at: int, clock: float) -> float:
    """Times the job at this position, and returns the work clock at its end."""
    trace, terms, order = search.trial, coils.terms[0], search.choices.order
    step, node, after, free = trace.step[at], order[at], order[at - 1], trace.step[at - 1].end
    job, head = coils.job[node], coils.head[step.line]
    carry(trace, at - 1, trace, at)
    tanks_ready = _finish_needed_work(coils, search, at, clock)
    scrap, arrives = step.scrap, max(job.ready, search.choices.not_before[node])
    step.sample = terms.sample_min * step.sampled
    if after >= len(coils.minutes):
        after, scrap = NEXT, head.scrap_left + (scrap if scrap > head.scrap_min else 0.0)
        if head.sample_for == node and scrap == 0 and tanks_ready < 0 and arrives <= free + EPS / 2:
            if place(coils.calendar, step.line, free, coils.minutes[node])[0] == free:
                step.sample, arrives = 0.0, free  # the run that has begun still lies directly before it
    step.line_ready = free + max(scrap, tanks_ready) + step.sample
    step.start, step.end = place(
        coils.calendar, step.line, max(step.line_ready, arrives), coils.minutes[node]
    )
    until = step.start - step.sample - free + (step.end - step.start) * terms.pace
    _work_ahead(coils, search, at, until, clock)
    for coater in range(len(coils.shuttle)):
        _release(search, at, node, coater)
    step.cost = step.changes * terms.change_cost + job_cost(job, step.start, step.end)
    step.cost += link_cost(coils.link[node], step.line, after, False)
    step.late = step.end > job.due + EPS
    step.reach = max(trace.step[at - 1].reach, step.end + job.tail) if terms.makespan > 0 else 0.0
    return float(clock + until)


@inline
def _crews_in_step(kept: Trace, trial: Trace, at: int) -> bool:
    same: bool = kept.step[at].queued == trial.step[at].queued
    for slot in range(trial.step[at].queued):
        same &= kept.queue[at, slot] == trial.queue[at, slot]
    for crew in range(trial.crew_left.shape[1]):
        same &= abs(kept.crew_left[at, crew] - trial.crew_left[at, crew]) < _NOISE
        same &= kept.crew_for[at, crew] == trial.crew_for[at, crew]
    return same


@inline
def _makespan_change(coils: Coils, search: Search, line: int, reach: float) -> float:
    """The price of the makespan's change, if this line reaches that far and the others as on trial."""
    old = 0.0
    for other in range(len(coils.head)):
        old = max(old, search.kept.reach[other])
        reach = max(reach, search.trial.reach[other] if other != line else 0.0)
    return float(coils.terms[0].makespan * (reach - old))


@part
def time_coils(
    coils: Coils, search: Search, first: int, tanks_from: int, tanks_to: int, limit: float
) -> float:
    """Times from `first` until the line is as in the kept trace, and returns the change in value.

    The first pass has filled the trial trace from `tanks_from` to `tanks_to`. Once only a shift in time
    is left, and it does not promise a change below `limit`, gives up and returns infinity.
    """
    order, kept, trial, totals = search.choices.order, search.kept, search.trial, search.totals[0]
    terms, jobs = coils.terms[0], len(coils.minutes)
    for line in range(len(kept.reach)):
        trial.reach[line] = kept.reach[line]
    if first > 0:
        trial.step[first - 1].end, trial.step[first - 1].reach = (
            kept.step[first - 1].end,
            kept.step[first - 1].reach,
        )
        carry(kept, first - 1, trial, first - 1)
    change, late, clock, at = 0.0, 0, 0.0, first
    while at < len(order) and (at <= tanks_to or order[at] < jobs):
        step, old = trial.step[at], kept.step[at]
        if not tanks_from <= at <= tanks_to:
            step.line, step.scrap, step.sampled, step.changes = old.line, old.scrap, old.sampled, old.changes
        clock = _time_coil(coils, search, at, clock) if order[at] < jobs else _time_head(coils, search, at)
        change, late = change + step.cost - old.cost, late + step.late - old.late
        trial.reach[step.line] = step.reach
        totals.steps += 1
        at += 1
        if at <= tanks_to:
            continue
        shift, in_step = step.end - old.end, _crews_in_step(kept, trial, at - 1)
        if in_step and abs(shift) < _NOISE and abs(step.reach - old.reach) < _NOISE:
            trial.reach[step.line] = kept.reach[step.line]
            break
        if (in_step or at > tanks_to + _PATIENCE) and (shift >= 0 or not terms.dated) and late >= 0:
            passed_on = shift if shift < 0 or old.end >= terms.calm_from else 0.0
            if change + _makespan_change(coils, search, step.line, kept.reach[step.line] + passed_on) > limit:
                return math.inf
    totals.timed_from, totals.timed_to, totals.more_late = first, at, late
    beyond = max(0, totals.late + late - terms.max_late) - max(0, totals.late - terms.max_late)
    return float(change + SERVICE_PRICE * beyond + _makespan_change(coils, search, 0, trial.reach[0]))
