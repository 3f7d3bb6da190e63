"""The caster's optimiser."""

import math
from dataclasses import replace

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.search.rng import new_rng
from millwise.stages.caster import exact, rules, tour
from millwise.stages.caster.arrays import Case, case_of
from millwise.stages.caster.bound import lower_bound
from millwise.stages.caster.decode import schedule_of
from millwise.stages.caster.exact import Proof
from millwise.stages.caster.kernel import GAIN, lay_out
from millwise.stages.caster.layout import Layout
from millwise.stages.caster.mend import built, followed, repaired
from millwise.stages.caster.model import Caster, Settings, Slab
from millwise.stages.caster.origin import Casting
from millwise.stages.caster.queue_kernel import new_queue, shuffle
from millwise.stages.caster.search import search
from millwise.stages.caster.table import BARRED
from millwise.stages.caster.tour_kernel import new_walk, wander
from millwise.stages.common.checks import Work
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem

_MOST_JOBS_TO_PROVE = 12
_LEAST_PROOF_S = 2.0
_WRITING_S_PER_JOB = 6e-6  # kept back from the budget, for turning the result into a schedule


class Optimiser(StageOptimiser[Settings, Slab]):
    def build(self, problem: Casting) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = case_of(problem)
        return schedule_of(problem, case, built(problem, case))

    def follow(self, problem: Casting, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = case_of(problem)
        return schedule_of(problem, case, followed(problem, case, wanted))

    def repair(self, problem: Casting, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = case_of(problem)
        return schedule_of(problem, case, repaired(problem, case, previous))

    def improve(
        self, problem: Casting, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        writing_s = min(budget.seconds / 4, _WRITING_S_PER_JOB * len(problem.jobs))
        countdown, case = replace(budget, seconds=budget.seconds - writing_s).start(), case_of(problem)
        known = Proof(followed(problem, case, start), lower_bound(case), optimal=False)
        if start.unplanned and not countdown.over:
            known = _with(known, followed(problem, case, start, retry=True))
        if _is_open(known) and not countdown.over and tour.is_tour(case):
            known = _as_a_tour(case, known, countdown.left(), seed)
        if _is_open(known) and _is_provable(problem, case, countdown.left()):
            proof = exact.prove(case, countdown.left().share(0.5), seed)
            known = _with(known, *proof) if proof else known
        if _is_open(known):
            known = _with(
                known, search(case, known.layout, countdown.left(), seed, exploration, _enough(known))
            )
        return Outcome(schedule_of(problem, case, known.layout), _past_cost(problem) + known.bound)

    def bound(self, problem: Casting) -> float:
        case = case_of(problem)
        bound = lower_bound(case)
        if problem.jobs and tour.is_tour(case):
            ring = tour.ring_of_families(case, 0, range(len(case.jobs)))
            if tour.loses_nothing(ring) and (assigned := tour.quick_bound(ring)) < math.inf:
                bound = max(bound, assigned)
        return _past_cost(problem) + bound

    def warm_up(self) -> None:
        slab = Slab(minutes=1)
        jobs = [Job(name, slab, ("line",), 0.0) for name in "ab"]
        settings = Settings(lines=(Caster(name="line"),))
        problem = Problem("caster", settings, jobs, dict.fromkeys("ab", slab), {"line": Calendar()})
        self.repair(problem, self.build(replace(problem, jobs=jobs[:1])))
        shuffle(new_queue(case_of(problem), [0, 1], np.zeros((3, 1), np.int32)), new_rng(0), 1, 0.0)
        wander(new_walk(np.ones((2, 2)), np.arange(2, dtype=np.int32)), new_rng(0), 1, 0.0, 0.0)


def _past_cost(problem: Casting) -> float:
    return rules.report(
        Work(problem.settings, problem.specs, problem.past, problem.calendars, problem.now)
    ).cost


def _enough(known: Proof) -> float:
    """The value at which to stop. The bound says nothing of a layout that lacks jobs."""
    return -math.inf if known.layout.absent else known.bound * (1 + 1e-9) + GAIN


def _is_open(known: Proof) -> bool:
    return not known.optimal and known.layout.value > _enough(known)


def _with(known: Proof, found: Layout, bound: float = 0.0, optimal: bool = False) -> Proof:
    wins = (found.absent, found.value + GAIN) < (known.layout.absent, known.layout.value)
    return Proof(found if wins and found.value < BARRED else known.layout, max(known.bound, bound), optimal)


def _is_provable(problem: Casting, case: Case, budget: Budget) -> bool:
    small = len(case.jobs) <= _MOST_JOBS_TO_PROVE
    return (
        small
        and budget.moves is None
        and budget.seconds >= _LEAST_PROOF_S
        and exact.is_modelled(problem, case)
    )


def _as_a_tour(case: Case, known: Proof, budget: Budget, seed: int) -> Proof:
    """Leaves half the budget to the general search where that can do more: split families, or drop jobs."""
    lineup = known.layout.best()
    absent = sorted(set(range(len(case.jobs))) - set(lineup.lines[0]))
    ring = tour.ring_of_families(case, 0, lineup.lines[0] + absent)
    whole = tour.loses_nothing(ring)
    jobs, bound = tour.shortest(ring, budget if whole and not absent else budget.share(0.5), seed)
    found = lay_out(case, lineup._replace(lines=[jobs]))
    return _with(known, found, bound if whole and bound < math.inf else 0.0)
