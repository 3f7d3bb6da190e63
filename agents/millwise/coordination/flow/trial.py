"""Notes what a trial changes, so that pricing it, keeping it and taking it back cost no more than that."""

from typing import Any

from millwise.coordination.flow.arrays import Model, State
from millwise.search.jit import inline, part

_NOWHERE = 2**40


@inline
def changing(state: State, number: int) -> Any:
    """The node, ready to be written to."""
    node = state.nodes[number]
    if not node.noted:
        node.noted = True
        state.noted[state.sums[0].noted] = number
        state.sums[0].noted += 1
    return node


@inline
def mark_moved(state: State, stage: int, first: int, last: int) -> None:
    span = state.spans[stage]
    span.moved_from, span.moved_to = min(span.moved_from, first), max(span.moved_to, last)


@inline
def mark_dirty(model: Model, state: State, number: int) -> None:
    """The node's times are to be worked out again."""
    changing(state, number).dirty = True
    span, at = state.spans[model.fixed[number].stage], state.position[number]
    span.dirty_from, span.dirty_to = min(span.dirty_from, at), max(span.dirty_to, at)


@inline
def clear_dirty(span: Any) -> None:
    span.dirty_from, span.dirty_to = _NOWHERE, -1


@part
def keep(model: Model, state: State) -> None:
    for k in range(state.sums[0].noted):
        number = state.noted[k]
        state.nodes[number].noted = False
        state.kept_nodes[number] = state.nodes[number]
    for span in state.spans:
        for at in range(span.moved_from, span.moved_to + 1):
            state.kept_sequence[at] = state.sequence[at]
        span.moved_from, span.moved_to = _NOWHERE, -1
        clear_dirty(span)
    for number in range(len(state.delays) if model.plant[0].pulls else 0):
        state.kept_delays[number] = state.delays[number]
    state.sums[0].noted = 0
    state.sums[1] = state.sums[0]


@part
def take_back(state: State) -> None:
    for k in range(state.sums[0].noted):
        state.nodes[state.noted[k]] = state.kept_nodes[state.noted[k]]
    for span in state.spans:
        for at in range(span.moved_from, span.moved_to + 1):
            state.sequence[at] = state.kept_sequence[at]
            state.position[state.sequence[at]] = at
        span.moved_from, span.moved_to = _NOWHERE, -1
        clear_dirty(span)
    state.sums[0] = state.sums[1]
