"""The best idling under any prices and any calendar, by dynamic programming over straight pieces.

The curve of a slot gives the least cost of the row up to it, by the time at which the line must be free
again. It only falls. Sweeping the next coil's start from bend to bend gives that coil's curve, and its
choices: the stretches of starts that are cheaper than every earlier one. Going back, each coil takes the
last of its choices that leaves room for the next coil.
"""

from typing import Any

import numpy as np

from millwise.plant.calendar import PAUSED
from millwise.plant.timeline import EPS
from millwise.search.jit import Records, inline, part, wide
from millwise.stages.annealing.arrays import Shop, State
from millwise.stages.annealing.modes.welds import stringer_minutes
from millwise.stages.common.calendars import pace, place
from millwise.stages.common.prices import job_cost

FLAT = 1e-12
"""A slope, in money for each minute, that is only rounding."""
_TIE = 1e-9  # money
_INSTANT = 1e-7  # minutes


@inline
def latest_end(shop: Shop, state: State, slot: Any) -> Any:
    """Idling never moves a pin, passes the horizon, or makes a coil late under a service level."""
    job = shop.coils[slot.coil]
    latest = -np.inf if job.pinned else state.totals.horizon - job.tail
    if shop.terms.max_late < shop.terms.jobs and slot.end <= job.due + EPS:
        latest = min(latest, job.due)
    return max(latest, slot.end)


@part
def idle_by_sweep(shop: Shop, state: State, line: int, row: Records, count: int) -> None:
    origin, choices, size = state.scratch[0, 0], state.scratch[0], wide(1)
    origin.since, origin.cost, origin.slope = row[0].end, 0.0, 0.0
    choices[1].first_choice = 0
    for k in range(1, count + 1):
        size = _sweep(shop, state, line, row, k, size, len(choices) - (count - k))
    free_by = np.inf
    for k in range(count, 0, -1):
        n = choices[k + 1].first_choice - 1
        while n > choices[k].first_choice and choices[n].end > free_by + _INSTANT:
            n -= 1
        slot, choice = row[k], choices[n]
        slot.idled_end = max(choice.end, min(choice.latest_end, free_by))
        slot.idled_start = choice.start + (slot.idled_end - choice.end) / choice.rate
        factor, edge = pace(shop.calendar, line, slot.idled_start + EPS / 2 + _INSTANT)
        if factor == PAUSED:  # the last start of a stretch that runs up to a pause
            slot.idled_start = edge
        free_by = slot.idled_start - stringer_minutes(shop, row[k - 1], slot)


@inline
def _sweep(shop: Shop, state: State, line: int, row: Records, k: int, size: Any, room: int) -> Any:
    """Makes slot k's curve from the `size` pieces of the one before, and returns its own size.

    Should the `room` for choices run out, the coil idles less than it might, which is still valid.
    """
    slot, job = row[k], shop.coils[row[k].coil]
    before, curve, choices = state.scratch[(k - 1) % 2], state.scratch[k % 2], state.scratch[0]
    gap, minutes = stringer_minutes(shop, row[k - 1], slot), shop.coils[slot.coil].step_min / slot.speed
    first, latest = choices[k].first_choice, latest_end(shop, state, slot)
    start, end, least, read, written, chosen = slot.start, slot.end, np.inf, 0, wide(0), first
    while end <= latest + _INSTANT and chosen < room and written + 3 <= len(curve):
        while read + 1 < size and before[read + 1].since <= start - gap + _INSTANT:
            read += 1
        piece = before[read]
        cost = piece.cost + piece.slope * (start - gap - piece.since) + job_cost(job, start, end)
        if cost < least - _TIE:
            least, written = cost, _bend(curve, written, end, cost, 0.0)
            chosen = _choose(choices, first, chosen, start, end, end, 1.0)
        early = job.early_per_min > 0 and end < job.due - _INSTANT and job.due < np.inf
        if end >= latest - _INSTANT or chosen == room or (read + 1 == size and not early):
            break
        factor, edge = pace(shop.calendar, line, start + _INSTANT)
        end_factor, end_edge = pace(shop.calendar, line, end + _INSTANT)
        if factor == PAUSED or end_factor == PAUSED:  # the start or the end leaps over the pause
            start, end = place(shop.calendar, line, start + EPS, minutes)
            continue
        if end_factor == np.inf:
            start, end = place(shop.calendar, line, end_edge, minutes)
            continue
        rate = end_factor / factor  # minutes of end for each minute of start
        slope, jump, bend = _job_slope(job, end)
        run = min(edge - start, (min(end_edge, bend, latest) - end) / rate)
        if read + 1 < size:
            run = min(run, before[read + 1].since + gap - start)
        slope, cost = slope + piece.slope / rate, cost + jump
        if slope < -FLAT and cost + slope * run * rate < least - _TIE:
            level = max(0.0, (least - cost) / slope)  # where it gets back down to the least so far
            written = _bend(curve, written, end + level, least, slope)
            least = cost + slope * run * rate
            written = _bend(curve, written, end + run * rate, least, 0.0)
            chosen = _choose(
                choices, first, chosen, start + level / rate, end + level, end + run * rate, rate
            )
        start, end = start + run, end + run * rate
    choices[k + 1].first_choice = chosen
    return written


@inline
def _job_slope(job: Any, end: float) -> tuple[float, float, float]:
    """Just after this end: the slope of the job's cost, the jump that it has made, and its next bend."""
    if end < job.due - _INSTANT:
        slope, jump, bend = -job.early_per_min, 0.0, job.due
    else:
        slope, jump, bend = job.late_per_min, job.late_cost if end <= job.due + EPS else 0.0, np.inf
    if end < job.needed_by - _INSTANT:
        return slope, jump, min(bend, job.needed_by)
    return slope + job.need_per_min, jump, bend


@inline
def _bend(curve: Records, size: Any, since: float, cost: float, slope: float) -> Any:
    at = size - 1 if size and curve[size - 1].since >= since - _INSTANT else size
    curve[at].since, curve[at].cost, curve[at].slope = since, cost, slope
    return at + 1


@inline
def _choose(
    choices: Records, first: int, size: Any, start: float, end: float, latest: float, rate: float
) -> Any:
    """Adds a stretch of starts, or lengthens the last one if this carries it on."""
    if size > first:
        last = choices[size - 1]
        leaps = start > last.start + (end - last.end) / rate + EPS  # over a pause
        if last.rate == rate and last.latest_end >= end - _INSTANT and not leaps:
            last.latest_end = latest
            return size
    choice = choices[size]
    choice.start, choice.end, choice.latest_end, choice.rate = start, end, latest, rate
    return size + 1
