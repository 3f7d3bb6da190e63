"""The flow planner's moves. Each changes one stage, and may take the same orders along in the others."""

import math
from typing import Any

from millwise.coordination.flow.arrays import Model, State
from millwise.coordination.flow.setups import BARRED, setup_between
from millwise.coordination.flow.trial import changing, mark_dirty, mark_moved
from millwise.search.jit import inline, part
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.common.coarse import NONE

ONE, RUN, CAMPAIGN = SIZES = range(3)
"""How many jobs an insertion takes."""
ALONE, BESIDE, IN_TIME = REACHES = range(3)
"""In the other stages their orders stay, go beside the same neighbour, or move by the same time."""
SWAP, SWAP_ALL, TAILS, OPEN, HOLD, MOVES = range(9, 15)
"""The moves below `SWAP` are the insertions, each `3 * reach + size`."""

_LONGEST_RUN = 24
_WIDEST_LOOK = 96


@inline
def _time(state: State, number: int) -> Any:
    return state.nodes[number].start + state.kept_delays[number]


@inline
def _is_tied(model: Model, state: State, at: int) -> Any:
    """Whether nothing may come between this position and the one before."""
    return model.fixed[state.sequence[at]].follows != NONE


@inline
def _line_range(state: State, stage: Any, line: int) -> tuple[int, int]:
    """The position of the line's first job, and the one after its last."""
    head = stage.heads + line
    return state.position[head] + 1, state.position[head + 1] if head + 1 < stage.stop else stage.stop


@part
def _whole(model: Model, state: State, first: int, stop: int, campaigns: bool) -> tuple[int, int]:
    """Widens a range to whole given casts, or whole campaigns. It is empty if it cannot leave its place."""
    fixed, nodes, sequence = model.fixed, state.nodes, state.sequence
    while _is_tied(model, state, first) or (
        campaigns and not nodes[sequence[first]].begins and not fixed[sequence[first - 1]].head
    ):
        first -= 1
    while _is_tied(model, state, stop) or (campaigns and not nodes[sequence[stop]].begins):
        stop += 1
    return first, first if fixed[sequence[first]].head else stop


@part
def _carry(model: Model, state: State, first: int, stop: int, to: int) -> None:
    """Moves a range to just before the position `to`."""
    if first <= to <= stop:
        return
    sequence, spare = state.sequence, state.spare
    low, middle, high = (to, first, stop) if to < first else (first, stop, to)
    for at in range(low, middle):
        spare[at] = sequence[at]
    for at in range(low, high):
        source = at + middle - low
        sequence[at] = sequence[source] if source < high else spare[source - high + low]
        state.position[sequence[at]] = at
    mark_moved(state, model.fixed[sequence[low]].stage, low, high)


@part
def _at_time(state: State, stage: Any, line: int, time: float) -> int:
    """The position on the line before which a job would start at about this time."""
    low, high = _line_range(state, stage, line)
    while low < high:
        middle = (low + high) // 2
        if _time(state, state.sequence[middle]) < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _joint(model: Model, stage: Any, before: int, after: int) -> Any:
    if model.fixed[after].head:
        return 0.0
    minutes, cost = setup_between(model, before, after)
    return min(cost + 1e-3 * minutes, stage.open_cost + 1.0 if stage.campaigns else BARRED)


@part
def _best_fit(model: Model, state: State, rng: Rng, first: int, stop: int, line: int, near: int) -> int:
    """The place with the cheapest setups, within a random distance of `near`."""
    sequence = state.sequence
    stage = model.stages[model.fixed[sequence[first]].stage]
    low, high = _line_range(state, stage, line)
    width, best, least = short(rng, _WIDEST_LOOK), near, math.inf
    for to in range(max(low, near - width), min(high, near + width) + 1):
        if not first <= to <= stop:
            before, after = sequence[to - 1], sequence[to]
            cost = _joint(model, stage, before, sequence[first]) + 1e-6 * abs(to - near)
            if cost < least + stage.open_cost or state.nodes[after].setup_cost > 0:
                cost += _joint(model, stage, sequence[stop - 1], after)
                cost -= _joint(model, stage, before, after)
                if cost < least:
                    best, least = to, cost
    return best


@inline
def _any_line(model: Model, state: State, rng: Rng, number: int) -> int:
    """One that takes the job: at random, or else its own."""
    stage = model.stages[model.fixed[number].stage]
    line = below(rng, stage.stop - stage.heads)
    return line if model.minutes[number, line] < math.inf else int(state.nodes[number].line)


