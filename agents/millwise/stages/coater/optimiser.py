"""The coater's optimiser."""

import math
from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget, Countdown
from millwise.stages.coater import exact
from millwise.stages.coater.annealing import PROVEN, annealed
from millwise.stages.coater.best_tanks import crews_suffice, with_best_tanks
from millwise.stages.coater.bound import future_bound, past_cost
from millwise.stages.coater.decode import schedule_of
from millwise.stages.coater.encode import Case, following, value_of, with_idling
from millwise.stages.coater.model import Coil, Settings
from millwise.stages.coater.past import CoaterProblem
from millwise.stages.coater.repair import repaired
from millwise.stages.coater.state import Search
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem

_UNHURRIED_S = 1.0  # a shorter budget goes to annealing alone
_PROVABLE_JOBS = 8
_EXACT_TANKS_JOBS = 200
_BEFORE_PROOF, _PROOF, _EXACT_TANKS = 0.03, 0.7, 0.1  # shares of what is left of the budget
_WRITING_S = 2e-5  # to write out one job


class Optimiser(StageOptimiser[Settings, Coil]):
    def build(self, problem: CoaterProblem) -> Schedule:
        return self.follow(problem, Schedule())

    def follow(self, problem: CoaterProblem, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = Case.of(problem)
        return schedule_of(case, following(case, wanted))

    def repair(self, problem: CoaterProblem, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = Case.of(problem)
        return schedule_of(case, repaired(case, following(case, previous), previous))

    def improve(
        self, problem: CoaterProblem, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, case = budget.start(), Case.of(problem)
        unhurried = budget.seconds >= _UNHURRIED_S and not budget.cancel.is_set()
        past, floor = past_cost(problem), future_bound(case, thorough=unhurried)
        search = following(case, start)
        if unhurried and len(problem.jobs) <= _PROVABLE_JOBS and exact.ticks_per_min(problem):
            search = annealed(case, search, countdown.left().share(_BEFORE_PROOF), seed, exploration, floor)
            search, floor = _proven(case, search, floor, countdown.left().share(_PROOF), seed)
        exact_tanks = unhurried and crews_suffice(case) and len(problem.jobs) <= _EXACT_TANKS_JOBS
        if value_of(search) > floor + PROVEN:
            share = 1 - (_EXACT_TANKS if exact_tanks else 0)
            search = annealed(
                case, search, _less_writing(countdown, problem).share(share), seed, exploration, floor
            )
            if exact_tanks:
                search = with_best_tanks(case, search, countdown)
        search = with_idling(case, search)
        return Outcome(schedule_of(case, search), past + min(floor, value_of(search)))

    def bound(self, problem: CoaterProblem) -> float:
        return past_cost(problem) + (future_bound(Case.of(problem), thorough=True) if problem.jobs else 0.0)

    def warm_up(self) -> None:
        settings = Settings.model_validate({"lines": [{"name": "line"}], "coaters": [{"name": "coater"}]})
        specs = {name: Coil(width_mm=1, minutes=1, colours=(name,)) for name in "ab"}
        jobs = [Job(name, spec, ("line",), 0.0) for name, spec in specs.items()]
        problem = Problem("coater", settings, jobs, specs, {"line": Calendar()})
        case = Case.of(problem)
        annealed(case, following(case, self.repair(problem, Schedule())), Budget(moves=1), 0, 1.0, -math.inf)


def _proven(case: Case, search: Search, floor: float, budget: Budget, seed: int) -> tuple[Search, float]:
    """The better of the search and the exact model's schedule, and the better bound."""
    found = exact.solve(case.problem, budget, seed) if value_of(search) > floor + PROVEN else None
    if found is None:
        return search, floor
    return min(search, following(case, found.schedule), key=value_of), max(floor, found.lower_bound)


def _less_writing(countdown: Countdown, problem: CoaterProblem) -> Budget:
    left = countdown.left()
    return replace(left, seconds=max(left.seconds / 2, left.seconds - _WRITING_S * len(problem.jobs)))
