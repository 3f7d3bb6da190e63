"""A local repair: moves of only those coils that are new or displaced."""

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Longs
from millwise.search.rng import new_rng
from millwise.stages.cold_mill.arrays import Case
from millwise.stages.cold_mill.kernel import try_moves
from millwise.stages.cold_mill.routing.draft import empty_draft
from millwise.stages.cold_mill.timing import State, timed_state
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import best_of

_MOVES_PER_STEP = 250
_LEAST_EFFORT, _EFFORT_PER_STEP, _MOST_EFFORT = 150_000, 200, 1_000_000  # steps timed
_DESCENT_SLICE = 25
_DELAYED_STEPS = 24
_MUCH_LATER_MIN = 120.0


def repaired(case: Case, followed: State, previous: Wanted) -> State:
    steps, timed = case.steps, followed.timed[: len(case.keys)]
    planned = previous.starts
    pinned = case.shop.jobs["pinned"][steps["job"]] & steps["first"]
    missed = pinned & (timed["start"] > steps["earliest"] + EPS)
    slip = np.where(steps["first"], steps["earliest"] - planned, 0.0)
    causes = _whole_coils(case, np.isnan(planned) | missed | (slip > EPS))
    in_order = followed.sequence >> 8
    delayed = in_order[(timed["start"] > planned + EPS)[in_order]][:_DELAYED_STEPS]
    effort = min(_LEAST_EFFORT + _EFFORT_PER_STEP * len(steps), _MOST_EFFORT)

    def mend(start: State, focus: Longs, share: float) -> State:
        if not len(focus):
            return start
        return _descend(case, start, focus, _MOVES_PER_STEP * len(focus), int(share * effort))

    state = mend(followed, np.flatnonzero(causes), 0.5)
    blocking = _whole_coils(case, (slip > _MUCH_LATER_MIN) & ~pinned)
    if blocking.any():
        # While such a coil holds up its line, the times by which places are chosen are all too late.
        last = np.argsort(blocking[in_order], kind="stable")
        state = best_of(
            state, mend(timed_state(case, followed.sequence[last]), np.flatnonzero(blocking), 0.3)
        )
    return mend(state, np.concatenate([delayed, _in_the_way(state, case, missed)]), 0.4)


def _whole_coils(case: Case, steps: Flags) -> Flags:
    return np.isin(case.steps["job"], case.steps["job"][steps])


def _in_the_way(state: State, case: Case, missed: Flags) -> Longs:
    """The pinned steps that were late, and what still runs between their times and them."""
    timed, found = state.timed[: len(missed)], missed.copy()
    for step in np.flatnonzero(missed):
        pinned_at = case.steps["earliest"][step] - case.problem.settings.roll_change_min
        found |= (timed["end"] > pinned_at) & (timed["start"] < timed["start"][step])
    return np.flatnonzero(found)


def _descend(case: Case, start: State, focus: Longs, moves: int, effort: int) -> State:
    """Takes only gains, from moves of the steps in `focus`, until the moves or the steps timed run out."""
    state, best = timed_state(case, start.sequence), start.sequence.copy()
    draft, rng = empty_draft(len(best)), new_rng(0)
    while moves > 0 and effort > 0:
        effort -= try_moves(case.shop, state, draft, rng, focus, best, 0.0, _DESCENT_SLICE)
        moves -= _DESCENT_SLICE
    return best_of(start, timed_state(case, best))
