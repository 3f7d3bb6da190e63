"""Turns one line's order of slabs into times and costs.

A line is a row of `SLOT` records. Slot 0 holds where the past has left the line, and the jobs follow from
slot 1. `job` and `opens` are given; everything else is worked out here. A slab also opens a cast where the
rules leave no choice, and inside a given cast only there.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Ints, Records, inline, part
from millwise.stages.caster.arrays import BREAK_PRICE, NO_SLAB, Shop, between
from millwise.stages.caster.setups.heats import HEATS, close_heat
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.common.arrays import record_type
from millwise.stages.common.calendars import latest_start, paused_minutes, place
from millwise.stages.common.prices import delay_price, is_late, job_cost, link_cost
from millwise.stages.common.rule_prices import CARRIED, free_until, restart_cost, size_cost

ABSENT = -1
PIECE = record_type(ints="line begin end", flags="backwards opens")
EDIT = record_type(ints="line at pieces first count")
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
        *CARRIED.descr,
        *HEATS.descr,
        ("late", "i4"),
        ("head", "i4"),  # the first and last slots of its cast; without casts, its own
        ("tail", "i4"),
    ],
    align=True,
)
_STOPS_WAITED_OUT = 2  # a cast that fits after none of its next stops is broken at the first
_STOPS_WAITED_OUT_IF_GIVEN = 24


class Lineup(NamedTuple):
    """Each line's jobs in order. A job may be in none."""

    lines: list[list[int]]
    opens: Flags
    """By job: whether it opens a cast."""

    def without(self, jobs: set[int]) -> "Lineup":
        """Where a job that opened a cast goes, the next one opens it."""
        opens = self.opens.copy()
        for line in self.lines:
            for job, following in pairwise(line):
                if job in jobs and opens[job]:
                    opens[following] = True
        return Lineup([[job for job in line if job not in jobs] for line in self.lines], opens)

    def then(self, more: "Lineup") -> "Lineup":
        """With other jobs at the ends of the lines."""
        opens = self.opens.copy()
        for line in more.lines:
            opens[line] = more.opens[line]
        return Lineup([a + b for a, b in zip(self.lines, more.lines, strict=True)], opens)


class State(NamedTuple):
    slots: Records
    """`[line, k]`: a `SLOT`."""
    counts: Ints
    where: Ints
    """`[job]` is (line, slot); the line is `ABSENT` for a job that takes no part."""
    end_prices: Floats
    """By line: the price of each minute until its last end. It stands for jobs left out of a window."""
    edits: Records
    """A move rewrites one or two lines: each keeps its slots before `at`, and then gets its `pieces`."""
    pieces: Records
    trial: Records
    """The rewritten lines, from slot `first` to `count`."""
    values: Floats
    """The present value and the best."""
    best_jobs: Ints
    """`[line, 0]` is the count of the jobs that follow it."""
    best_opens: Flags

    @property
    def value(self) -> float:
        return float(self.values[1])

    @property
    def absent(self) -> int:
        """How many jobs are on no line."""
        return len(self.where) - int(self.counts.sum())

    def best(self) -> Lineup:
        return Lineup([row[1 : 1 + row[0]].tolist() for row in self.best_jobs], self.best_opens.copy())

    def row(self, line: int) -> Records:
        """The line's jobs as they stand."""
        return self.slots[line, 1 : 1 + self.counts[line]]


@inline
def may_join(shop: Shop, before: int, job: int) -> bool:
    """Whether two slabs may be neighbours in a cast."""
    a, b = shop.slabs[before], shop.slabs[job]
    fits = abs(a.width - b.width) <= shop.step_mm and between(shop, before, job)[1] < BARRED
    return bool(fits and (b.follows == before or not (a.given or b.given)))


@inline
def setup(shop: Shop, before: int, job: int, opens: bool) -> tuple[float, float]:
    """The minutes and the cost of what lies between two slabs."""
    minutes, cost = between(shop, before, job)
    if opens and (cost >= BARRED or not shop.slabs[before].fresh):
        minutes, cost = shop.turnaround_min, shop.turnaround_cost
    return minutes, cost + (BREAK_PRICE if opens and shop.slabs[job].follows != NO_SLAB else 0.0)


