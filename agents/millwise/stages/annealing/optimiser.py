"""The optimiser of the annealing lines."""

import math

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.plant.stage import Line
from millwise.search.budget import Budget
from millwise.stages.annealing.arrays import AnnealingProblem, Shop, shop_of
from millwise.stages.annealing.baseline import dispatch
from millwise.stages.annealing.bound import fewest_stringers, find_least_costs, timing_bound
from millwise.stages.annealing.layout import Timed, read_layout, schedule_of, timed
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.annealing.repair import mend
from millwise.stages.annealing.rules import report
from millwise.stages.annealing.search import search
from millwise.stages.checks import Work
from millwise.stages.optimiser import Outcome, StageOptimiser
from millwise.stages.problem import Job, Problem


class Optimiser(StageOptimiser[Settings, Coil]):
    def build(self, problem: AnnealingProblem) -> Schedule:
        return self.follow(problem, Schedule())

    def follow(self, problem: AnnealingProblem, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        return schedule_of(problem, _followed(problem, _shop(problem), wanted))

    def repair(self, problem: AnnealingProblem, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        shop = _shop(problem)
        return schedule_of(problem, mend(problem, shop, previous, _followed(problem, shop, previous)))

    def improve(
        self, problem: AnnealingProblem, start: Schedule, budget: Budget, seed: int, heat: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, shop = budget.start(), _shop(problem)
        best, goal = _followed(problem, shop, start), _avoidable_bound(shop)
        best = search(shop, best, countdown.left(), (seed,), heat, goal)
        return Outcome(schedule_of(problem, best), _unavoidable(problem, shop) + goal)

    def bound(self, problem: AnnealingProblem) -> float:
        shop = _shop(problem)
        return _unavoidable(problem, shop) + _avoidable_bound(shop)

    def warm_up(self) -> None:
        settings = Settings(kind="annealing", lines=(Line(name="line"),))
        coil = Coil.model_validate(dict.fromkeys(Coil.model_fields, 20))
        jobs = [Job("coil", coil, ("line",), 0.0)]
        problem = Problem("annealing", settings, jobs, {"coil": coil}, {"line": Calendar()})
        self.repair(problem, Schedule())
        self.bound(problem)


def _shop(problem: AnnealingProblem) -> Shop:
    shop = shop_of(problem)
    find_least_costs(shop, np.zeros(len(shop.jobs)))
    return shop


def _followed(problem: AnnealingProblem, shop: Shop, wanted: Schedule) -> Timed:
    kept = timed(shop, read_layout(problem, wanted))
    return (
        kept if len(kept.layout.sequence) == len(shop.coils) else timed(shop, dispatch(problem, shop, kept))
    )


def _unavoidable(problem: AnnealingProblem, shop: Shop) -> float:
    """The part of the value that the search leaves out: the past's stringers and the jobs' least costs."""
    past = report(Work(problem.settings, problem.specs, problem.past, problem.calendars, problem.now))
    return past.cost + float(shop.least.sum())


def _avoidable_bound(shop: Shop) -> float:
    return timing_bound(shop) + shop.limits.stringer_cost * fewest_stringers(shop)
