"""The coater's optimiser."""

import math

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.search.jit import Ints
from millwise.stages.coater.annealing import annealed
from millwise.stages.coater.decode import schedule_of
from millwise.stages.coater.encode import Case, following, value_of, with_idling
from millwise.stages.coater.kernel import reinsert
from millwise.stages.coater.model import Coil, Settings
from millwise.stages.coater.past import CoaterProblem
from millwise.stages.coater.state import Search
from millwise.stages.optimiser import Outcome, StageOptimiser
from millwise.stages.problem import Job, Problem

_REPAIR_STEPS = 60_000  # positions timed in a repair: a few milliseconds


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
        search = following(case, previous)
        displaced = _displaced(case, search, previous)
        if len(displaced):
            reinsert(case.coils, search, displaced, _REPAIR_STEPS)
            search = with_idling(case, case.timed(search.choices))
        return schedule_of(case, search)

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


def _displaced(case: Case, search: Search, previous: Schedule) -> Ints:
    """The jobs worth moving: pinned, new or late-arriving ones first, then those pushed back, in order."""
    problem, job = case.problem, case.coils.job
    planned = np.full(len(job), -np.inf)
    for op in problem.to_come(previous):
        if op.line in problem.jobs[problem.index[op.order]].lines:
            planned[problem.index[op.order]] = op.start
    start = search.kept.step["start"][search.position[: len(job)]]
    off_pin = job["pinned"] & (start > job["ready"] + EPS)
    lag = np.where(off_pin, np.inf, np.clip(job["ready"] - planned, 0, 1e12))
    worth = np.flatnonzero(off_pin | (start > planned + EPS))
    return worth[np.lexsort((start[worth], -lag[worth]))].astype(np.int32)
