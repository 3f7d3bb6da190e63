"""Times and prices a sequence, from the first place that changed until the change has died out.

A sequence lists every step once, after its coil's step before, as an entry of `arrays.entry_of`. Each step
starts as early as it can. A pass goes on with its mill's open set of its kind, unless its entry or a rule
says that it opens a new one. Anneals that stand side by side for one furnace are one load, as far as
class and capacity allow. So every sequence is a valid schedule. Between moves it is kept sorted by start.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Ints, Longs, Records, inline, kernel, part
from millwise.stages.cold_mill.arrays import ANNEAL, ANY_SET, FINISH, TIMED, Case, Shop
from millwise.stages.common.arrays import record_type
from millwise.stages.common.calendars import place
from millwise.stages.common.prices import is_late, job_cost, link_cost, plan_cost, start_cost
from millwise.stages.common.rule_prices import (
    carries_alike,
    free_until,
    restart_cost,
    rule_transition,
    size_cost,
)

_SAME_MIN = 1e-8
_AS_BEFORE, _WORSE, _BETTER = 0, 1, 2  # how a line's state compares with that before the move
TOTALS = record_type("value best makespan past_end new_makespan", "late new_late changed stop")
"""`changed` counts the undo log, and `stop` is where the last evaluation ended."""
_CURSOR = record_type(ints="step state old_last")
_WORDS = TIMED.itemsize // 8


class State(NamedTuple):
    """A timed sequence, and the room to try a change of it."""

    sequence: Ints
    trial: Ints
    """The same as `sequence`, but for the change being tried."""
    position: Longs
    timed: Records
    """For each step, then each line's past, then each place in the undo log."""
    words: Longs
    """The same memory. Numba copies a record byte by byte, which takes several times as long."""
    undo_steps: Ints
    cursors: Records
    """For each line, during an evaluation: its latest step, how its state compares, and the step that was
    its last in the stretch that has changed."""
    totals: Records

    @property
    def value(self) -> float:
        """Without the past's stage cost and any earliness."""
        return float(self.totals["value"][0])


def timed_state(case: Case, sequence: Ints) -> State:
    count, lines = len(sequence), len(case.lines_now)
    timed = np.zeros(2 * count + lines, dtype=TIMED)
    timed["entry"] = -1
    timed[count : count + lines] = case.lines_now
    totals = np.zeros(1, dtype=TOTALS)
    totals["past_end"] = case.terms.past_end
    state = State(
        sequence.copy(),
        sequence.copy(),
        np.zeros(count, dtype=np.int64),
        timed,
        timed.view(np.int64).reshape(-1, _WORDS),
        np.zeros(count, dtype=np.int32),
        np.zeros(lines, dtype=_CURSOR),
        totals,
    )
    try_trial(case.shop, state, 0, count, math.inf)
    totals["best"] = totals["value"]
    return state


@inline
def step_in(entry: int) -> int:
    return entry >> 8


@inline
def line_in(entry: int) -> int:
    return (entry >> 1) & 127


@kernel
def try_trial(shop: Shop, state: State, low: int, high: int, allowance: float) -> float:
    """Takes the trial, which differs in `[low, high)`, if it raises the value by less than `allowance`.

    Returns the rise, or infinity if the trial was turned down.
    """
    while low > 0 and shop.steps[step_in(state.trial[low - 1])].kind == ANNEAL:
        low -= 1
    state.totals[0].changed = 0
    rise = _evaluate(shop, state, low, high, allowance) if _in_turn(shop, state, low, high) else math.inf
    if rise < allowance:
        _keep(shop, state, low, rise)
        return rise
    for k in range(state.totals[0].changed):
        _copy_timed(state, len(state.trial) + len(state.cursors) + k, int(state.undo_steps[k]))
    for k in range(low, high):
        state.trial[k] = state.sequence[k]
        state.position[step_in(state.sequence[k])] = k
    return math.inf


