"""The caster's optimiser."""

import math
from dataclasses import replace

import numpy as np

from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.bound import least_value
from millwise.stages.caster.exact import is_modelled, proven
from millwise.stages.caster.model import Settings, Slab
from millwise.stages.caster.repair import repaired, with_jobs
from millwise.stages.caster.schedules import followed, written
from millwise.stages.caster.search import annealed
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.caster.timing import ABSENT, State
from millwise.stages.caster.tour.forbidden import without_forbidden_pairs
from millwise.stages.caster.tour.kernel import kick_and_descend, new_walk
from millwise.stages.caster.tour.queue import new_queue, try_queue_moves
from millwise.stages.caster.tour.ring import as_a_tour, is_tour
from millwise.stages.common.search import GAIN, Effort
from millwise.stages.common.solver import Solver

_PROVABLE_JOBS = 12


def searched(case: Case, start: State, effort: Effort) -> State:
    """Tries again to place what was left out, then searches as a tour where that applies, then anneals."""
    countdown, shop, best = effort.budget.start(), case.shop, start
    if absent := np.flatnonzero((start.where[:, 0] == ABSENT) & case.allowed.any(axis=1)).tolist():
        best = _fuller(best, without_forbidden_pairs(shop, with_jobs(case, best.best(), absent)))
    if is_tour(case) and (best.absent or not effort.is_met(best.value)) and not countdown.over:
        tour, bound = as_a_tour(shop, best, countdown.left(), effort.seed)
        best, effort.floor = _fuller(best, tour), max(effort.floor, bound)
    # The floor says nothing of lines that lack jobs.
    floor = -math.inf if best.absent else effort.floor
    return annealed(case, best, replace(effort, budget=countdown.left(), floor=floor))


def _fuller(kept: State, found: State) -> State:
    wins = (found.absent, found.value + GAIN) < (kept.absent, kept.value)
    return found if wins and found.value < BARRED else kept


class Optimiser(Solver[Settings, Slab, Case, State]):
    prepare = Case
    followed = staticmethod(followed)
    repaired = staticmethod(repaired)
    searched = staticmethod(searched)
    written = staticmethod(written)
    least_value = staticmethod(least_value)
    is_modelled = staticmethod(is_modelled)
    proven = staticmethod(proven)

    def is_small(self, case: Case) -> bool:
        return len(case.jobs) <= _PROVABLE_JOBS

    def warm_up(self) -> None:
        super().warm_up()
        queue = new_queue(Case(self.example()).shop, [0, 1], np.zeros((5, 1), np.int32))
        try_queue_moves(queue, new_rng(0), 0, 0.0)
        kick_and_descend(new_walk(np.ones((2, 2)), np.arange(2, dtype=np.int32)), new_rng(0), 1, 0.0, 0.0)
