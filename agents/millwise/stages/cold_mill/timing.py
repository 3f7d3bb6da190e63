"""Times and prices a sequence, from the first place that changed until the change has died out.

A sequence lists every step once, after its coil's step before, as an entry of `arrays.entry_of`. Each step
starts as early as it can. A pass goes on with its mill's open set of its kind, unless its entry or a rule
says that it opens a new one. Anneals that stand side by side for one furnace are one load, as far as
alloy and capacity allow. So every sequence is a valid schedule. Between moves it is kept sorted by start.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Ints, Records, inline, kernel, part
from millwise.stages.cold_mill.arrays import (
    ANNEAL,
    ANY_SET,
    FINISH,
    TIMED,
    Layout,
    Shop,
    record_type,
)
from millwise.stages.common.arrays import job_cost, link_cost, place
from millwise.stages.common.problem import PIN_PRICE

_SAME_MIN = 1e-8
_AS_BEFORE, _WORSE, _BETTER = 0, 1, 2  # how a line's state compares with that before the move
TOTALS = record_type("value best makespan past_end new_makespan", "late new_late changed stop")
"""`changed` counts the undo log, and `stop` is where the last evaluation ended."""
_CURSOR = record_type(ints="step state old_last")
_WORDS = TIMED.itemsize // 8


class Plan(NamedTuple):
    """A timed sequence, and the room to try a change of it."""

    sequence: Ints
    trial: Ints
    """The same as `sequence`, but for the change being tried."""
    position: NDArray[np.int64]
    timed: Records
    """For each step, then each line's past, then each place in the undo log."""
    words: NDArray[np.int64]
    """The same memory. Numba copies a record byte by byte, which takes several times as long."""
    undo_steps: Ints
    cursors: Records
    """For each line, during an evaluation: its latest step, how its state compares, and the step that was
    its last in the stretch that has changed."""
    totals: Records


def timed_plan(layout: Layout, sequence: Ints) -> Plan:
    count, lines = len(sequence), len(layout.lines_now)
    timed = np.zeros(2 * count + lines, dtype=TIMED)
    timed["entry"] = -1
    timed[count : count + lines] = layout.lines_now
    totals = np.zeros(1, dtype=TOTALS)
    totals["past_end"] = layout.past_end
    plan = Plan(
        sequence.copy(),
        sequence.copy(),
        np.zeros(count, dtype=np.int64),
        timed,
        timed.view(np.int64).reshape(-1, _WORDS),
        np.zeros(count, dtype=np.int32),
        np.zeros(lines, dtype=_CURSOR),
        totals,
    )
    settle(layout.shop, plan, 0, count, math.inf)
    return plan


def value_of(plan: Plan) -> float:
    """The plan's value, less the past's stage cost and any earliness."""
    return float(plan.totals["value"][0])


@inline
def step_in(entry: int) -> int:
    return entry >> 8


@inline
def line_in(entry: int) -> int:
    return (entry >> 1) & 127


@kernel
def settle(shop: Shop, plan: Plan, low: int, high: int, allowance: float) -> float:
    """Takes the trial, which differs in `[low, high)`, if it raises the value by less than `allowance`.

    Returns the rise, or infinity if the trial was turned down.
    """
    while low > 0 and shop.steps[step_in(plan.trial[low - 1])].kind == ANNEAL:
        low -= 1
    plan.totals[0].changed = 0
    rise = _evaluate(shop, plan, low, high, allowance) if _in_turn(shop, plan, low, high) else math.inf
    if rise < allowance:
        _keep(shop, plan, low, rise)
        return rise
    for k in range(plan.totals[0].changed):
        _copy_timed(plan, len(plan.trial) + len(plan.cursors) + k, int(plan.undo_steps[k]))
    for k in range(low, high):
        plan.trial[k] = plan.sequence[k]
        plan.position[step_in(plan.sequence[k])] = k
    return math.inf


@inline
def _copy_timed(plan: Plan, source: int, target: int) -> None:
    for word in range(_WORDS):
        plan.words[target, word] = plan.words[source, word]


@inline
def _in_turn(shop: Shop, plan: Plan, low: int, high: int) -> bool:
    """Notes the trial's positions, and says whether each coil's steps keep their order."""
    for k in range(low, high):
        plan.position[step_in(plan.trial[k])] = k
    for k in range(low, high):
        step = step_in(plan.trial[k])
        if not shop.steps[step].first and plan.position[step - 1] > k:
            return False
    return True


@inline
def coil_ready(shop: Shop, plan: Plan, step: int) -> float:
    earliest: float = shop.steps[step].earliest
    if shop.steps[step].first:
        return earliest
    return max(earliest, float(plan.timed[step - 1].end + shop.steps[step - 1].cooling))


@inline
def _step_before(plan: Plan, line: int, low: int) -> int:
    """The line's latest step in this evaluation, else its last before `low`, else its past."""
    if plan.cursors[line].step >= 0:
        return int(plan.cursors[line].step)
    for k in range(low - 1, -1, -1):
        if line_in(plan.trial[k]) == line:
            return step_in(plan.trial[k])
    return len(plan.trial) + line