@part
def time_line(shop: Shop, row: Records, line: int, first: int, count: int) -> None:
    """Works out slots `first` to `count`. `first` is 1 or opens a cast; with earliness it is 1."""
    if shop.casts:
        k = first
        while k <= count:
            k = _time_cast(shop, row, line, k, count)
    else:
        _time_orders(shop, row, line, first, count)
    if shop.earliness:
        _idle(shop, row, line, count)
    for k in range(first, count + 1):
        _price(shop, row[np.uint32(k - 1)], row[np.uint32(k)], line)
    if shop.size_rules or shop.restart_cost or shop.heat_max_t:
        _add_rules(shop, row, line, first, count)


@part
def _add_rules(shop: Shop, row: Records, line: int, first: int, count: int) -> None:
    """Adds the prices of heats, restarts and the sizes of campaigns."""
    added = 0.0
    for k in range(first, count + 1):
        before, slot = row[k - 1], row[k]
        added += close_heat(shop, row, line, k) if shop.heat_max_t else 0.0
        added += size_cost(shop, shop.cells, before.job, slot.job, not slot.opens, before, slot)
        if shop.restart_cost:
            free_by = (
                slot.end if shop.casts else free_until(shop.calendar, line, shop.jobs[slot.job], slot.end)
            )
            setup_min = between(shop, before.job, slot.job)[0] if k > 1 else 0.0
            added += restart_cost(shop, not slot.opens, setup_min, free_by, before, slot)
        slot.cost += added


@inline
def _price(shop: Shop, before: Any, slot: Any, line: int) -> None:
    job = shop.jobs[slot.job]
    cost = job_cost(job, slot.start, slot.end) + link_cost(shop.links[slot.job], line, before.job, slot.opens)
    slot.cost = before.cost + (slot.setup_cost + cost)
    slot.slope = before.slope + delay_price(job, slot.start, slot.end)
    slot.idle = before.idle + (slot.start - slot.line_ready)
    slot.reach = max(before.reach, slot.end + job.tail)
    slot.late = before.late + is_late(job, slot.end)


@inline
def _first_ready(shop: Shop, line: int, job: int, minutes: float) -> float:
    """When the changeover to a line's next job is over. One that has begun is not done again."""
    origin = shop.origins[line]
    return float(
        origin.prepared_at if origin.prepared == shop.slabs[job].likeness else origin.free_at + minutes
    )


@inline
def _time_orders(shop: Shop, row: Records, line: int, first: int, count: int) -> None:
    """Without casts, each order starts as soon as it and the line are ready."""
    before, end = row[first - 1].job, row[first - 1].end
    for k in range(first, count + 1):
        slot = row[np.uint32(k)]
        job = slot.job
        minutes, cost = between(shop, before, job)
        ready = _first_ready(shop, line, job, minutes) if k == 1 else end + minutes
        start, end = place(shop.calendar, line, max(ready, shop.jobs[job].ready), shop.minutes[line, job])
        slot.opens, slot.head, slot.setup_cost = False, k, cost
        slot.line_ready, slot.start, slot.end = ready, start, end
        before = job


@inline
def _time_cast(shop: Shop, row: Records, line: int, first: int, count: int) -> int:
    """Times the cast that begins at `first`, and returns the slot after it."""
    slot, before = row[first], row[first - 1]
    may_go_on = not slot.opens or shop.slabs[slot.job].given
    goes_on = first == 1 and may_go_on and _can_go_on(shop, line, before.job, slot.job)
    slot.opens = not goes_on
    minutes, slot.setup_cost = setup(shop, before.job, slot.job, slot.opens)
    if first > 1:
        slot.line_ready = before.end + minutes
    elif goes_on or (shop.slabs[before.job].fresh and setup(shop, before.job, slot.job, False)[1] < BARRED):
        slot.line_ready = _first_ready(shop, line, slot.job, minutes)
    else:
        slot.line_ready = shop.origins[line].turned_at
    if goes_on:
        return _pour(shop, row, line, first, count, slot.line_ready)[0]
    return _pour_without_a_gap(shop, row, line, first, count)


@inline
def _can_go_on(shop: Shop, line: int, before: int, job: int) -> bool:
    """Whether the job can follow in the cast that has begun, with no gap."""
    origin = shop.origins[line]
    if origin.load + shop.slabs[job].weight > shop.limit_t or not may_join(shop, before, job):
        return False
    minutes = setup(shop, before, job, False)[0]
    start = _first_ready(shop, line, job, minutes)
    placed = place(shop.calendar, line, start, shop.minutes[line, job])[0]
    return bool(placed <= origin.ended_at + minutes + EPS and shop.jobs[job].ready <= start + EPS)