@inline
def _copy_timed(state: State, source: int, target: int) -> None:
    for word in range(_WORDS):
        state.words[target, word] = state.words[source, word]


@inline
def _in_turn(shop: Shop, state: State, low: int, high: int) -> bool:
    """Notes the trial's positions, and says whether each coil's steps keep their order."""
    for k in range(low, high):
        state.position[step_in(state.trial[k])] = k
    for k in range(low, high):
        step = step_in(state.trial[k])
        if not shop.steps[step].first and state.position[step - 1] > k:
            return False
    return True


@inline
def coil_ready(shop: Shop, state: State, step: int) -> float:
    earliest: float = shop.steps[step].earliest
    if shop.steps[step].first:
        return earliest
    return max(earliest, float(state.timed[step - 1].end + shop.steps[step - 1].cooling))


@inline
def _step_before(state: State, line: int, low: int) -> int:
    """The line's latest step in this evaluation, else its last before `low`, else its past."""
    if state.cursors[line].step >= 0:
        return int(state.cursors[line].step)
    for k in range(low - 1, -1, -1):
        if line_in(state.trial[k]) == line:
            return step_in(state.trial[k])
    return len(state.trial) + line


@inline
def _time_pass(shop: Shop, state: State, entry: int, before: int) -> None:
    step, rules, mill = step_in(entry), shop.rules[0], state.timed[before]
    own, timed = shop.steps[step], state.timed[step]
    timed.rough_wear, timed.finish_wear = mill.rough_wear, mill.finish_wear
    timed.last_finish, timed.same_width, timed.cost = mill.last_finish, mill.same_width, 0.0
    mounted, own_cost = shop.steps[before].kind, 0.0
    if shop.cells.shape[1] and mounted == own.kind:
        own_cost = rule_transition(shop.cells, shop.steps[before].node, own.node)[1]
    barred = own_cost == math.inf
    if own.kind == FINISH:
        last = shop.steps[mill.last_finish]
        same = mill.same_width + 1 if own.width == last.width else 1
        worn = mill.finish_wear + own.minutes > rules.finish_life + EPS
        timed.forced = barred or worn or own.width > last.width or same > rules.max_same_width
        timed.opens = timed.forced or entry & 1 == 1
        timed.finish_wear = own.minutes + (0.0 if timed.opens else mill.finish_wear)
        timed.last_finish, timed.same_width = step, 1 if timed.opens else same
        if not timed.opens:
            timed.cost += rules.softer_cost * (own.hardness < last.hardness)
            timed.cost += rules.thinner_cost * (own.gauge < last.gauge)
    else:
        timed.forced = barred or mill.rough_wear + own.minutes > rules.rough_life + EPS
        timed.opens = timed.forced or entry & 1 == 1
        timed.rough_wear = own.minutes + (0.0 if timed.opens else mill.rough_wear)
    timed.changes = mounted != ANY_SET and (timed.opens or mounted != own.kind)
    timed.cost += rules.set_cost * timed.opens
    timed.line_ready = mill.end + rules.change_min * timed.changes
    earliest = max(timed.line_ready, coil_ready(shop, state, step))
    timed.start, timed.end = place(shop.calendar, line_in(entry), earliest, own.minutes)
    if shop.cells.shape[1] or rules.restart_cost:
        joins = mounted == own.kind and not timed.opens
        timed.cost += _rules_cost(shop, state, entry, before, joins) + (own_cost if joins else 0.0)


@part
def _rules_cost(shop: Shop, state: State, entry: int, before: int, joins: bool) -> float:
    """Of sizes and restarts. Only a coil's last step can be held back without a look at the others."""
    rules, own, timed = shop.rules[0], shop.steps[step_in(entry)], state.timed[step_in(entry)]
    cost = size_cost(rules, shop.cells, shop.steps[before].node, own.node, joins, state.timed[before], timed)
    if rules.restart_cost:
        free_by = (
            free_until(shop.calendar, line_in(entry), shop.jobs[own.job], timed.end)
            if own.last
            else timed.end
        )
        cost += restart_cost(rules, joins, 0.0, free_by, state.timed[before], timed)
    return cost


