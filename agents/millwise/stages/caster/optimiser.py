"""The caster's optimiser."""

import math
from dataclasses import replace

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.search.chance import new_rng
from millwise.stages.caster import exact, rules, tour
from millwise.stages.caster.arrays import Case, case_of
from millwise.stages.caster.bound import lower_bound
from millwise.stages.caster.decode import schedule_of
from millwise.stages.caster.kernel import GAIN, lay_out
from millwise.stages.caster.layout import Layout, Lineup
from millwise.stages.caster.mend import built, followed, repaired
from millwise.stages.caster.model import Caster, Settings, Slab
from millwise.stages.caster.origin import Casting
from millwise.stages.caster.search import search
from millwise.stages.caster.table import BARRED
from millwise.stages.caster.tour_kernel import new_walk, wander
from millwise.stages.checks import Work
from millwise.stages.optimiser import Outcome, StageOptimiser
from millwise.stages.problem import Job, Problem

_MOST_JOBS_TO_PROVE = 12
_LEAST_PROOF_S = 2.0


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
        self, problem: Casting, start: Schedule, budget: Budget, seed: int, heat: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, case = budget.start(), case_of(problem)
        layout, bound = followed(problem, case, start), lower_bound(case)
        if start.unplanned and not countdown.over:
            layout = _better(layout, followed(problem, case, start, retry=True))
        # Writing the schedule takes about as long as reading it did.
        countdown = replace(countdown, began=countdown.began - min(budget.seconds / 4, 6e-6 * len(case.jobs)))
        if tour.is_tour(case) and not countdown.over:
            layout, bound, settled = _as_a_tour(case, layout, bound, countdown.left(), seed)
        else:
            settled = False
        if not settled and _is_provable(problem, case, countdown.left()) and layout.value > bound + GAIN:
            if proof := exact.prove(case, countdown.left().share(0.5), seed):
                layout, bound, settled = _better(layout, proof.layout), max(bound, proof.bound), proof.optimal
        if not settled:
            enough = -math.inf if layout.absent else bound + GAIN + 1e-9 * bound
            layout = search(case, layout, countdown.left(), seed, heat, enough)
        return Outcome(schedule_of(problem, case, layout), _past_cost(problem) + bound)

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
        wander(new_walk(np.ones((2, 2)), np.arange(2, dtype=np.int32)), new_rng(0), 1, 0.0, 0.0)


def _past_cost(problem: Casting) -> float:
    return rules.report(
        Work(problem.settings, problem.specs, problem.past, problem.calendars, problem.now)
    ).cost


def _better(known: Layout, found: Layout) -> Layout:
    wins = found.value < BARRED and (found.absent, found.value + GAIN) < (known.absent, known.value)
    return found if wins else known


def _is_provable(problem: Casting, case: Case, budget: Budget) -> bool:
    small = len(case.jobs) <= _MOST_JOBS_TO_PROVE
    return (
        small
        and budget.moves is None
        and budget.seconds >= _LEAST_PROOF_S
        and exact.is_modelled(problem, case)
    )


def _as_a_tour(
    case: Case, layout: Layout, bound: float, budget: Budget, seed: int
) -> tuple[Layout, float, bool]:
    """Also says whether that settles it. If not, it has left half the budget for the general search."""
    lineup = layout.best()
    absent = sorted(set(range(len(case.jobs))) - set(lineup.lines[0]))
    if (layout.value <= bound + GAIN and not absent) or not np.isfinite(case.minutes).all():
        return layout, bound, False
    ring = tour.ring_of_families(case, 0, lineup.lines[0] + absent)
    whole = tour.loses_nothing(ring)
    jobs, proven = tour.shortest(ring, budget if whole and not absent else budget.share(0.5), seed)
    layout = _better(layout, lay_out(case, Lineup([jobs], lineup.opens)))
    settled = whole and not layout.absent
    return layout, max(bound, proven) if settled else bound, settled