@inline
def _pour_without_a_gap(shop: Shop, row: Records, line: int, first: int, last: int) -> int:
    """Starts a new cast late enough for all its slabs, and after a stop that it would run into."""
    earliest = max(row[first].line_ready, shop.jobs[row[first].job].ready)
    start, stops, first_hit = earliest, 0, 0
    while True:
        after, later, stopped = _pour(shop, row, line, first, last, start)
        if later == 0:
            return after
        start = later
        if stopped:
            stops, first_hit = stops + 1, first_hit if stops else after
        if stops > (_STOPS_WAITED_OUT_IF_GIVEN if shop.slabs[row[first].job].given else _STOPS_WAITED_OUT):
            start, stops, last = earliest, 0, first_hit - 1


@part
def _pour(
    shop: Shop, row: Records, line: int, first: int, last: int, start: float
) -> tuple[int, float, bool]:
    """Casts slab after slab from `start`, for as long as the rules allow.

    Returns the slot after the cast, the later start that the whole cast needs (0 if it needs none), and
    whether a stop is the reason. A cast that has begun cannot start later: it ends at the gap.
    """
    slot = row[first]
    begun, before = not slot.opens, slot.job
    load = shop.slabs[before].weight + (shop.origins[line].load if begun else 0.0)
    slot.start, end = place(shop.calendar, line, start, shop.minutes[line, before])
    slot.end, slot.load, slot.head = end, load, first
    # Offsets at full speed: a slow span only delays a slab, so the start that they give is always safe.
    offset, needed = shop.minutes[line, before], 0.0
    k = first + 1
    while k <= last:
        slot = row[np.uint32(k)]
        job, a, b = slot.job, shop.slabs[before], shop.slabs[slot.job]
        minutes, cost = between(shop, before, job)
        load += b.weight
        opens = b.follows != before if a.given or b.given else slot.opens
        if opens or cost >= BARRED or load > shop.limit_t or abs(a.width - b.width) > shop.step_mm:
            break
        if shop.stand_min < np.inf and _stood_min(shop, row[k - 1], line) > shop.stand_min:
            break
        ready = end + minutes
        placed, end = place(shop.calendar, line, ready, shop.minutes[line, job])
        if begun and max(placed, shop.jobs[job].ready) > ready + EPS:
            break
        if placed > ready + EPS and needed <= row[first].start + EPS / 2:
            return k, placed, True
        needed = max(needed, shop.jobs[job].ready - offset - minutes)
        offset += minutes + shop.minutes[line, job]
        slot.line_ready, slot.start, slot.end = ready, placed, end
        slot.setup_cost, slot.load, slot.head, slot.opens = cost, load, first, False
        before, k = job, k + 1
    return k, needed if needed > row[first].start + EPS / 2 and not begun else 0.0, False


@inline
def _stood_min(shop: Shop, slot: Any, line: int) -> float:
    return paused_minutes(shop.calendar, line, slot.start, slot.end, np.inf)


@part
def _idle(shop: Shop, row: Records, line: int, count: int) -> None:
    """From the back, moves each cast (or order) as late as it can go without making anything late."""
    last, limit = count, np.inf
    while last >= 1:
        first = row[last].head
        setup_min = row[first].line_ready - row[first - 1].end
        if row[first].opens or not shop.casts:
            _delay(shop, row, line, first, last, limit)
        if last < count:
            row[last + 1].line_ready = row[last].end + (row[last + 1].start - limit)
        last, limit = first - 1, row[first].start - setup_min


@inline
def _delay(shop: Shop, row: Records, line: int, first: int, last: int, limit: float) -> None:
    latest, length, saving = np.inf, 0.0, 0.0
    for k in range(first, last + 1):
        job = shop.jobs[row[k].job]
        length += _gap(shop, row, k) if k > first else 0.0
        if job.pinned:
            latest = min(latest, job.ready - length)
        length += shop.minutes[line, row[k].job]
        latest = min(latest, min(job.due, job.needed_by) - length)
        saving += job.early_per_min
    if limit == np.inf and saving <= shop.makespan_per_min:
        return
    # A pause might fall between two slabs of a cast, and break it.
    start = latest_start(shop.calendar, line, min(latest + length, limit), length, first == last)
    if not row[first].start + EPS < start < np.inf:
        return
    for k in range(first, last + 1):
        if k > first:
            start = row[k].line_ready = row[k - 1].end + _gap(shop, row, k)
        row[k].start, row[k].end = place(shop.calendar, line, start, shop.minutes[line, row[k].job])


@inline
def _gap(shop: Shop, row: Records, k: int) -> float:
    return between(shop, row[k - 1].job, row[k].job)[0]