@part
def _some_place(model: Model, state: State, rng: Rng, first: int, stop: int) -> tuple[int, int]:
    """A line and a position on it, more often near in time than far."""
    number = state.sequence[first]
    stage, line = model.stages[model.fixed[number].stage], _any_line(model, state, rng, number)
    low, high = _line_range(state, stage, line)
    step, earlier = short(rng, high - low + 1), uniform(rng) < 0.5
    if line == state.nodes[number].line:
        to = first - step if (earlier or stop == high) and first > low else stop + step
    else:
        to = _at_time(state, stage, line, _time(state, number)) + (1 - step if earlier else step - 1)
    to = max(low, min(high, to))
    if stage.setups and uniform(rng) < 0.75:
        to = _best_fit(model, state, rng, first, stop, line, to)
    return line, to


@inline
def _at_stage(model: Model, number: int, stage: int) -> int:
    """The same order's node in that stage, or `NONE`."""
    upstream = model.fixed[number].stage > stage
    while number != NONE and model.fixed[number].stage != stage:
        number = model.fixed[number].source if upstream else model.fixed[number].target
    return number


@part
def _put(model: Model, state: State, first: int, stop: int, to: int, shift: float) -> None:
    """Carries a range to the nearest place that splits no given cast, and notes its likely times."""
    while _is_tied(model, state, to):
        to += 1
    for at in range(first, stop):
        node = changing(state, state.sequence[at])
        node.moved, node.hold = True, -math.inf
        node.start += shift
    mark_moved(state, model.fixed[state.sequence[first]].stage, first, stop)
    _carry(model, state, first, stop, to)


@part
def _take_along(
    model: Model, state: State, rng: Rng, number: int, beside: int, side: int, shift: float
) -> None:
    """Moves a job before (`side` 0) or behind (1) another, or without one, by about `shift` minutes."""
    first, stop = state.position[number], state.position[number] + 1
    if _is_tied(model, state, first) or _is_tied(model, state, stop):
        return
    stage, line = model.stages[model.fixed[number].stage], state.nodes[number].line
    if uniform(rng) < 0.5:
        line = _any_line(model, state, rng, number)
    if beside != NONE and line == state.nodes[beside].line:
        to = state.position[beside] + side
    else:
        time = _time(state, number) + shift if beside == NONE else _time(state, beside) + side - 0.5
        to = _at_time(state, stage, line, time)
    if stage.setups:
        to = _best_fit(model, state, rng, first, stop, line, to)
    changing(state, number).opens = False
    _put(model, state, first, stop, to, shift)


@part
def _insert(model: Model, state: State, rng: Rng, number: int, size: int, reach: int) -> bool:
    index, sequence, nodes = model.fixed[number].stage, state.sequence, state.nodes
    stage, first = model.stages[index], state.position[number]
    length = 1 + short(rng, _LONGEST_RUN) if size == RUN else 1
    stop = min(first + length, _line_range(state, stage, nodes[number].line)[1])
    first, stop = _whole(model, state, first, stop, size == CAMPAIGN)
    if first == stop:
        return False
    _, to = _some_place(model, state, rng, first, stop)
    while _is_tied(model, state, to) or (size == CAMPAIGN and not nodes[sequence[to]].begins):
        to += 1
    if first <= to <= stop:
        return False
    side = 1 if model.fixed[sequence[to]].head else 0 if model.fixed[sequence[to - 1]].head else below(rng, 2)
    neighbour, count = sequence[to - side], stop - first
    free_at = nodes[sequence[to - 1]].end + state.kept_delays[sequence[to - 1]]
    shift = free_at - _time(state, sequence[first])
    if to > stop and nodes[sequence[to - 1]].line == nodes[number].line:
        shift -= nodes[sequence[stop - 1]].end - nodes[sequence[first]].start
    for k in range(count):
        state.carried[k] = sequence[stop - 1 - k if side and reach == BESIDE else first + k]
    changing(state, sequence[first]).opens = size == CAMPAIGN and uniform(rng) < 0.5
    _put(model, state, first, stop, to, shift)
    way = below(rng, 4)
    for k in range(count if reach != ALONE else 0):
        for downstream in range(1 if way == 0 else 0, 1 if way == 1 else 2):
            other = state.carried[k]
            while True:
                other = model.fixed[other].target if downstream else model.fixed[other].source
                if other == NONE:
                    break
                beside = _at_stage(model, neighbour, model.fixed[other].stage) if reach == BESIDE else NONE
                _take_along(model, state, rng, other, beside, side, shift)
    return True


