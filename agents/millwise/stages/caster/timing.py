"""Turns one line's order of slabs into times and costs.

A line is a row of `SLOT` records. Slot 0 holds where the past has left the line, and the jobs follow from
slot 1. `job` and `opens` are given; everything else is worked out here. A slab also opens a cast where the
rules leave no choice.
"""

from typing import Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Records, inline, part
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.idling import idle
from millwise.stages.caster.table import BARRED, changeover
from millwise.stages.common.arrays import job_cost, link_cost, place
from millwise.stages.common.problem import PIN_PRICE

SLOT = np.dtype(
    [
        ("job", "u4"),
        ("opens", "?"),
        ("start", "f8"),
        ("end", "f8"),
        ("line_ready", "f8"),
        ("setup_cost", "f8"),
        ("load", "f8"),  # the weight of its cast, up to and including this slab
        ("cost", "f8"),  # this and the next three run over the whole line, up to and including this slab
        ("slope", "f8"),  # the price of a minute's delay
        ("idle", "f8"),
        ("reach", "f8"),  # the latest end plus tail
        ("late", "i4"),
        ("head", "i4"),  # the first and last slots of its cast; without casts, its own
        ("tail", "i4"),
    ],
    align=True,
)
_STOPS_WAITED_OUT = 2  # a cast that fits after none of its next stops is broken at the first


@inline
def may_join(case: Case, before: int, job: int) -> bool:
    """Whether two slabs may be neighbours in a cast."""
    a, b = case.slabs[before], case.slabs[job]
    return bool(
        abs(a.width - b.width) <= case.step_mm and changeover(case.table, a.family, b.family)[1] < BARRED
    )


@inline
def setup(case: Case, before: int, job: int, opens: bool) -> tuple[float, float]:
    """The minutes and the cost of what lies between two slabs."""
    minutes, cost = changeover(case.table, case.slabs[before].family, case.slabs[job].family)
    if opens and (cost >= BARRED or not case.slabs[before].fresh):
        return case.turnaround_min, case.turnaround_cost
    return minutes, cost


@part
def time_line(case: Case, row: Records, line: int, first: int, count: int) -> None:
    """Works out slots `first` to `count`. `first` is 1 or opens a cast; with earliness it is 1."""
    if case.casts:
        k = first
        while k <= count:
            k = _time_cast(case, row, line, k, count)
    else:
        _time_orders(case, row, line, first, count)
    if case.idles:
        idle(case, row, line, count)
    for k in range(first, count + 1):
        _price(case, row[np.uint32(k - 1)], row[np.uint32(k)], line)


@inline
def _price(case: Case, before: Any, slot: Any, line: int) -> None:
    job = case.jobs[slot.job]
    cost = job_cost(job, slot.start, slot.end) + link_cost(case.links[slot.job], line, before.job, slot.opens)
    late = slot.end > job.due + EPS
    slope = job.late_per_min * late + job.need_per_min * (slot.end > job.needed_by)
    if job.pinned and slot.start > job.ready + EPS:
        slope += PIN_PRICE
    slot.cost = before.cost + (slot.setup_cost + cost)
    slot.slope = before.slope + slope
    slot.idle = before.idle + (slot.start - slot.line_ready)
    slot.reach = max(before.reach, slot.end + job.tail)
    slot.late = before.late + late


@inline
def _first_ready(case: Case, line: int, job: int, minutes: float) -> float:
    """When the changeover to a line's next job is over. One that has begun is not done again."""
    origin = case.origins[line]
    return float(
        origin.prepared_at if origin.prepared == case.slabs[job].family else origin.free_at + minutes
    )


@inline
def _time_orders(case: Case, row: Records, line: int, first: int, count: int) -> None:
    """Without casts, each order starts as soon as it and the line are ready."""
    before, end = row[first - 1].job, row[first - 1].end
    for k in range(first, count + 1):
        slot = row[np.uint32(k)]
        job = slot.job
        minutes, cost = changeover(case.table, case.slabs[before].family, case.slabs[job].family)
        ready = _first_ready(case, line, job, minutes) if k == 1 else end + minutes
        start, end = place(case.calendar, line, max(ready, case.jobs[job].ready), case.minutes[line, job])
        slot.opens, slot.head, slot.setup_cost = False, k, cost
        slot.line_ready, slot.start, slot.end = ready, start, end
        before = job


