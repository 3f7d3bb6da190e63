"""The few milliseconds of search that follow a disturbance."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.hot_mill.annealing import descend, scale_of
from millwise.stages.hot_mill.arrays import Case
from millwise.stages.hot_mill.layout import best_layout, load, place_yard, yard_of
from millwise.stages.hot_mill.mending import Wish, with_break_in
from millwise.stages.hot_mill.records import STRICT, Prices, State

_MOVES = 4000
_TAKEN_OUT = 48


def rework(case: Case, state: State, wish: Wish, previous: Schedule) -> None:
    """Improves the mended wish, which the state holds, around the slabs that are new or displaced."""
    mill, problem = case.mill, case.problem
    planned = np.full(len(problem.jobs), np.nan)
    for op in problem.to_come(previous):
        planned[problem.index[op.order]] = op.start
    times = state.times[state.position[: len(planned)]]
    missed = mill.jobs["pinned"] & (times["start"] > mill.jobs["ready"] + EPS)
    overdue = mill.jobs["ready"] > planned + EPS
    # A slab that waits for its material holds up all behind it.
    blocking = np.flatnonzero(overdue & (times["wait"] > EPS) | missed)
    delayed = np.flatnonzero(times["start"] > planned + EPS)
    load(mill, state, wish.layout, loose=wish.loose)
    urgent = np.union1d(np.array(yard_of(state), np.int64), blocking)
    if not len(urgent) and not len(delayed):
        return
    focus = np.concatenate((np.resize(urgent, max(len(urgent), len(delayed)) * bool(len(urgent))), delayed))
    firm = scale_of(mill).firm
    trials = [wish] if yard_of(state) else []
    if len(blocking):
        late = np.flatnonzero(overdue | missed)
        worst = late[np.argsort(planned[late] - mill.jobs["ready"][late], kind="stable")[:_TAKEN_OUT]]
        trials.append(wish.without({*worst.tolist(), *np.flatnonzero(missed).tolist()}))
    for trial in trials:
        # A jump that a neighbour can bridge is cheaper than the block that mending has opened for it.
        lenient = Prices(firm / 8, firm / 4000)
        load(mill, state, with_break_in(mill, trial), lenient, trial.loose)
        place_yard(mill, state, lenient)
        descend(mill, state, focus.astype(np.int32), _MOVES, Prices(firm, firm))
    load(mill, state, best_layout(mill, state))
    descend(mill, state, focus.astype(np.int32), _MOVES, STRICT)