@inline
def _time_pass(shop: Shop, plan: Plan, entry: int, before: int) -> None:
    step, rules, state = step_in(entry), shop.rules[0], plan.timed[before]
    own, timed = shop.steps[step], plan.timed[step]
    timed.rough_wear, timed.finish_wear = state.rough_wear, state.finish_wear
    timed.last_finish, timed.same_width, timed.cost = state.last_finish, state.same_width, 0.0
    if own.kind == FINISH:
        last = shop.steps[state.last_finish]
        same = state.same_width + 1 if own.width == last.width else 1
        worn = state.finish_wear + own.minutes > rules.finish_life + EPS
        timed.forced = worn or own.width > last.width or same > rules.max_same_width
        timed.opens = timed.forced or entry & 1 == 1
        timed.finish_wear = own.minutes + (0.0 if timed.opens else state.finish_wear)
        timed.last_finish, timed.same_width = step, 1 if timed.opens else same
        if not timed.opens:
            timed.cost += rules.softer_cost * (own.hardness < last.hardness)
            timed.cost += rules.thinner_cost * (own.gauge < last.gauge)
    else:
        timed.forced = state.rough_wear + own.minutes > rules.rough_life + EPS
        timed.opens = timed.forced or entry & 1 == 1
        timed.rough_wear = own.minutes + (0.0 if timed.opens else state.rough_wear)
    mounted = shop.steps[before].kind
    timed.changes = mounted != ANY_SET and (timed.opens or mounted != own.kind)
    timed.cost += rules.set_cost * timed.opens
    timed.line_ready = state.end + rules.change_min * timed.changes
    earliest = max(timed.line_ready, coil_ready(shop, plan, step))
    timed.start, timed.end = place(shop.calendar, line_in(entry), earliest, own.minutes)


@part
def _time_load(shop: Shop, plan: Plan, first: int, before: int) -> tuple[int, float, float]:
    """The position after the load that begins at `first`, its start and its end."""
    line, leader = line_in(plan.trial[first]), shop.steps[step_in(plan.trial[first])]
    earliest, weight, k = plan.timed[before].end, 0.0, first
    while k < len(plan.trial):
        entry = plan.trial[k]
        own = shop.steps[step_in(entry)]
        weight += own.weight
        fits = line_in(entry) == line and own.alloy == leader.alloy and weight <= shop.capacity[line] + 1e-9
        if k > first and (entry & 1 == 1 or not fits):
            break
        earliest = max(earliest, coil_ready(shop, plan, step_in(entry)))
        k += 1
    start, end = place(shop.calendar, line, earliest, leader.minutes)
    return k, start, end


@inline
def _price(shop: Shop, plan: Plan, entry: int, before: int) -> None:
    """Adds the prices of the step's link and its job. Earliness is left to `idling`."""
    step = step_in(entry)
    own, timed = shop.steps[step], plan.timed[step]
    job = shop.jobs[own.job]
    timed.order_ready = coil_ready(shop, plan, step)
    timed.cost += link_cost(shop.links[step], line_in(entry), shop.steps[before].job, timed.opens)
    timed.late = own.last and timed.end > job.due + EPS
    if own.last:
        timed.cost += job_cost(job, job.ready, timed.end)
    if own.first and job.pinned and timed.start > job.ready + EPS:
        timed.cost += PIN_PRICE * (timed.start - job.ready)


@inline
def _compare(new: Any, old: Any) -> int:
    gain = max(old.end - new.end, max(old.rough_wear - new.rough_wear, old.finish_wear - new.finish_wear))
    if gain > _SAME_MIN or new.last_finish != old.last_finish or new.same_width != old.same_width:
        return _BETTER
    loss = max(new.end - old.end, max(new.rough_wear - old.rough_wear, new.finish_wear - old.finish_wear))
    return _WORSE if loss > _SAME_MIN else _AS_BEFORE


@inline
def _log(plan: Plan, step: int) -> int:
    """Saves the step's record in the undo log, and returns where."""
    totals = plan.totals[0]
    saved: int = len(plan.trial) + len(plan.cursors) + totals.changed
    _copy_timed(plan, step, saved)
    plan.undo_steps[totals.changed] = step
    totals.changed += 1
    return saved


@inline
def _reset_cursors(plan: Plan, low: int, high: int) -> None:
    for line in range(len(plan.cursors)):
        cursor = plan.cursors[line]
        cursor.step, cursor.state, cursor.old_last = -1, _AS_BEFORE, -1
    for k in range(low, high):
        plan.cursors[line_in(plan.sequence[k])].old_last = step_in(plan.sequence[k])


@inline
def _note_new_neighbours(plan: Plan) -> None:
    """Where a line now leaves the changed stretch with another step, anything may follow."""
    for line in range(len(plan.cursors)):
        if plan.cursors[line].step != plan.cursors[line].old_last:
            plan.cursors[line].state = _BETTER


