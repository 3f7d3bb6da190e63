"""Finds the jobs that an event has displaced, and gives each its best place."""

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Ints
from millwise.search.rng import new_rng
from millwise.stages.coater.arrays import Case, State
from millwise.stages.coater.kernel import NO_JOINTS, try_moves
from millwise.stages.coater.timing import timed, with_idling
from millwise.stages.common.arrays import rows_in
from millwise.stages.common.prices import off_pin
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import best_of

_EFFORT = 80_000  # positions timed in a repair: a few milliseconds
_MOST_JOBS = 32
_AROUND = 12  # the positions tried on either side of each promising place


def repaired(case: Case, followed: State, previous: Wanted) -> State:
    displaced = _displaced(case, followed, previous)[:_MOST_JOBS]
    if not displaced:
        return followed
    state, best, rng = timed(case, followed.choices.copy()), followed.choices.copy(), new_rng(0)
    for node in displaced:
        try_moves(case.shop, state, best, rng, 0.0, 0, NO_JOINTS, 0.0, _places(case, state, node))
        if state.totals["effort"] > _EFFORT:
            break
    return best_of(followed, with_idling(case, timed(case, best)))


def _displaced(case: Case, state: State, previous: Wanted) -> list[int]:
    """Pinned, new and late-arriving jobs first; then those pushed back, the earliest first."""
    jobs, planned = case.jobs, np.nan_to_num(previous.starts, nan=-np.inf)
    start = state.kept.step["start"][state.position[: len(jobs)]]
    lag = np.where(missed := off_pin(jobs, start), np.inf, np.clip(jobs["ready"] - planned, 0, 1e12))
    worth = np.flatnonzero(missed | (start > planned + EPS))
    nodes: list[int] = worth[np.lexsort((start[worth], -lag[worth]))].tolist()
    return nodes


def _places(case: Case, state: State, node: int) -> Ints:
    """On each line that takes the job: around its arrival, its due time and its present start."""
    job, step = case.problem.jobs[node], state.kept.step
    times = [job.ready, min(job.due, job.needed_by), step["start"][state.position[node]]]
    positions: dict[int, None] = {}
    for name, row in zip(case.lines, rows_in(state.choices.order, len(case.jobs)), strict=True):
        begin, end = row.start, row.stop
        if name in job.lines:
            for middle in (begin + np.searchsorted(step["end"][begin:end], times)).tolist():
                positions.update(
                    dict.fromkeys(range(max(begin, middle - _AROUND), min(end, middle + _AROUND) + 1))
                )
    return np.array([(node, to) for to in positions], np.int32)
