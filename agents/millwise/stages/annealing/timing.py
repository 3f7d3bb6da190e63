"""Times and prices whole lines, and changes of one line or two.

A change is written as coils into a window of a trial row. Pricing it takes a step for each slot from the
window's beginning to where modes and times are as they were, and gives up once it is too dear. A price
for earliness or for the makespan makes that the whole line.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Ints, Records, inline, kernel, wide
from millwise.stages.annealing.arrays import TRIAL, Shop, State, empty_state
from millwise.stages.annealing.idling.convex import idle_convex
from millwise.stages.annealing.idling.sweep import idle_by_sweep
from millwise.stages.annealing.modes.welds import choose_speeds, stringer_minutes, weld_window
from millwise.stages.common.arrays import headed, record_type, rows_in
from millwise.stages.common.calendars import has_spans, place
from millwise.stages.common.prices import is_late, job_cost
from millwise.stages.common.rule_prices import free_until, restart_cost, same_hold

OPEN = -1
"""A temperature or a speed that is still to be chosen."""
PLACED = record_type("start end line_free stringer_min", "temperature speed")
_GOLDEN = (math.sqrt(5) - 1) / 2


class Layout(NamedTuple):
    """A schedule without its times."""

    sequence: Ints
    """Line after line: its head, which is numbered after the jobs, and then its jobs in order."""
    temperatures: Ints
    """For each job, in steps of the grid."""
    speeds: Ints

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]], temperatures: ArrayLike, speeds: ArrayLike) -> "Layout":
        modes = np.array([temperatures, speeds], np.int32)
        return cls(headed(rows, modes.shape[1]), *modes)

    @property
    def rows(self) -> list[list[int]]:
        """Each line's jobs."""
        return [self.sequence[row].tolist() for row in rows_in(self.sequence, len(self.speeds))]


class Timed(NamedTuple):
    layout: Layout
    """With every mode chosen."""
    placed: Records
    """A `PLACED` record for each job."""
    value: float
    """Above the jobs' least costs, and without the past's stringers."""
    horizon: float


def loaded(shop: Shop, sequence: Ints, horizon: float = math.inf, cut: Ints | None = None) -> State:
    """The lines with this sequence on them. It may lack jobs."""
    state = empty_state(shop, horizon)
    if cut is not None:
        state.positions["cut"] = cut
    for line, row in enumerate(sequence[own] for own in rows_in(sequence, len(shop.jobs))):
        state.slots["coil"][TRIAL, 1 : len(row) + 1] = row
        state.windows[["line", "first", "stop", "shift"]][0] = line, 1, len(row) + 1, -len(row)
        price(shop, state, 1, math.inf)
        accept(shop, state, 1)
    state.totals["service_price"], state.totals["best"] = SERVICE_PRICE, value_of(shop, state)
    return state


def value_of(shop: Shop, state: State) -> float:
    return float(
        state.totals["value"] + SERVICE_PRICE * max(0, state.totals["late"] - shop.terms["max_late"])
    )


def timed(shop: Shop, layout: Layout) -> Timed:
    """Keeps each mode that the coil may have, chooses the others, and idles at best."""
    coils = shop.coils.copy()
    for low, high, chosen in (
        ("coolest", "hottest", layout.temperatures),
        ("slowest", "fastest", layout.speeds),
    ):
        kept = np.flatnonzero((coils[low][: len(chosen)] <= chosen) & (chosen <= coils[high][: len(chosen)]))
        coils[low][kept] = coils[high][kept] = chosen[kept]
    shop = shop._replace(coils=coils)
    horizon = _best_horizon(shop, layout.sequence)
    state = loaded(shop, layout.sequence, horizon)
    placed = _placed(shop, state)
    return Timed(_with_modes(layout.sequence, placed), placed, value_of(shop, state), horizon)


def best_modes(shop: Shop, sequence: Ints, cut: Ints | None = None) -> Layout:
    """The fastest modes with the fewest stringers, apart from those that `cut` forces."""
    return _with_modes(sequence, _placed(shop, loaded(shop, sequence, cut=cut)))


def _placed(shop: Shop, state: State) -> Records:
    placed = np.zeros(len(shop.jobs), dtype=PLACED)
    read_out(shop, state, placed)
    return placed