@part
def _exchange(model: Model, state: State, first: int, stop: int, other: int, other_stop: int) -> bool:
    """Two ranges change places, unless they overlap."""
    if other < first:
        first, stop, other, other_stop = other, other_stop, first, stop
    if stop > other:
        return False
    length = other_stop - other
    if length:
        _put(model, state, other, other_stop, first, 0.0)
    if stop > first:
        _put(model, state, first + length, stop + length, other_stop, 0.0)
    return True


@part
def _swap_jobs(model: Model, state: State, number: int, other: int) -> bool:
    first, stop = _whole(model, state, state.position[number], state.position[number] + 1, False)
    second, second_stop = _whole(model, state, state.position[other], state.position[other] + 1, False)
    if (
        max(model.minutes[number, state.nodes[other].line], model.minutes[other, state.nodes[number].line])
        == math.inf
    ):
        return False
    return first < stop and second < second_stop and _exchange(model, state, first, stop, second, second_stop)


@part
def _swap(model: Model, state: State, rng: Rng, number: int, everywhere: bool) -> bool:
    at = state.position[number]
    _, to = _some_place(model, state, rng, at, at + 1)
    other = state.sequence[to - 1 if to > at + 1 or model.fixed[state.sequence[to]].head else to]
    if model.fixed[other].head or not _swap_jobs(model, state, number, other):
        return False
    way = below(rng, 4)
    for downstream in range(1 if way == 0 else 0, 0 if not everywhere else 1 if way == 1 else 2):
        own = number
        while True:
            own = model.fixed[own].target if downstream else model.fixed[own].source
            if own == NONE:
                break
            partner = _at_stage(model, other, model.fixed[own].stage)
            if partner != NONE:
                _swap_jobs(model, state, own, partner)
    return True


@part
def _exchange_tails(model: Model, state: State, rng: Rng, number: int) -> bool:
    """Two lines take over each other's work from about the same time on."""
    stage, own = model.stages[model.fixed[number].stage], state.nodes[number].line
    line, first = _any_line(model, state, rng, number), state.position[number]
    low, high = _line_range(state, stage, line)
    other = max(low, _at_time(state, stage, line, _time(state, number)) - below(rng, 2))
    if line == own or _is_tied(model, state, first) or _is_tied(model, state, other):
        return False
    return _exchange(model, state, first, _line_range(state, stage, own)[1], other, high)


@part
def _hold(model: Model, state: State, rng: Rng, number: int) -> bool:
    """Lets a job, or its campaign, start at another time; sometimes all that start after it too."""
    fixed, node, stage = model.fixed[number], state.nodes[number], model.stages[model.fixed[number].stage]
    shift, choice = fixed.due - fixed.dwell - node.end - state.kept_delays[number], uniform(rng)
    if choice < 0.6 or shift == math.inf:
        shift = float(short(rng, 1 + int(4 * (node.end - node.start)))) * (1 if uniform(rng) < 0.5 else -1)
    first, stop = _whole(model, state, state.position[number], state.position[number] + 1, stage.gapless)
    if first == stop:
        return False
    leader = state.sequence[first]
    since, everyone = _time(state, leader), uniform(rng) < 0.25
    for other in range(stage.first if everyone else leader, stage.heads if everyone else leader + 1):
        if _time(state, other) >= since and (state.nodes[other].begins or not stage.gapless):
            mark_dirty(model, state, other)
            state.nodes[other].hold = -math.inf if choice > 0.85 else _time(state, other) + shift
    return True


@part
def try_move(model: Model, state: State, rng: Rng, number: int, move: int) -> bool:
    """Changes the sequences around this job. Returns whether it found something to change."""
    if move < SWAP:
        return _insert(model, state, rng, number, move % 3, move // 3)
    if move <= SWAP_ALL:
        return _swap(model, state, rng, number, move == SWAP_ALL)
    if move == TAILS:
        return _exchange_tails(model, state, rng, number)
    if move == HOLD:
        return _hold(model, state, rng, number)
    at = state.position[number]
    if _is_tied(model, state, at) or (state.nodes[number].begins and not state.nodes[number].opens):
        return False
    node = changing(state, number)
    node.opens, node.moved = not node.opens, True
    mark_moved(state, model.fixed[number].stage, at, at)
    return True
