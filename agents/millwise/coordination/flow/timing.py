"""Times the sequences: forwards as early as possible, then backwards to where waiting costs least."""

import math
from typing import Any

from millwise.coordination.flow.arrays import Model, State
from millwise.coordination.flow.rule_costs import rule_costs
from millwise.coordination.flow.trial import changing, clear_dirty, mark_dirty
from millwise.plant.timeline import EPS
from millwise.search.jit import inline, part
from millwise.stages.common.calendars import has_spans, latest_start, place
from millwise.stages.common.coarse import NONE
from millwise.stages.common.prices import is_late, job_cost, plan_cost

BREAK_PRICE = 1e9
"""For breaking a given cast. Like the next, it keeps the proportions of `Draft.infringement`."""
OVERLONG_PRICE = 1e7
"""For each minute of waiting beyond a limit."""
_GAP_PRICE = 1e5
"""For each minute by which a heat misses its cast. It shows the search the way to keeping it."""
_FITS = 6
"""How often a campaign is put off to clear the calendar, before it is broken instead."""
_LIMIT_PASSES = 40


@inline
def _arrival(model: Model, state: State, number: int) -> Any:
    source = model.fixed[number].source
    if source == NONE:
        return model.fixed[number].arrived
    return (
        state.nodes[source].end + model.fixed[source].dwell + model.stages[model.fixed[source].stage].transfer
    )


@inline
def _earliest(model: Model, state: State, number: int) -> Any:
    fixed = model.fixed[number]
    return fixed.ready if fixed.source == NONE else max(fixed.ready, _arrival(model, state, number))


@inline
def _placed(model: Model, state: State, stage: Any, number: int, earliest: float) -> tuple[float, float]:
    line = state.nodes[number].line
    return place(model.calendar, stage.first_line + line, earliest, model.minutes[number, line])


@inline
def _set_times(model: Model, state: State, number: int, start: float, end: float, extra: float) -> bool:
    """Returns whether the node's end has moved."""
    fixed, node, sums = model.fixed[number], changing(state, number), state.sums[0]
    cost, late = extra + job_cost(fixed, start, end + fixed.dwell), is_late(fixed, end + fixed.dwell)
    sums.cost += cost - node.cost
    sums.late += int(late) - int(node.late)
    moved = bool(end != node.end)
    node.start, node.end, node.cost, node.late, node.dirty = start, end, cost, late, False
    if moved and fixed.target != NONE:
        mark_dirty(model, state, fixed.target)
    return moved


@inline
def _campaign_stop(model: Model, state: State, at: int) -> int:
    at += 1
    while not model.fixed[state.sequence[at]].head and not state.nodes[state.sequence[at]].begins:
        at += 1
    return at


@part
def _time_campaign(model: Model, state: State, stage: Any, first: int, stop: int) -> bool:
    """A campaign that has begun goes on while its jobs are in time. Any other waits until it has no gap."""
    sequence, nodes, moved, extra = state.sequence, state.nodes, False, 0.0
    node, free_at = nodes[sequence[first]], nodes[sequence[first - 1]].end
    begin, running = max(free_at + node.setup, node.hold), not node.begins
    end = model.lines[stage.first_line + node.line].ended_at
    while running and first < stop:
        number, due = sequence[first], end + nodes[sequence[first]].setup
        start, later = _placed(
            model, state, stage, number, max(_earliest(model, state, number), due, free_at)
        )
        if start > due + EPS:
            begin, extra = max(end, free_at) + stage.open_minutes, stage.open_cost
            extra += 0.0 if model.fixed[number].follows == NONE else BREAK_PRICE + _GAP_PRICE * (start - due)
            break
        moved, end, first = _set_times(model, state, number, start, later, 0.0), later, first + 1
        nodes[number].broken = False
    fits, left = False, _FITS
    while first < stop and left >= 0:
        left, final, fits, end = left - 1, fits or left == 0, True, begin
        for at in range(first, stop):
            number = sequence[at]
            due = end + nodes[number].setup if at > first else begin
            earliest = max(_earliest(model, state, number), nodes[number].floor, due)
            start, end = _placed(model, state, stage, number, earliest)
            gap = start > due + EPS
            if final:
                extra = extra if at == first else stage.open_cost * gap
                moved = _set_times(model, state, number, start, end, extra)
                nodes[number].broken = running if at == first else gap
            elif gap:
                begin += start - due
                fits = fits and not (at > first and has_spans(model.calendar, stage.first_line + node.line))
        if final:
            break
    return moved


@part
def _time_forwards(model: Model, state: State) -> None:
    sequence, nodes = state.sequence, state.nodes
    for index in range(len(model.stages)):
        stage, span, moved = model.stages[index], state.spans[index], False
        at = span.dirty_from
        while stage.gapless and at < stage.stop and not nodes[sequence[at]].begins:
            at -= 1
        while at < stage.stop and (at <= span.dirty_to or moved):
            number, stop = sequence[at], at + 1
            node = nodes[number]
            if model.fixed[number].head:
                moved = False
            elif stage.gapless:
                stop = _campaign_stop(model, state, at)
                for member in range(at, stop):
                    moved = moved or nodes[sequence[member]].dirty
                moved = moved and _time_campaign(model, state, stage, at, stop)
            elif moved or node.dirty:
                free_at = nodes[sequence[at - 1]].end + node.setup
                earliest = max(_earliest(model, state, number), free_at, node.hold, node.floor)
                start, end = _placed(model, state, stage, number, earliest)
                moved = _set_times(model, state, number, start, end, 0.0)
            at = stop
        clear_dirty(span)


