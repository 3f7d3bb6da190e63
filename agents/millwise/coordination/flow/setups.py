"""What follows from the sequences alone: setups, campaigns and the price of change."""

import math
from typing import Any

from millwise.coordination.flow.arrays import Model, State
from millwise.coordination.flow.trial import changing, mark_dirty
from millwise.search.jit import inline, part
from millwise.stages.common.coarse import NONE
from millwise.stages.common.prices import link_cost

BARRED = 1e9
"""The price of two neighbours that no setup can join."""
_NOISE = 1e-9


@inline
def _changeover(model: Model, stage: Any, before: int, after: int) -> tuple[float, float]:
    first, second, unlisted = model.fixed[before].family, model.fixed[after].family, stage.families - 1
    if first == NONE or (first == second and first >= unlisted):
        return 0.0, 0.0
    entry = stage.table_at + min(first, unlisted) * stage.families + min(second, unlisted)
    return model.tables[entry, 0], model.tables[entry, 1]


@part
def setup_between(model: Model, before: int, after: int) -> tuple[float, float]:
    """The minutes and the cost inside a campaign. The cost is infinite if they cannot be neighbours."""
    number = model.fixed[after].stage
    stage, values, paid = model.stages[number], model.values, False
    minutes, cost = _changeover(model, stage, before, after)
    for k in range(stage.measures):
        measure = model.measures[number, k]
        rise = values[after, k, 0] - values[before, k, 1]
        drop = values[before, k, 0] - values[after, k, 1]
        if rise > measure.rise + _NOISE or drop > measure.drop + _NOISE:
            if measure.cost == math.inf:
                return 0.0, math.inf
            minutes = max(minutes, measure.minutes)
            cost += 0.0 if paid and measure.shared else measure.cost
            paid = True
        if abs(drop) > 0:
            cost += measure.per_unit * abs(drop)
    return minutes, cost


@inline
def _opening(model: Model, stage: Any, before: int, number: int) -> tuple[float, float]:
    if not model.fixed[before].head:
        return stage.open_minutes, stage.open_cost
    line = model.lines[stage.first_line + before - stage.heads]
    minutes, cost = _changeover(model, stage, before, number) if line.fresh else (0.0, 0.0)
    if cost == math.inf:
        return stage.open_minutes, stage.open_cost
    return minutes + line.opens_at - line.free_at, cost + line.first_cost


@inline
def _joins_group(model: Model, state: State, before: int, number: int) -> bool:
    """The node shares a group with every earlier one that is lower. Returns whether that group is allowed."""
    node, value, load = state.nodes[number], model.values[number, 0, 0], model.fixed[number].weight
    if math.isnan(value):
        value = math.inf if before == NONE else state.nodes[before].least
    top = least = value
    while before != NONE and value > state.nodes[before].least:
        group = state.nodes[before]
        top, least, load, before = (
            max(top, group.top),
            min(least, group.least),
            load + group.group_load,
            group.below,
        )
    node.top, node.least, node.group_load, node.below = top, least, load, before
    measure = model.measures[model.fixed[number].stage, 0]
    return bool(not top - least > measure.rise and load <= measure.group_load)


@inline
def _settle(model: Model, state: State, stage: Any, before: int, number: int) -> bool:
    """Puts the node behind `before`. Returns whether the next node must be looked at too."""
    fixed, last, node = model.fixed[number], state.nodes[before], changing(state, number)
    setup, cost, begins = 0.0, 0.0, False
    if stage.setups:
        setup, cost = setup_between(model, before, number)
    load, grouped = 0.0, model.measures[fixed.stage, 0].group_load > 0
    if stage.campaigns:
        load = last.load + fixed.weight
        begins = cost == math.inf or load > stage.limit or fixed.group != model.fixed[before].group
        begins = begins or (grouped and not _joins_group(model, state, before, number))
        node.opens = node.opens and not begins
        begins = begins or node.opens
        if begins:
            load, (setup, cost) = fixed.weight, _opening(model, stage, before, number)
            _joins_group(model, state, NONE, number)
    cost = min(cost, BARRED) + link_cost(fixed, last.line, before, begins if stage.campaigns else fixed.opens)
    state.sums[0].setups += cost - node.setup_cost
    goes_on = load != node.load
    if node.moved or before != node.before or last.line != node.line or setup != node.setup:
        mark_dirty(model, state, number)
    if begins != node.begins or before != node.before:
        mark_dirty(model, state, number)
        if stage.gapless and not model.fixed[before].head:
            mark_dirty(model, state, before)
    node.line, node.before, node.moved, node.begins = last.line, before, False, begins
    node.setup, node.setup_cost, node.load = setup, cost, load
    return bool(goes_on)


@part
def settle_sequences(model: Model, state: State) -> bool:
    """Returns whether every job is on a line that takes it."""
    for number in range(len(model.stages)):
        stage, span, goes_on = model.stages[number], state.spans[number], False
        at, measure = max(span.moved_from, stage.first + 1), model.measures[number, 0]
        reach = math.inf  # a later node above this may join a group that has changed
        while at <= stage.stop and (at <= span.moved_to or goes_on):
            before, here = state.sequence[at - 1], state.sequence[at]
            node, line = state.nodes[here], state.nodes[before].line
            if model.fixed[here].head:
                goes_on = False
                if stage.gapless and not model.fixed[before].head:
                    mark_dirty(model, state, before)  # its campaign may have lost its end
            elif goes_on or node.moved or node.before != before or node.line != line:
                if model.minutes[here, line] == math.inf:
                    return False
                is_new, was_least = node.moved or node.before != before, node.least
                goes_on = _settle(model, state, stage, before, here)
                if measure.group_load > 0:
                    reach = min(was_least, node.least) - measure.rise if is_new else reach
                    goes_on = goes_on or node.least >= reach
            at += 1
    return True