@inline
def _time_cast(case: Case, row: Records, line: int, first: int, count: int) -> int:
    """Times the cast that begins at `first`, and returns the slot after it."""
    slot, before = row[first], row[first - 1]
    goes_on = first == 1 and not slot.opens and _can_go_on(case, line, before.job, slot.job)
    slot.opens = not goes_on
    minutes, slot.setup_cost = setup(case, before.job, slot.job, slot.opens)
    if first > 1:
        slot.line_ready = before.end + minutes
    elif goes_on or (case.slabs[before.job].fresh and setup(case, before.job, slot.job, False)[1] < BARRED):
        slot.line_ready = _first_ready(case, line, slot.job, minutes)
    else:
        slot.line_ready = case.origins[line].turned_at
    if goes_on:
        return _pour(case, row, line, first, count, slot.line_ready)[0]
    return _pour_without_a_gap(case, row, line, first, count)


@inline
def _can_go_on(case: Case, line: int, before: int, job: int) -> bool:
    """Whether the job can follow in the cast that has begun, with no gap."""
    origin = case.origins[line]
    if origin.load + case.slabs[job].weight > case.limit_t or not may_join(case, before, job):
        return False
    minutes = setup(case, before, job, False)[0]
    start = _first_ready(case, line, job, minutes)
    placed = place(case.calendar, line, start, case.minutes[line, job])[0]
    return bool(placed <= origin.ended_at + minutes + EPS and case.jobs[job].ready <= start + EPS)


@inline
def _pour_without_a_gap(case: Case, row: Records, line: int, first: int, last: int) -> int:
    """Starts a new cast late enough for all its slabs, and after a stop that it would run into."""
    earliest = max(row[first].line_ready, case.jobs[row[first].job].ready)
    start, stops, first_hit = earliest, 0, 0
    while True:
        after, later, stopped = _pour(case, row, line, first, last, start)
        if later == 0:
            return after
        start = later
        if stopped:
            stops, first_hit = stops + 1, first_hit if stops else after
        if stops > _STOPS_WAITED_OUT:
            start, stops, last = earliest, 0, first_hit - 1


@part
def _pour(
    case: Case, row: Records, line: int, first: int, last: int, start: float
) -> tuple[int, float, bool]:
    """Casts slab after slab from `start`, for as long as the rules allow.

    Returns the slot after the cast, the later start that the whole cast needs (0 if it needs none), and
    whether a stop is the reason. A cast that has begun cannot start later: it ends at the gap.
    """
    slot = row[first]
    begun, before = not slot.opens, slot.job
    load = case.slabs[before].weight + (case.origins[line].load if begun else 0.0)
    slot.start, end = place(case.calendar, line, start, case.minutes[line, before])
    slot.end, slot.load, slot.head = end, load, first
    # Offsets at full speed: a slow span only delays a slab, so the start that they give is always safe.
    offset, needed = case.minutes[line, before], 0.0
    k = first + 1
    while k <= last:
        slot = row[np.uint32(k)]
        job, a, b = slot.job, case.slabs[before], case.slabs[slot.job]
        minutes, cost = changeover(case.table, a.family, b.family)
        load += b.weight
        if slot.opens or cost >= BARRED or load > case.limit_t or abs(a.width - b.width) > case.step_mm:
            break
        ready = end + minutes
        placed, end = place(case.calendar, line, ready, case.minutes[line, job])
        if begun and max(placed, case.jobs[job].ready) > ready + EPS:
            break
        if placed > ready + EPS and needed <= row[first].start + EPS / 2:
            return k, placed, True
        needed = max(needed, case.jobs[job].ready - offset - minutes)
        offset += minutes + case.minutes[line, job]
        slot.line_ready, slot.start, slot.end = ready, placed, end
        slot.setup_cost, slot.load, slot.head = cost, load, first
        before, k = job, k + 1
    return k, needed if needed > row[first].start + EPS / 2 and not begun else 0.0, False