@part
def _makespan(model: Model, state: State) -> float:
    latest = model.plant[0].past_end
    for stage in model.stages:
        for head in range(stage.heads + 1, stage.stop + 1):
            last = state.sequence[(state.position[head] if head < stage.stop else stage.stop) - 1]
            if not model.fixed[last].head:
                latest = max(latest, state.nodes[last].end + model.fixed[last].dwell)
    return float(latest)


@part
def _raise_floors(model: Model, state: State) -> bool:
    """Puts off each job whose order would wait too long after it. Returns whether there was one."""
    raised = False
    for stage in model.stages:
        for number in range(stage.first, stage.heads if stage.wait_limit < math.inf else 0):
            source = model.fixed[number].source
            over = state.nodes[number].start - _arrival(model, state, number) - stage.wait_limit
            if source != NONE and over > EPS and not model.fixed[source].pinned:
                node = state.nodes[source]
                if node.start + over > node.floor + EPS:
                    mark_dirty(model, state, source)
                    node.floor, raised = node.start + over, True
    return raised


@inline
def _room(model: Model, state: State, stage: Any, number: int, latest: float, careful: bool) -> Any:
    """How much later the node had best start, as far as its own order is concerned."""
    fixed, node = model.fixed[number], state.nodes[number]
    end, target = node.end + fixed.dwell, fixed.target
    if target == NONE:
        room = min(fixed.due, latest) - end if fixed.early > 0 and node.hold == -math.inf else 0.0
    elif stage.waits and not model.stages[model.fixed[target].stage].waits:
        room = 0.0
    else:
        room = state.nodes[target].start + state.delays[target] - stage.transfer - end
    if careful and _arrival(model, state, number) < math.inf:
        room = min(room, _arrival(model, state, number) + stage.wait_limit - node.start)
    return 0.0 if fixed.pinned else min(room, fixed.needed_by - end)


@inline
def _fitting_delay(model: Model, state: State, stage: Any, first: int, stop: int, room: float) -> Any:
    """As much of the room as the calendar allows."""
    number = state.sequence[first]
    node, end = state.nodes[number], state.nodes[state.sequence[stop - 1]].end
    line = stage.first_line + node.line
    if room <= 0 or not has_spans(model.calendar, line):
        return max(0.0, room)
    return max(0.0, latest_start(model.calendar, line, end + room, end - node.start, False) - node.start)


@inline
def _waiting(stage: Any, minutes: float) -> tuple[float, float]:
    """Its cost, and the minutes beyond the limit."""
    over = minutes - stage.wait_limit
    return stage.wait_per_min * min(minutes, stage.wait_paid), over if over > EPS else 0.0


@part
def _pull_backwards(model: Model, state: State, latest: float, careful: bool) -> tuple[float, float]:
    """Sets the `delays`, and returns the cost of waiting and earliness, and the minutes beyond limits.

    Unless it is `careful`, it counts on the stages before a job to follow it.
    """
    sequence, nodes, delays, cost, overlong = state.sequence, state.nodes, state.delays, 0.0, 0.0
    for index in range(len(model.stages) - 1, -1, -1):
        stage, stop, free_until = model.stages[index], model.stages[index].stop, math.inf
        while stop > stage.first:
            first = stop - 1
            if model.fixed[sequence[first]].head:
                stop, free_until = first, math.inf
                continue
            room = free_until - nodes[sequence[first]].end
            while True:
                room = min(room, _room(model, state, stage, sequence[first], latest, careful))
                node = nodes[sequence[first]]
                if not stage.gapless or node.begins or node.broken:
                    break
                if model.fixed[sequence[first - 1]].head:
                    room = 0.0
                    break
                first -= 1
            delay = _fitting_delay(model, state, stage, first, stop, room)
            for at in range(first, stop):
                fixed, own = model.fixed[sequence[at]], nodes[sequence[at]]
                delays[sequence[at]], end = delay, own.end + delay + fixed.dwell
                if fixed.target != NONE:
                    start = nodes[fixed.target].start + delays[fixed.target]
                    paid, over = _waiting(
                        model.stages[model.fixed[fixed.target].stage], start - end - stage.transfer
                    )
                    cost, overlong = cost + paid, overlong + over
                elif fixed.early > 0 and end < fixed.due:
                    cost += fixed.early * (fixed.due - end)
                if fixed.arrived < math.inf:
                    paid, over = _waiting(stage, own.start + delay - fixed.arrived)
                    cost, overlong = cost + paid, overlong + over
            stop, free_until = first, node.start + delay - node.setup
    return cost, overlong


@part
def timed_value(model: Model, state: State, bound: float) -> float:
    """The value of the settled sequences. Once it is known to be above the bound, any such number."""
    plant, sums = model.plant[0], state.sums[0]
    for number in range(len(state.nodes) if plant.limits else 0):
        if state.nodes[number].floor > -math.inf:
            mark_dirty(model, state, number)
            state.nodes[number].floor = -math.inf
    value, makespan = 0.0, math.inf
    for passes in range(_LIMIT_PASSES, -1, -1):
        _time_forwards(model, state)
        makespan = _makespan(model, state) if plant.makespan_per_min > 0 else 0.0
        value = sums.setups + sums.cost + plan_cost(plant, makespan, sums.late)
        if value > bound or not (plant.limits and passes and _raise_floors(model, state)):
            break
    if value > bound:
        return float(value)
    latest = makespan if plant.makespan_per_min > 0 else math.inf
    cost = overlong = 0.0
    for careful in range(2 if plant.pulls else 0):
        cost, overlong = _pull_backwards(model, state, latest, careful == 1)
        if overlong == 0:
            break
    cost += rule_costs(model, state) if plant.ruled else 0.0
    return float(value + cost + OVERLONG_PRICE * overlong)