@part
def _time_load(shop: Shop, state: State, first: int, before: int) -> tuple[int, float, float]:
    """The position after the load that begins at `first`, its start and its end."""
    line, leader = line_in(state.trial[first]), shop.steps[step_in(state.trial[first])]
    earliest, weight, k = state.timed[before].end, 0.0, first
    while k < len(state.trial):
        entry = state.trial[k]
        own = shop.steps[step_in(entry)]
        weight += own.weight
        fits = (
            line_in(entry) == line
            and own.load_class == leader.load_class
            and weight <= shop.capacity[line] + 1e-9
        )
        if k > first and (entry & 1 == 1 or not fits):
            break
        earliest = max(earliest, coil_ready(shop, state, step_in(entry)))
        k += 1
    start, end = place(shop.calendar, line, earliest, leader.minutes)
    return k, start, end


@inline
def _price(shop: Shop, state: State, entry: int, before: int) -> None:
    """Adds the prices of the step's link and its job. Earliness is left to `idled`."""
    step = step_in(entry)
    own, timed = shop.steps[step], state.timed[step]
    job = shop.jobs[own.job]
    timed.order_ready = coil_ready(shop, state, step)
    timed.cost += link_cost(shop.links[step], line_in(entry), shop.steps[before].job, timed.opens)
    timed.late = own.last and is_late(job, timed.end)
    timed.cost += job_cost(job, job.ready, timed.end) if own.last else 0.0
    timed.cost += start_cost(job, timed.start) if own.first else 0.0


@inline
def _compare(rules: Any, new: Any, old: Any) -> int:
    if not carries_alike(rules, new, old):
        return _BETTER
    gain = max(old.end - new.end, max(old.rough_wear - new.rough_wear, old.finish_wear - new.finish_wear))
    if gain > _SAME_MIN or new.last_finish != old.last_finish or new.same_width != old.same_width:
        return _BETTER
    loss = max(new.end - old.end, max(new.rough_wear - old.rough_wear, new.finish_wear - old.finish_wear))
    return _WORSE if loss > _SAME_MIN else _AS_BEFORE


@inline
def _log(state: State, step: int) -> int:
    """Saves the step's record in the undo log, and returns where."""
    totals = state.totals[0]
    saved: int = len(state.trial) + len(state.cursors) + totals.changed
    _copy_timed(state, step, saved)
    state.undo_steps[totals.changed] = step
    totals.changed += 1
    return saved


@inline
def _reset_cursors(state: State, low: int, high: int) -> None:
    for line in range(len(state.cursors)):
        cursor = state.cursors[line]
        cursor.step, cursor.state, cursor.old_last = -1, _AS_BEFORE, -1
    for k in range(low, high):
        state.cursors[line_in(state.sequence[k])].old_last = step_in(state.sequence[k])


@inline
def _note_new_neighbours(state: State) -> None:
    """Where a line now leaves the changed stretch with another step, anything may follow."""
    for line in range(len(state.cursors)):
        if state.cursors[line].step != state.cursors[line].old_last:
            state.cursors[line].state = _BETTER


@inline
def _outlook(state: State) -> int:
    best = _AS_BEFORE
    for line in range(len(state.cursors)):
        best = max(best, state.cursors[line].state)
    return best


@inline
def _plan_rise(rules: Any, totals: Any) -> Any:
    return plan_cost(rules, totals.new_makespan, totals.new_late) - plan_cost(
        rules, totals.makespan, totals.late
    )


