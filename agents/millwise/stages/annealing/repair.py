"""The quick repair: put new and delayed coils at their best places, then move those that were pushed."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Ints
from millwise.search.rng import new_rng
from millwise.stages.annealing import kernel
from millwise.stages.annealing.arrays import AnnealingProblem, Shop
from millwise.stages.annealing.layout import Timed, best_modes, better, loaded, timed
from millwise.stages.annealing.search import partners_of

_EFFORT = 2_000_000  # slots that either step may visit, at worst
_FEW = 4  # so few jobs, and pinned ones, are put in their places whatever it takes
_MOST_IN_FOCUS = 32
_MOVES_PER_JOB = 200


def mend(problem: AnnealingProblem, shop: Shop, previous: Schedule, followed: Timed) -> Timed:
    """Never worse than `followed`, which it returns as it is if no job is new or displaced."""
    planned, starts = _planned_starts(problem, previous), followed.placed["start"]
    minutes, ready = followed.placed["end"] - starts, shop.jobs["ready"]
    off_pin = shop.jobs["pinned"] & (starts > ready + EPS)
    homeless = np.isnan(planned) | off_pin | (ready > planned + minutes / 2)
    pushed = starts > planned + EPS
    pushed |= _stringer_is_new(problem, previous, followed)
    best = followed
    if homeless.any():
        best = better(best, _reinserted(shop, followed, homeless))
    if homeless.any() or pushed.any():
        focus = np.lexsort((starts, ~homeless))
        best = better(best, _descended(shop, best, focus[(homeless | pushed)[focus]].astype(np.int32)))
    return best


def _planned_starts(problem: AnnealingProblem, previous: Schedule) -> Floats:
    """NaN for a job that is new, or that has lost its line."""
    starts = [np.nan] * len(problem.jobs)
    for op in previous.operations:
        n = problem.index.get(op.order)
        if n is not None and op.line in problem.jobs[n].lines:
            starts[n] = op.start
    return np.array(starts)


def _stringer_is_new(problem: AnnealingProblem, previous: Schedule, followed: Timed) -> Flags:
    """Such as where a cancelled coil had bridged two others."""
    new: Flags = followed.placed["stringer_min"] > 0
    new[[problem.index[a.order] for a in previous.activities if a.order and a.order in problem.index]] = False
    return new


def _reinserted(shop: Shop, start: Timed, homeless: Flags) -> Timed:
    """Pinned jobs go in last, so that nothing is put in their way afterwards."""
    jobs, sequence = np.flatnonzero(homeless), start.layout.sequence
    tries = _EFFORT // (len(jobs) * len(sequence) * _slot_effort(shop))
    if tries < 2 and len(jobs) > _FEW and not shop.jobs["pinned"][jobs].any():
        return start
    lines = loaded(shop, sequence[~np.isin(sequence, jobs)], start.horizon)
    for job in jobs[np.lexsort((shop.jobs["ready"][jobs], shop.jobs["pinned"][jobs]))].tolist():
        kernel.insert(shop, lines, job, max(tries, 6 if shop.jobs["pinned"][job] or len(jobs) <= _FEW else 2))
    sequence = sequence.copy()
    kernel.save(lines, sequence, np.empty(len(shop.jobs), dtype=np.int32))
    return timed(shop, best_modes(shop, sequence))


def _descended(shop: Shop, start: Timed, displaced: Ints) -> Timed:
    focus, lines = displaced[:_MOST_IN_FOCUS], loaded(shop, start.layout.sequence, start.horizon)
    best = start.layout.sequence.copy(), lines.seats["cut"].astype(np.int32)
    moves = min(_MOVES_PER_JOB * len(focus), 4 * _EFFORT // (len(shop.jobs) * _slot_effort(shop)))
    kernel.anneal(shop, lines, partners_of(shop, start, focus), focus, best, new_rng(0), 0.0, moves)
    return timed(shop, best_modes(shop, *best))


def _slot_effort(shop: Shop) -> int:
    """Idling round a stop takes time for each coil that grows with the length of the line."""
    return 8 + len(shop.jobs) // 10 if shop.limits["idles"] else 1
