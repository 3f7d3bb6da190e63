"""Finds the jobs that an event has displaced, and gives each its best place."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Ints
from millwise.search.rng import new_rng
from millwise.stages.coater.encode import Case, value_of, with_idling
from millwise.stages.coater.kernel import NO_JOINTS, anneal
from millwise.stages.coater.state import Search

_EFFORT = 80_000  # positions timed in a repair: a few milliseconds
_MOST_JOBS = 32
_AROUND = 12  # the positions tried on either side of each promising place


def repaired(case: Case, followed: Search, previous: Schedule) -> Search:
    displaced = _displaced(case, followed, previous)[:_MOST_JOBS]
    if not displaced:
        return followed
    search, best, rng = case.timed(followed.choices.copy()), followed.choices.copy(), new_rng(0)
    for node in displaced:
        anneal(case.coils, search, best, rng, 0.0, 0, NO_JOINTS, 0.0, _places(case, search, node))
        if search.totals["effort"] > _EFFORT:
            break
    return min(followed, with_idling(case, case.timed(best)), key=value_of)


def _displaced(case: Case, search: Search, previous: Schedule) -> list[int]:
    """Pinned, new and late-arriving jobs first; then those pushed back, the earliest first."""
    problem = case.problem
    job, planned = case.coils.job[: len(problem.jobs)], np.full(len(problem.jobs), -np.inf)
    for op in problem.to_come(previous):
        if op.line in problem.jobs[node := problem.index[op.order]].lines:
            planned[node] = op.start
    start = search.kept.step["start"][search.position[: len(job)]]
    off_pin = job["pinned"] & (start > job["ready"] + EPS)
    lag = np.where(off_pin, np.inf, np.clip(job["ready"] - planned, 0, 1e12))
    worth = np.flatnonzero(off_pin | (start > planned + EPS))
    nodes: list[int] = worth[np.lexsort((start[worth], -lag[worth]))].tolist()
    return nodes


def _places(case: Case, search: Search, node: int) -> Ints:
    """On each line that takes the job: around its arrival, its due time and its present start."""
    job, step = case.problem.jobs[node], search.kept.step
    times = [job.ready, min(job.due, job.needed_by), step["start"][search.position[node]]]
    heads = [*search.position[len(case.problem.jobs) :].tolist(), len(step)]
    positions: dict[int, None] = {}
    for line, name in enumerate(case.problem.settings.resources):
        begin, end = heads[line] + 1, heads[line + 1]
        if name in job.lines:
            for middle in (begin + np.searchsorted(step["end"][begin:end], times)).tolist():
                positions.update(
                    dict.fromkeys(range(max(begin, middle - _AROUND), min(end, middle + _AROUND) + 1))
                )
    return np.array([(node, to) for to in positions], np.int32)