def _with_modes(sequence: Ints, placed: Records) -> Layout:
    return Layout(sequence, placed["temperature"].copy(), placed["speed"].copy())


def _best_horizon(shop: Shop, sequence: Ints) -> float:
    """With a price on both earliness and makespan, the lines must agree on how long to idle."""
    if not (shop.terms["earliness"] and shop.terms["makespan_per_min"]):
        return math.inf
    soonest, latest = (
        float(loaded(shop, sequence, limit).rows["makespan"].max()) for limit in (-math.inf, math.inf)
    )
    return _lowest_point(lambda horizon: value_of(shop, loaded(shop, sequence, horizon)), soonest, latest)


def _lowest_point(cost: Callable[[float], float], low: float, high: float) -> float:
    """Golden-section search. It finds the least of a convex cost, and is never worse than either end."""
    ends = [(cost(low), low), (cost(high), high)]
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = cost(left), cost(right)
    while high - low > EPS / 10:
        if at_left <= at_right + 1e-11:
            high, right, at_right = right, left, at_left
            at_left = cost(left := high - _GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = cost(right := low + _GOLDEN * (high - low))
    return min(*ends, (at_left, left))[1]


@inline
def open_window(window: Any, line: int, first: int, stop: int, resume: int) -> None:
    """Trial slots `first` to `stop` hold the coils that replace the line's slots `first` to `resume`."""
    window.line, window.first, window.stop, window.shift = line, first, stop, resume - stop


@inline
def service_cost(shop: Shop, state: State, late: int) -> Any:
    return state.totals.service_price * max(0, late - shop.terms.max_late)


@kernel
def price(shop: Shop, state: State, sides: int, allowed: float) -> float:
    """By how much the open windows raise the value, or infinity once that is sure to be above `allowed`."""
    late = state.totals.late
    change = -service_cost(shop, state, late)
    for side in range(sides):
        weld_window(shop, state, side)
        choose_speeds(shop, state, side)
        window = state.windows[side]
        row, last = state.slots[window.line], state.rows[window.line].count
        # Take out all that may change. What is put back is never negative, so the sum only rises.
        kept = row[0 if shop.terms.earliness else window.first - 1]
        window.delay, window.late = kept.delay, kept.late
        change += window.joints - (row[last].delay - kept.delay)
        late -= row[last].late - kept.late
    makespan = _makespan(shop, state, wide(0))
    change -= shop.terms.makespan_per_min * makespan
    for side in range(sides):
        window = state.windows[side]
        change, late = change - window.delay, late - window.late
        if shop.terms.earliness:
            trial, count = _time_whole_line(shop, state, side)
            if shop.terms.late_steps or has_spans(shop.calendar, window.line):
                idle_by_sweep(shop, state, window.line, trial, count)
            else:
                idle_convex(shop, state, trial, count)
            _charge_whole_line(shop, window, trial, count)
        elif not _time_window(shop, state, side, allowed - change, late):
            return np.inf
        change, late = change + window.delay, late + window.late
        if change + service_cost(shop, state, late) > allowed:
            return np.inf
    change += service_cost(shop, state, late) + shop.terms.makespan_per_min * _makespan(shop, state, sides)
    return float(change)


@inline
def _makespan(shop: Shop, state: State, sides: Any) -> Any:
    latest = shop.terms.past_end
    for line in range(len(state.rows) if shop.terms.makespan_per_min else 0):
        own = state.rows[line].makespan
        for side in range(sides):
            own = state.windows[side].makespan if state.windows[side].line == line else own
        latest = max(latest, own)
    return latest


@inline
def _time_slot(shop: Shop, line: int, before: Any, slot: Any) -> None:
    earliest = max(before.end + stringer_minutes(shop, before, slot), shop.coils[slot.coil].ready)
    slot.start, slot.end = place(shop.calendar, line, earliest, shop.coils[slot.coil].step_min / slot.speed)


@inline
def _charge_slot(shop: Shop, line: int, before: Any, slot: Any, start: float, end: float) -> None:
    job = shop.coils[slot.coil]
    slot.delay = before.delay + (job_cost(job, start, end) - shop.coils[slot.coil].least)
    slot.late = before.late + is_late(job, end)
    if shop.terms.restart_cost:
        free_by = free_until(shop.calendar, line, job, slot.end)
        setup_min = stringer_minutes(shop, before, slot)
        slot.delay += restart_cost(shop.terms, True, setup_min, free_by, before, slot)


@inline
def _time_window(shop: Shop, state: State, side: int, most_delay: float, other_late: int) -> bool:
    """Times a trial row, whose window grows until the times are as they were. False if it is too dear."""
    window, trial = state.windows[side], state.slots[TRIAL + side]
    line, row, changed = window.line, state.slots[window.line], window.stop
    last, k = row[state.rows[line].count], window.first
    delay, late, settled = window.delay, window.late, False
    while k + window.shift <= state.rows[line].count and not settled:
        slot, old = trial[k], row[max(0, k + window.shift)]
        if k >= changed:
            trial[k] = old
        _time_slot(shop, line, trial[k - 1], slot)
        _charge_slot(shop, line, trial[k - 1], slot, slot.start, slot.end)
        delay, late = slot.delay, wide(slot.late)
        # Then the rest costs at least what it did, but for restarts that a later end may save.
        if k >= changed and slot.end >= old.end and (not shop.terms.restart_cost or same_hold(slot, old)):
            delay, late = delay + (last.delay - old.delay), late + last.late - old.late
            settled = slot.end == old.end and not shop.terms.makespan_per_min
        if delay + service_cost(shop, state, other_late + late) > most_delay:
            return False
        k += 1
    window.stop, window.delay, window.late, window.makespan = k, delay, late, 0.0
    for n in range(1, k if shop.terms.makespan_per_min else 0):
        slot = trial[n] if n >= window.first else row[n]
        window.makespan = max(window.makespan, slot.end + shop.coils[slot.coil].tail)
    return True


@inline
def _time_whole_line(shop: Shop, state: State, side: int) -> tuple[Records, int]:
    window, trial = state.windows[side], state.slots[TRIAL + side]
    line, row = window.line, state.slots[window.line]
    count = state.rows[line].count - window.shift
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
        _charge_slot(shop, window.line, trial[k - 1], trial[k], trial[k].idled_start, trial[k].idled_end)
        window.makespan = max(window.makespan, trial[k].idled_end + shop.coils[trial[k].coil].tail)
    window.first, window.stop, window.delay, window.late = 1, count + 1, trial[count].delay, trial[count].late


@kernel
def accept(shop: Shop, state: State, sides: int) -> None:
    """Makes the change that was priced last. It takes a step for each slot up to the ends of its lines."""
    totals = state.totals
    totals.value -= shop.terms.makespan_per_min * _makespan(shop, state, wide(0))
    for side in range(sides):
        window, trial = state.windows[side], state.slots[TRIAL + side]
        line, row = window.line, state.slots[window.line]
        count = state.rows[line].count - window.shift
        delay, late = (
            window.delay - row[state.rows[line].count].delay,
            window.late - row[state.rows[line].count].late,
        )
        for n in range(count + 1 - window.stop if window.shift or delay or late else 0):
            k = window.stop + n if window.shift > 0 else count - n
            row[k] = row[k + window.shift]
            row[k].delay += delay
            row[k].late += late
            state.positions[row[k].coil].slot = k
        for k in range(window.first, window.stop):
            row[k] = trial[k]
            state.positions[row[k].coil].line, state.positions[row[k].coil].slot = line, k
        state.rows[line].count, state.rows[line].makespan = count, window.makespan
        totals.value += window.joints + delay
        totals.late += late
    totals.value += shop.terms.makespan_per_min * _makespan(shop, state, wide(0))


@kernel
def read_out(shop: Shop, state: State, placed: Records) -> None:
    """Writes each job's `PLACED` record. Of the temperatures that serve, it takes the lowest."""
    for line in range(len(state.rows)):
        row, lowest = state.slots[line], 0
        for k in range(state.rows[line].count, 0, -1):
            slot, own, earliness = row[k], placed[row[k].coil], shop.terms.earliness
            own.start, own.end = (slot.idled_start, slot.idled_end) if earliness else (slot.start, slot.end)
            own.line_free = row[k - 1].idled_end if earliness and k > 1 else row[k - 1].end
            own.stringer_min = stringer_minutes(shop, row[k - 1], slot)
            own.temperature, own.speed = max(slot.coolest, lowest), slot.speed
            lowest = 0 if slot.stringer else own.temperature - shop.terms.temperature_steps