@inline
def _outlook(plan: Plan) -> int:
    best = _AS_BEFORE
    for line in range(len(plan.cursors)):
        best = max(best, plan.cursors[line].state)
    return best


@inline
def _service_rise(shop: Shop, totals: Any) -> float:
    allowed = shop.rules[0].max_late
    return float(SERVICE_PRICE * (max(0, totals.new_late - allowed) - max(0, totals.late - allowed)))


@part
def _evaluate(shop: Shop, plan: Plan, low: int, high: int, allowance: float) -> float:
    """Times the trial in place, with an undo log. Gives up once it is too dear and nothing can gain."""
    totals, rules = plan.totals[0], shop.rules[0]
    _reset_cursors(plan, low, high)
    totals.new_late, totals.new_makespan, totals.stop = totals.late, totals.makespan, len(plan.trial)
    rise, may_shorten = 0.0, totals.makespan == 0
    last_moved = last_earlier = high - 1  # the furthest steps whose coils come at another or an earlier time
    load_stop, load_start, load_end = 0, 0.0, 0.0
    for k in range(low, len(plan.trial)):
        if k == high:
            _note_new_neighbours(plan)
        if k > last_earlier and k >= load_stop and k & 3 == 0:
            outlook = _outlook(plan)
            if outlook == _AS_BEFORE and k > last_moved:
                totals.stop = k
                break
            longer = rules.makespan_price * (totals.new_makespan - totals.makespan)
            if (
                outlook != _BETTER
                and not may_shorten
                and rise + longer + _service_rise(shop, totals) > allowance
            ):
                return math.inf
        entry = plan.trial[k]
        step, line = step_in(entry), line_in(entry)
        own, timed, cursor = shop.steps[step], plan.timed[step], plan.cursors[line]
        before, cursor.step = _step_before(plan, line, low), step
        in_place = timed.entry == entry and timed.before == before and cursor.state == _AS_BEFORE
        if in_place and own.kind != ANNEAL and coil_ready(shop, plan, step) == timed.order_ready:
            continue
        old = plan.timed[_log(plan, step)]
        timed.entry, timed.before = entry, before
        if own.kind == ANNEAL:
            timed.opens = k >= load_stop
            if timed.opens:
                load_stop, load_start, load_end = _time_load(shop, plan, k, before)
            timed.line_ready = plan.timed[before].end if timed.opens else plan.timed[before].line_ready
            timed.start, timed.end, timed.cost = load_start, load_end, rules.load_cost * timed.opens
        else:
            _time_pass(shop, plan, entry, before)
        _price(shop, plan, entry, before)
        rise += timed.cost - old.cost
        cursor.state = _compare(timed, old)
        if own.last:
            totals.new_late += int(timed.late) - int(old.late)
            tail = shop.jobs[own.job].tail
            totals.new_makespan = max(totals.new_makespan, timed.end + tail)
            if rules.makespan_price > 0 and timed.end < old.end and old.end + tail >= totals.makespan - EPS:
                may_shorten = True
        elif abs(timed.end - old.end) > _SAME_MIN:
            last_moved = max(last_moved, plan.position[step + 1])
            if timed.end < old.end:
                last_earlier = max(last_earlier, plan.position[step + 1])
    if may_shorten:
        totals.new_makespan = _makespan(shop, plan)
    return float(rise + rules.makespan_price * (totals.new_makespan - totals.makespan)) + _service_rise(
        shop, totals
    )


@part
def _makespan(shop: Shop, plan: Plan) -> float:
    makespan: float = plan.totals[0].past_end
    for step in range(len(plan.trial)):
        if shop.steps[step].last:
            makespan = max(makespan, plan.timed[step].end + shop.jobs[shop.steps[step].job].tail)
    return makespan


@part
def _keep(shop: Shop, plan: Plan, low: int, rise: float) -> None:
    """Makes the trial the sequence, sorted by start.

    Each load's first entry says so, lest sorting join two loads. A pass that must open a set does not,
    so that two sets become one as soon as the rules allow.
    """
    totals = plan.totals[0]
    totals.value += rise
    totals.late, totals.makespan = totals.new_late, totals.new_makespan
    for k in range(low, len(plan.trial)):
        entry = plan.trial[k]
        step = step_in(entry)
        timed, at = plan.timed[step], k
        asks = timed.opens and (shop.steps[step].kind == ANNEAL or not timed.forced)
        while at > 0 and plan.timed[step_in(plan.sequence[at - 1])].start > timed.start:
            plan.trial[at] = plan.sequence[at] = plan.sequence[at - 1]
            plan.position[step_in(plan.sequence[at])] = at
            at -= 1
        timed.entry = plan.trial[at] = plan.sequence[at] = entry & ~1 | int(asks)
        plan.position[step] = at
        if at == k and k >= totals.stop:
            break
