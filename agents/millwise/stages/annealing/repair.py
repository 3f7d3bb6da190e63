"""The quick repair: put new and delayed coils at their best places, then move those that were pushed."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Ints
from millwise.search.rng import new_rng
from millwise.stages.annealing.arrays import Case, Shop
from millwise.stages.annealing.kernel import insert, save, try_moves
from millwise.stages.annealing.past import AnnealingProblem
from millwise.stages.annealing.search import partners_of
from millwise.stages.annealing.timing import Timed, best_modes, loaded, timed
from millwise.stages.common.prices import off_pin
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import best_of

_EFFORT = 2_000_000  # slots that either step may visit, at worst
_FEW = 4  # so few jobs, and pinned ones, are put in their places whatever it takes
_MOST_IN_FOCUS = 32
_MOVES_PER_JOB = 200


def repaired(case: Case, followed: Timed, wanted: Wanted) -> Timed:
    """Never worse than `followed`, which it returns as it is if no job is new or displaced."""
    shop, planned, starts = case.shop, wanted.starts, followed.placed["start"]
    minutes = followed.placed["end"] - starts
    to_place = np.isnan(planned) | off_pin(case.jobs, starts) | (case.jobs["ready"] > planned + minutes / 2)
    pushed = (starts > planned + EPS) | _stringer_is_new(case.problem, wanted.schedule, followed)
    best = followed
    if to_place.any():
        best = best_of(best, _reinserted(shop, followed, to_place))
    if to_place.any() or pushed.any():
        focus = np.lexsort((starts, ~to_place))
        best = best_of(best, _descended(shop, best, focus[(to_place | pushed)[focus]].astype(np.int32)))
    return best


def _stringer_is_new(problem: AnnealingProblem, previous: Schedule, followed: Timed) -> Flags:
    """Such as where a cancelled coil had bridged two others."""
    new: Flags = followed.placed["stringer_min"] > 0
    new[[problem.index[a.order] for a in previous.activities if a.order and a.order in problem.index]] = False
    return new


def _reinserted(shop: Shop, start: Timed, to_place: Flags) -> Timed:
    """Pinned jobs go in last, so that nothing is put in their way afterwards."""
    jobs, sequence = np.flatnonzero(to_place), start.layout.sequence
    tries = _EFFORT // (len(jobs) * len(sequence) * _slot_effort(shop))
    if tries < 2 and len(jobs) > _FEW and not shop.jobs["pinned"][jobs].any():
        return start
    state = loaded(shop, sequence[~np.isin(sequence, jobs)], start.horizon)
    for job in jobs[np.lexsort((shop.jobs["ready"][jobs], shop.jobs["pinned"][jobs]))].tolist():
        insert(shop, state, job, max(tries, 6 if shop.jobs["pinned"][job] or len(jobs) <= _FEW else 2))
    sequence = sequence.copy()
    save(state, sequence, np.empty(len(shop.jobs), dtype=np.int32))
    return timed(shop, best_modes(shop, sequence))


def _descended(shop: Shop, start: Timed, displaced: Ints) -> Timed:
    focus, state = displaced[:_MOST_IN_FOCUS], loaded(shop, start.layout.sequence, start.horizon)
    best = start.layout.sequence.copy(), state.positions["cut"].astype(np.int32)
    moves = min(_MOVES_PER_JOB * len(focus), 4 * _EFFORT // (len(shop.jobs) * _slot_effort(shop)))
    try_moves(shop, state, partners_of(shop, start, focus), focus, best, new_rng(0), 0.0, moves)
    return timed(shop, best_modes(shop, *best))


def _slot_effort(shop: Shop) -> int:
    """Idling round a stop takes time for each coil that grows with the length of the line."""
    return 8 + len(shop.jobs) // 10 if shop.terms["earliness"] else 1
