"""The moves of the search. Each exchanges two runs of the sequence; an empty run is a place to move to."""

from typing import NamedTuple

from millwise.search.jit import inline
from millwise.search.moves import exchange
from millwise.search.rng import Rng, below, short, uniform
from millwise.stages.heat_treatment.arrays import Shop, State


class Move(NamedTuple):
    """Exchanges `[first, first_end)` and `[second, second_end)`, neither empty. `first` is 0 for no move."""

    first: int
    first_end: int
    second: int
    second_end: int


@inline
def between(begin: int, end: int, other: int, other_end: int) -> Move:
    """The move that exchanges two runs, given in any order. The other run may be empty."""
    if other == other_end:
        if other > end:
            return Move(begin, end, end, other)
        if other < begin:
            return Move(other, begin, begin, end)
    elif end <= other:
        return Move(begin, end, other, other_end)
    elif other_end <= begin:
        return Move(other, other_end, begin, end)
    return Move(0, 0, 0, 0)


@inline
def propose(shop: Shop, state: State, rng: Rng, inner_share: float) -> Move:
    """A random move: of single orders inside a batch, or of a batch or a part of one among the others."""
    size, batches = len(state.sequence), int(state.batch_at[-1])
    position = 1 + below(rng, size - 2)
    batch, choice = int(state.batch_at[position]), uniform(rng)
    if choice > (1 + inner_share) / 2:  # small batches get their turn too
        batch = 1 + below(rng, batches - 1)
        position = _anywhere_in(state, rng, batch)
    if state.sequence[position] >= len(shop.jobs):
        return Move(0, 0, 0, 0)
    if choice < inner_share:
        other = _anywhere_in(state, rng, batch)
        if choice < 0.4 * inner_share:
            return between(position, position + 1, other, other + 1)
        other += other > position
        return between(position, position + 1, other, other)
    begin, end = _run_around(state, rng, batch, position)
    if len(shop.heads) > 2 and uniform(rng) < 0.3:
        position = _meanwhile(state, below(rng, len(shop.heads) - 1), state.steps[position].start)
    other, other_end = _partner(shop, state, rng, position, shop.kind[state.sequence[begin]], end - begin)
    if other < 1 or other >= size or (other_end > other and state.sequence[other] >= len(shop.jobs)):
        return Move(0, 0, 0, 0)
    return between(begin, end, other, other_end)


@inline
def _anywhere_in(state: State, rng: Rng, batch: int) -> int:
    begin = int(state.batch_start[batch])
    return begin + below(rng, state.batch_start[batch + 1] - begin)


@inline
def _run_around(state: State, rng: Rng, batch: int, position: int) -> tuple[int, int]:
    """The job at `position`, with none, some or all of its batch, or with the next few batches as well."""
    begin, end, choice = int(state.batch_start[batch]), int(state.batch_start[batch + 1]), uniform(rng)
    if choice < 0.28:
        return position, position + 1
    if choice < 0.34:
        return position, min(end, position + 2 + below(rng, 3))
    if choice < 0.47:
        return begin, position + 1
    if choice < 0.6:
        return position, end
    if choice < 0.82:
        return begin, end
    longer = int(state.batch_start[min(batch + 1 + short(rng, 5), int(state.batch_at[-1]))])
    on_one_line = state.steps[longer - 1].line == state.steps[begin].line
    return position if choice < 0.86 else begin, longer if on_one_line else end


@inline
def _meanwhile(state: State, line: int, time: float) -> int:
    """The position of what a line is charging at this time."""
    low, high = 0, len(state.sequence) - 2
    while low < high:
        middle = (low + high + 1) // 2
        step = state.steps[middle]
        is_head = step.line != state.steps[middle - 1].line
        if step.line < line or (step.line == line and (is_head or step.start <= time)):
            low = middle
        else:
            high = middle - 1
    return low


@inline
def _partner(shop: Shop, state: State, rng: Rng, position: int, kind: int, length: int) -> tuple[int, int]:
    """A run or a place, mostly near `position`, for a run of this kind and length. It may be out of range."""
    batch, batches = int(state.batch_at[position]), int(state.batch_at[-1])
    choice, side = uniform(rng), 2 * below(rng, 2) - 1
    if choice < 0.16:
        other = position + side * short(rng, len(state.sequence))
        return other, other
    if choice < 0.62:
        reach = short(rng, batches - batch if side > 0 else max(batch, 1))
        if choice < 0.5:
            other = int(state.batch_start[max(0, batch + side * reach + (side < 0) * (choice < 0.2))])
            return other, other
        batch = max(0, min(batch + side * reach, batches - 1))
        return int(state.batch_start[batch]), int(state.batch_start[batch + 1])
    batch = _batch_of_kind(shop, state, rng, batch, side, kind)
    if batch < 1:
        return 0, 0
    begin, end = int(state.batch_start[batch]), int(state.batch_start[batch + 1])
    if choice < 0.72:
        other = begin if side > 0 else end
        return other, other
    other = begin + below(rng, end - begin + 1)
    if choice < 0.82 or length > 4:
        return other, other
    return other, min(end, other + (1 if choice < 0.94 else 2 + below(rng, 3)))


@inline
def _batch_of_kind(shop: Shop, state: State, rng: Rng, batch: int, side: int, kind: int) -> int:
    """The next batch of this kind on one side, or now and then a further one; 0 if there is none."""
    found = 0
    for other in range(batch + side, int(state.batch_at[-1]) if side > 0 else 0, side):
        if shop.kind[state.sequence[state.batch_start[other]]] == kind:
            found = other
            if uniform(rng) < 0.7:
                break
    return found


@inline
def gas_change(shop: Shop, state: State, move: Move) -> float:
    """What the move adds to the changeovers' gas, from the three or four joints that it makes."""
    first, first_end, second, second_end = move
    change = _joint(shop, state, first - 1, second) + _joint(shop, state, first_end - 1, second_end)
    change -= _joint(shop, state, first - 1, first) + _joint(shop, state, second_end - 1, second_end)
    change -= _joint(shop, state, first_end - 1, first_end)
    if first_end == second:
        return change + _joint(shop, state, second_end - 1, first)
    change += _joint(shop, state, second_end - 1, first_end) + _joint(shop, state, second - 1, first)
    return change - _joint(shop, state, second - 1, second)


@inline
def _joint(shop: Shop, state: State, before: int, after: int) -> float:
    return float(shop.gas_nm3[shop.kind[state.sequence[before]], shop.kind[state.sequence[after]]])


@inline
def write_trial(shop: Shop, state: State, move: Move, keep_turns: bool) -> None:
    """Makes the move in `trial`. With `keep_turns` only the recipes move: each one's jobs keep their turn."""
    exchange(state.sequence, move.first, move.first_end, move.second, move.second_end, state.trial)
    if not keep_turns:
        return
    size, queue = len(state.sequence), state.queue
    for position in range(move.second_end - 1, move.first - 1, -1):
        front = size + shop.kind[state.sequence[position]]
        queue[position], queue[front] = queue[front], position
    for position in range(move.first, move.second_end):
        front = size + shop.kind[state.trial[position]]
        state.trial[position], queue[front] = state.sequence[queue[front]], queue[queue[front]]
