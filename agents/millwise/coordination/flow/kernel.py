"""The flow planner's simulated annealing."""

import math

from millwise.coordination.flow.arrays import GAINED, RISEN, WORK, Choices, Model, State
from millwise.coordination.flow.moves import MOVES, try_move
from millwise.coordination.flow.setups import settle_sequences
from millwise.coordination.flow.timing import timed_value
from millwise.coordination.flow.trial import changing, clear_dirty, keep, take_back
from millwise.search.jit import Floats, kernel, part
from millwise.search.rng import Rng, allowance, below, uniform
from millwise.stages.common.coarse import NONE

_NOISE = 1e-7


@part
def _load(model: Model, state: State, choices: Choices) -> None:
    sums = state.sums[0]
    sums.setups, sums.cost, sums.late, sums.noted = 0.0, 0.0, 0, 0
    for at in range(len(choices.sequence)):
        number = choices.sequence[at]
        state.sequence[at], state.position[number], state.nodes[number].noted = number, at, False
        node, head = changing(state, number), model.fixed[number].head
        node.opens, node.hold, node.floor = choices.opens[number] == 1, choices.holds[number], -math.inf
        node.setup_cost, node.cost, node.end = 0.0, 0.0, -math.inf
        node.moved, node.begins, node.late, node.dirty, node.broken = not head, head, False, False, False
    for index in range(len(model.stages)):
        stage, span = model.stages[index], state.spans[index]
        span.moved_from, span.moved_to = stage.first, stage.stop
        clear_dirty(span)
        for head in range(stage.heads, stage.stop):
            node, line = state.nodes[head], model.lines[stage.first_line + head - stage.heads]
            node.line, node.start, node.end = head - stage.heads, line.free_at, line.free_at
            node.load = math.inf if line.closed else model.fixed[head].weight
            node.least = math.inf if math.isnan(model.values[head, 0, 0]) else model.values[head, 0, 0]
            node.top, node.group_load, node.below = node.least, 0.0, NONE


@part
def _save(state: State, choices: Choices) -> None:
    """Writes down the solution as it was before the trial."""
    for number in range(len(choices.sequence)):
        choices.sequence[number] = state.kept_sequence[number]
        choices.opens[number] = state.kept_nodes[number].opens
        choices.holds[number] = state.kept_nodes[number].hold


@kernel
def anneal_slice(
    model: Model,
    state: State,
    current: Choices,
    best: Choices,
    least: float,
    load: bool,
    rng: Rng,
    temperature: float,
    moves: int,
    shares: Floats,
    tally: Floats,
) -> float:
    """Moves on from `current`, and returns the least value so far, which is that of `best`.

    `shares` are the moves' cumulative chances, stage by stage. The state must be that of `current`,
    unless it is to `load` it, and is so afterwards.
    """
    if load:
        _load(model, state, current)
    trial, kept, at_best = state.sums[0], state.sums[1], False
    for count in range(-1 if load else 0, moves):
        row, bound, value = 0, math.inf, math.inf
        if count >= 0:
            chance, high = uniform(rng), len(shares) - 1
            while row < high:
                middle = (row + high) // 2
                row, high = (middle + 1, high) if shares[middle] <= chance else (row, middle)
            stage, bound = model.stages[row // MOVES], kept.value + allowance(rng, temperature) + _NOISE
            number = stage.first + below(rng, stage.heads - stage.first)
        found = count < 0 or try_move(model, state, rng, number, row % MOVES)
        if found and settle_sequences(model, state):
            # Times are dear to work out, and seldom make up for much dearer setups.
            hope = (kept.value - kept.setups) * math.exp(-12 * uniform(rng))
            if count < 0 or trial.setups - kept.setups <= bound - kept.value + hope:
                value = timed_value(model, state, bound)
        tally[row, WORK] += 20 + trial.noted
        if value > bound or (value == math.inf and count >= 0):
            take_back(state)
            continue
        if count >= 0 and value < kept.value - _NOISE:
            tally[row, GAINED] += min(kept.value - value, 4 * temperature + _NOISE)
        tally[row, RISEN] += count >= 0 and value > kept.value + _NOISE
        if at_best and value > least + _NOISE:
            _save(state, best)
            at_best = False
        if value < least - _NOISE:
            least, at_best = value, True
        trial.value = value
        keep(model, state)
    if at_best:
        _save(state, best)
    _save(state, current)
    return least
