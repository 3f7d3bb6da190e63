"""What restarts, yards and customer orders cost, once the sequences are timed. Each takes a pass."""

import math
from typing import Any

from millwise.coordination.flow.arrays import Model, State
from millwise.search.jit import Records, inline, part
from millwise.stages.common.coarse import NONE
from millwise.stages.common.prices import is_late
from millwise.stages.common.rule_prices import held_until, restart_cost


@part
def rule_costs(model: Model, state: State) -> float:
    cost = 0.0
    for stage in model.stages:
        cost += _restarts(model, state, stage) if stage.restart_cost else 0.0
        cost += stage.yard_per_t_min * _overflow(model, state, stage) if stage.yard_per_t_min else 0.0
    for number in range(len(model.fixed)):
        cost += _last_piece(model, state, number) if model.fixed[number].pieces else 0.0
    return cost


@inline
def _last_piece(model: Model, state: State, number: int) -> float:
    """What a customer order's lateness costs beyond the shares that its pieces have paid."""
    first, paid = model.fixed[number], 0.0
    latest = first.others_end
    while number != NONE:
        end = state.nodes[number].end + model.fixed[number].dwell
        paid, latest, number = paid + _lateness(first, end), max(latest, end), model.fixed[number].next_piece
    return float(first.pieces * _lateness(first, latest) - paid)


@inline
def _lateness(job: Any, end: float) -> Any:
    return job.late_cost + job.late_per_min * (end - job.due) if is_late(job, end) else 0.0


@inline
def _restarts(model: Model, state: State, stage: Any) -> float:
    """Of the gaps that remain when each job is held back as far as its order allows."""
    cost, held = 0.0, state.holds[0]
    for at in range(stage.first, stage.stop):
        number = state.sequence[at]
        fixed, node = model.fixed[number], state.nodes[number]
        if fixed.head:
            held.hold_by = model.lines[stage.first_line + number - stage.heads].last_end
            continue
        latest = min(fixed.due, fixed.needed_by)
        if fixed.target != NONE:
            latest = min(
                latest, state.nodes[fixed.target].start + state.delays[fixed.target] - stage.transfer
            )
        held.start, held.end, free_by = node.start, node.end, node.end
        if not (stage.gapless or fixed.pinned):
            free_by = held_until(model.calendar, stage.first_line + node.line, node.end, latest - fixed.dwell)
        cost += restart_cost(stage, not (node.begins or node.broken), node.setup, free_by, held, held)
    return cost


@inline
def _overflow(model: Model, state: State, stage: Any) -> float:
    """The tonne-minutes above the capacity."""
    arrivals, starts, nodes = state.moments[0], state.moments[1], state.nodes
    for at in range(stage.first, stage.heads):
        fixed = model.fixed[arrivals[at].node]
        arrivals[at].time = fixed.arrived if fixed.arrived < math.inf else 0.0
        if fixed.source != NONE:
            source = model.fixed[fixed.source]
            left = nodes[fixed.source].end + state.delays[fixed.source] + source.dwell
            arrivals[at].time = left + model.stages[source.stage].transfer
        starts[at].time = nodes[starts[at].node].start + state.delays[starts[at].node]
    _sort(arrivals, stage.first, stage.heads)
    _sort(starts, stage.first, stage.heads)
    over_t, overflow, since, arriving, starting = -stage.yard_t, 0.0, 0.0, stage.first, stage.first
    while starting < stage.heads:
        arrives = arriving < stage.heads and arrivals[arriving].time < starts[starting].time
        moment = arrivals[arriving] if arrives else starts[starting]
        overflow, since = overflow + max(0.0, over_t) * (moment.time - since), moment.time
        over_t += model.fixed[moment.node].stock_t * (1 if arrives else -1)
        arriving, starting = arriving + arrives, starting + 1 - arrives
    return overflow


@inline
def _sort(moments: Records, first: int, stop: int) -> None:
    """By insertion, since a move leaves them nearly sorted."""
    for at in range(first + 1, stop):
        time, node, k = moments[at].time, moments[at].node, at
        while k > first and moments[k - 1].time > time:
            moments[k].time, moments[k].node = moments[k - 1].time, moments[k - 1].node
            k -= 1
        moments[k].time, moments[k].node = time, node
