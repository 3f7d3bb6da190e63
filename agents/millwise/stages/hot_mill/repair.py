"""The few milliseconds of search that follow a disturbance."""

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Ints
from millwise.stages.common.prices import off_pin
from millwise.stages.common.schedules import Wanted
from millwise.stages.hot_mill.arrays import STRICT, Case, Prices, Shop, State
from millwise.stages.hot_mill.blocks.layout import best_layout, load, place_yard, yard_of
from millwise.stages.hot_mill.blocks.mending import wanted_blocks, with_break_in
from millwise.stages.hot_mill.kernel import try_moves
from millwise.stages.hot_mill.search import scale_of

_MOVES = 4000
_TAKEN_OUT = 48


def repaired(case: Case, state: State, previous: Wanted) -> State:
    """Improves the followed state around the slabs that are new or displaced."""
    shop, planned, wanted = case.shop, previous.starts, wanted_blocks(case, previous)
    times = state.times[state.position[: len(planned)]]
    missed = off_pin(shop.jobs, times["start"])
    overdue = shop.jobs["ready"] > planned + EPS
    # A slab that waits for its material holds up all behind it.
    blocking = np.flatnonzero(overdue & (times["wait"] > EPS) | missed)
    delayed = np.flatnonzero(times["start"] > planned + EPS)
    load(shop, state, wanted.layout, loose=wanted.loose)
    urgent = np.union1d(np.array(yard_of(state), np.int64), blocking)
    if not len(urgent) and not len(delayed):
        return state
    focus = np.concatenate((np.resize(urgent, max(len(urgent), len(delayed)) * bool(len(urgent))), delayed))
    firm = scale_of(shop).firm
    trials = [wanted] if yard_of(state) else []
    if len(blocking):
        late = np.flatnonzero(overdue | missed)
        worst = late[np.argsort(planned[late] - shop.jobs["ready"][late], kind="stable")[:_TAKEN_OUT]]
        trials.append(wanted.without({*worst.tolist(), *np.flatnonzero(missed).tolist()}))
    for trial in trials:
        # A jump that a neighbour can bridge is cheaper than the block that mending has opened for it.
        lenient = Prices(firm / 8, firm / 4000)
        load(shop, state, with_break_in(shop, trial), lenient, trial.loose)
        place_yard(shop, state, lenient)
        _descend(shop, state, focus.astype(np.int32), _MOVES, Prices(firm, firm))
    load(shop, state, best_layout(shop, state))
    _descend(shop, state, focus.astype(np.int32), _MOVES, STRICT)
    return state


def _descend(shop: Shop, state: State, focus: Ints, moves: int, prices: Prices) -> None:
    """Takes only moves that pay, in a few goes so that spare rolls lie ready again."""
    for _ in range(4):
        try_moves(shop, state, focus, 0, moves // 4, 0.0, prices)
