"""Prices a change of one line or two, and makes it.

A change is written as coils into a window of a trial row. Pricing it takes a step for each slot from the
window's beginning to where modes and times are as they were, and gives up once it is too dear. A price
for earliness or for the makespan makes that the whole line.
"""

from typing import Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Records, inline, kernel
from millwise.stages.annealing.arrays import Shop, whole
from millwise.stages.annealing.idling import idle_convex
from millwise.stages.annealing.idling_sweep import idle_by_sweep
from millwise.stages.annealing.lines import TRIAL, Lines
from millwise.stages.annealing.welds import choose_speeds, stringer_minutes, weld_window
from millwise.stages.common.arrays import job_cost, place


@inline
def open_window(window: Any, line: int, first: int, stop: int, resume: int) -> None:
    """Trial slots `first` to `stop` hold the coils that replace the line's slots `first` to `resume`."""
    window.line, window.first, window.stop, window.shift = line, first, stop, resume - stop


@inline
def service_cost(shop: Shop, lines: Lines, late: int) -> Any:
    return lines.totals.service_price * max(0, late - shop.limits.max_late)


@kernel
def price(shop: Shop, lines: Lines, sides: int, allowed: float) -> float:
    """By how much the open windows raise the value, or infinity once that is sure to be above `allowed`."""
    late = lines.totals.late
    change = -service_cost(shop, lines, late)
    for side in range(sides):
        weld_window(shop, lines, side)
        choose_speeds(shop, lines, side)
        window = lines.windows[side]
        row, last = lines.slots[window.line], lines.rows[window.line].count
        # Take out all that may change. What is put back is never negative, so the sum only rises.
        kept = row[0 if shop.limits.idles else window.first - 1]
        window.delay, window.late = kept.delay, kept.late
        change += window.joints - (row[last].delay - kept.delay)
        late -= row[last].late - kept.late
    makespan = _makespan(shop, lines, whole(0))
    change -= shop.limits.makespan_per_min * makespan
    for side in range(sides):
        window = lines.windows[side]
        change, late = change - window.delay, late - window.late
        if shop.limits.idles:
            trial, count = _time_whole_line(shop, lines, side)
            if shop.limits.late_steps or shop.calendar[window.line, 0, 2]:
                idle_by_sweep(shop, lines, window.line, trial, count)
            else:
                idle_convex(shop, lines, trial, count)
            _charge_whole_line(shop, window, trial, count)
        elif not _time_window(shop, lines, side, allowed - change, late):
            return np.inf
        change, late = change + window.delay, late + window.late
        if change + service_cost(shop, lines, late) > allowed:
            return np.inf
    change += service_cost(shop, lines, late) + shop.limits.makespan_per_min * _makespan(shop, lines, sides)
    return float(change)


@inline
def _makespan(shop: Shop, lines: Lines, sides: Any) -> Any:
    latest = shop.limits.past_end
    for line in range(len(lines.rows) if shop.limits.makespan_per_min else 0):
        own = lines.rows[line].makespan
        for side in range(sides):
            own = lines.windows[side].makespan if lines.windows[side].line == line else own
        latest = max(latest, own)
    return latest


@inline
def _time_slot(shop: Shop, line: int, before: Any, slot: Any) -> None:
    earliest = max(before.end + stringer_minutes(shop, before, slot), shop.coils[slot.coil].ready)
    slot.start, slot.end = place(shop.calendar, line, earliest, shop.coils[slot.coil].step_min / slot.speed)


@inline
def _charge_slot(shop: Shop, before: Any, slot: Any, start: float, end: float) -> None:
    job = shop.coils[slot.coil]
    slot.delay = before.delay + (job_cost(job, start, end) - shop.coils[slot.coil].least)
    slot.late = before.late + (end > job.due + EPS)


@inline
def _time_window(shop: Shop, lines: Lines, side: int, most_delay: float, other_late: int) -> bool:
    """Times a trial row, whose window grows until the times are as they were. False if it is too dear."""
    window, trial = lines.windows[side], lines.slots[TRIAL + side]
    line, row, changed = window.line, lines.slots[window.line], window.stop
    last, k = row[lines.rows[line].count], window.first
    delay, late, settled = window.delay, window.late, False
    while k + window.shift <= lines.rows[line].count and not settled:
        slot, old = trial[k], row[max(0, k + window.shift)]
        if k >= changed:
            trial[k] = old
        _time_slot(shop, line, trial[k - 1], slot)
        _charge_slot(shop, trial[k - 1], slot, slot.start, slot.end)
        delay, late = slot.delay, whole(slot.late)
        if k >= changed and slot.end >= old.end:  # the rest costs at least what it did
            delay, late = delay + (last.delay - old.delay), late + last.late - old.late
            settled = slot.end == old.end and not shop.limits.makespan_per_min
        if delay + service_cost(shop, lines, other_late + late) > most_delay:
            return False
        k += 1
    window.stop, window.delay, window.late, window.makespan = k, delay, late, 0.0
    for n in range(1, k if shop.limits.makespan_per_min else 0):
        slot = trial[n] if n >= window.first else row[n]
        window.makespan = max(window.makespan, slot.end + shop.coils[slot.coil].tail)
    return True


@inline
def _time_whole_line(shop: Shop, lines: Lines, side: int) -> tuple[Records, int]:
    window, trial = lines.windows[side], lines.slots[TRIAL + side]
    line, row = window.line, lines.slots[window.line]
    count = lines.rows[line].count - window.shift
    for k in range(window.first - 1):
        trial[k] = row[k]
    for k in range(window.first, count + 1):
        if k >= window.stop:
            trial[k] = row[k + window.shift]
        _time_slot(shop, line, trial[k - 1], trial[k])
    return trial, count


@inline
def _charge_whole_line(shop: Shop, window: Any, trial: Records, count: int) -> None:
    window.makespan = 0.0
    for k in range(1, count + 1):
        _charge_slot(shop, trial[k - 1], trial[k], trial[k].idled_start, trial[k].idled_end)
        window.makespan = max(window.makespan, trial[k].idled_end + shop.coils[trial[k].coil].tail)
    window.first, window.stop, window.delay, window.late = 1, count + 1, trial[count].delay, trial[count].late


@kernel
def accept(shop: Shop, lines: Lines, sides: int) -> None:
    """Makes the change that was priced last. It takes a step for each slot up to the ends of its lines."""
    totals = lines.totals
    totals.value -= shop.limits.makespan_per_min * _makespan(shop, lines, whole(0))
    for side in range(sides):
        window, trial = lines.windows[side], lines.slots[TRIAL + side]
        line, row = window.line, lines.slots[window.line]
        count = lines.rows[line].count - window.shift
        delay, late = (
            window.delay - row[lines.rows[line].count].delay,
            window.late - row[lines.rows[line].count].late,
        )
        for n in range(count + 1 - window.stop if window.shift or delay or late else 0):
            k = window.stop + n if window.shift > 0 else count - n
            row[k] = row[k + window.shift]
            row[k].delay += delay
            row[k].late += late
            lines.seats[row[k].coil].slot = k
        for k in range(window.first, window.stop):
            row[k] = trial[k]
            lines.seats[row[k].coil].line, lines.seats[row[k].coil].slot = line, k
        lines.rows[line].count, lines.rows[line].makespan = count, window.makespan
        totals.value += window.joints + delay
        totals.late += late
    totals.value += shop.limits.makespan_per_min * _makespan(shop, lines, whole(0))
