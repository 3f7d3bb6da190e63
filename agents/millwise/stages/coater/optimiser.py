"""The coater's optimiser."""

import math

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.coater.annealing import annealed
from millwise.stages.coater.decode import schedule_of
from millwise.stages.coater.encode import Case, following, with_idling
from millwise.stages.coater.model import Coil, Settings
from millwise.stages.coater.past import CoaterProblem
from millwise.stages.coater.repair import repaired
from millwise.stages.optimiser import Outcome, StageOptimiser
from millwise.stages.problem import Job, Problem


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
        self, problem: CoaterProblem, start: Schedule, budget: Budget, seed: int, heat: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, case = budget.start(), Case.of(problem)
        search = annealed(case, following(case, start), countdown.left(), seed, heat, 0.0)
        return Outcome(schedule_of(case, with_idling(case, search)))

    def bound(self, problem: CoaterProblem) -> float:
        return 0.0

    def warm_up(self) -> None:
        settings = Settings.model_validate({"lines": [{"name": "line"}], "coaters": [{"name": "coater"}]})
        specs = {name: Coil(width_mm=1, minutes=1, colours=(name,)) for name in "ab"}
        jobs = [Job(name, spec, ("line",), 0.0) for name, spec in specs.items()]
        problem = Problem("coater", settings, jobs, specs, {"line": Calendar()})
        case = Case.of(problem)
        annealed(case, following(case, self.repair(problem, Schedule())), Budget(moves=1), 0, 1.0, -math.inf)