@part
def _evaluate(shop: Shop, state: State, low: int, high: int, allowance: float) -> float:
    """Times the trial in place, with an undo log. Gives up once it is too dear and nothing can gain."""
    totals, rules = state.totals[0], shop.rules[0]
    _reset_cursors(state, low, high)
    totals.new_late, totals.new_makespan, totals.stop = totals.late, totals.makespan, len(state.trial)
    rise, may_shorten = 0.0, totals.makespan == 0
    last_moved = last_earlier = high - 1  # the furthest steps whose coils come at another or an earlier time
    load_stop, load_start, load_end = 0, 0.0, 0.0
    for k in range(low, len(state.trial)):
        if k == high:
            _note_new_neighbours(state)
        if k > last_earlier and k >= load_stop and k & 3 == 0:
            outlook = _outlook(state)
            if outlook == _AS_BEFORE and k > last_moved:
                totals.stop = k
                break
            if outlook != _BETTER and not may_shorten and rise + _plan_rise(rules, totals) > allowance:
                return math.inf
        entry = state.trial[k]
        step, line = step_in(entry), line_in(entry)
        own, timed, cursor = shop.steps[step], state.timed[step], state.cursors[line]
        before, cursor.step = _step_before(state, line, low), step
        in_place = timed.entry == entry and timed.before == before and cursor.state == _AS_BEFORE
        if in_place and own.kind != ANNEAL and coil_ready(shop, state, step) == timed.order_ready:
            continue
        old = state.timed[_log(state, step)]
        timed.entry, timed.before = entry, before
        if own.kind == ANNEAL:
            timed.opens = k >= load_stop
            if timed.opens:
                load_stop, load_start, load_end = _time_load(shop, state, k, before)
            timed.line_ready = state.timed[before].end if timed.opens else state.timed[before].line_ready
            timed.start, timed.end, timed.cost = load_start, load_end, rules.load_cost * timed.opens
        else:
            _time_pass(shop, state, entry, before)
        _price(shop, state, entry, before)
        rise += timed.cost - old.cost
        cursor.state = _compare(rules, timed, old)
        if own.last:
            totals.new_late += int(timed.late) - int(old.late)
            tail = shop.jobs[own.job].tail
            totals.new_makespan = max(totals.new_makespan, timed.end + tail)
            if rules.makespan_per_min > 0 and timed.end < old.end and old.end + tail >= totals.makespan - EPS:
                may_shorten = True
        elif abs(timed.end - old.end) > _SAME_MIN:
            last_moved = max(last_moved, state.position[step + 1])
            if timed.end < old.end:
                last_earlier = max(last_earlier, state.position[step + 1])
    if may_shorten:
        totals.new_makespan = _makespan(shop, state)
    return float(rise + _plan_rise(rules, totals))


@part
def _makespan(shop: Shop, state: State) -> float:
    makespan: float = state.totals[0].past_end
    for step in range(len(state.trial)):
        if shop.steps[step].last:
            makespan = max(makespan, state.timed[step].end + shop.jobs[shop.steps[step].job].tail)
    return makespan


@part
def _keep(shop: Shop, state: State, low: int, rise: float) -> None:
    """Makes the trial the sequence, sorted by start.

    Each load's first entry says so, lest sorting join two loads. A pass that must open a set does not,
    so that two sets become one as soon as the rules allow.
    """
    totals = state.totals[0]
    totals.value += rise
    totals.late, totals.makespan = totals.new_late, totals.new_makespan
    for k in range(low, len(state.trial)):
        entry = state.trial[k]
        step = step_in(entry)
        timed, at = state.timed[step], k
        asks = timed.opens and (shop.steps[step].kind == ANNEAL or not timed.forced)
        while at > 0 and state.timed[step_in(state.sequence[at - 1])].start > timed.start:
            state.trial[at] = state.sequence[at] = state.sequence[at - 1]
            state.position[step_in(state.sequence[at])] = at
            at -= 1
        timed.entry = state.trial[at] = state.sequence[at] = entry & ~1 | int(asks)
        state.position[step] = at
        if at == k and k >= totals.stop:
            break
