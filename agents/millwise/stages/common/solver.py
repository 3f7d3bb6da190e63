"""The steps that every stage's optimiser takes: read, follow, repair or search, prove, and write."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, Generic, TypeVar

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.arrays import StageCase
from millwise.stages.common.bound import past_cost
from millwise.stages.common.exact import Proof
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem, SettingsT, SpecT
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import GAIN, Effort, SolutionT
from millwise.stages.common.value import judged, value

CaseT = TypeVar("CaseT", bound=StageCase[Any, Any])

_WRITING_S = 1.5e-5  # for each step, at most
_ROUNDING = 0.01  # the share of the value by which a complete proof's bound may fall short


class Solver(StageOptimiser[SettingsT, SpecT], Generic[SettingsT, SpecT, CaseT, SolutionT]):
    """A kind extends it as `Optimiser`, and names the functions below. None of them gets an empty problem."""

    prepare: Callable[[Problem[SettingsT, SpecT]], CaseT]
    followed: Callable[[CaseT, Wanted], SolutionT]
    """As `follow` promises. Where nothing is wanted, the rule of thumb."""
    repaired: Callable[[CaseT, SolutionT, Wanted], SolutionT]
    searched: Callable[[CaseT, SolutionT, Effort], SolutionT]
    written: Callable[[CaseT, SolutionT], Schedule]
    least_value: Callable[[CaseT, float], float]
    """A bound on a solution's value, as good as a search of so many seconds has time for."""
    is_modelled: Callable[[CaseT], bool] = staticmethod(lambda _: False)
    """Whether the kind has an exact model that covers the case."""
    proven: Callable[[CaseT, SolutionT, Budget, int], Proof | None]
    """That model's result, given the best solution so far and a seed."""

    least_proof_s = 2.0
    """With less time, loading CP-SAT does not pay."""
    proof_shares = (0.1, 0.5)
    """Of the time left: for a first search, and for the proof."""

    def is_small(self, case: CaseT) -> bool:
        """Whether the exact model is likely to finish a proof."""
        return False

    def is_approximate(self, case: CaseT) -> bool:
        """Whether a solution's value leaves something out, so that the true value must choose."""
        return False

    def fixed_cost(self, case: CaseT) -> float:
        """What the true value has on top of every solution's."""
        return past_cost(case.problem)

    def build(self, problem: Problem[SettingsT, SpecT]) -> Schedule:
        return self.follow(problem, Schedule())

    def follow(self, problem: Problem[SettingsT, SpecT], wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = self.prepare(problem)
        return self.written(case, self.followed(case, Wanted(case, wanted)))

    def repair(self, problem: Problem[SettingsT, SpecT], previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = self.prepare(problem)
        wanted = Wanted(case, previous)
        followed = self.followed(case, wanted)
        rivals = [self.written(case, followed)] if self.is_approximate(case) else []
        return cheapest(problem, [*rivals, self.written(case, self.repaired(case, followed, wanted))])

    def improve(
        self,
        problem: Problem[SettingsT, SpecT],
        start: Schedule,
        budget: Budget,
        seed: int,
        exploration: float = 1.0,
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, case = budget.start(), self.prepare(problem)
        best = self.followed(case, Wanted(case, start))
        # Writing a schedule out takes no longer than reading one did.
        writing_s = min(budget.clock() - countdown.began, _WRITING_S * len(case.job_of), budget.seconds / 4)
        countdown.budget = replace(budget, seconds=budget.seconds - writing_s)
        rivals = [self.written(case, best)] if self.is_approximate(case) else []
        fixed = self.fixed_cost(case)
        floor = self.least_value(case, 0.0 if countdown.over else budget.seconds)
        effort, settled = Effort(countdown.left(), seed, exploration, floor), countdown.over
        has_time = not settled and budget.moves is None and budget.seconds >= self.least_proof_s
        if has_time and self.is_small(case) and self.is_modelled(case):
            best, settled = self._try_proof(case, best, effort, fixed)
        if not settled:
            effort.budget = countdown.left()
            best = self.searched(case, best, effort)
        return Outcome(cheapest(problem, [*rivals, self.written(case, best)]), fixed + effort.floor)

    def _try_proof(
        self, case: CaseT, start: SolutionT, effort: Effort, fixed: float
    ) -> tuple[SolutionT, bool]:
        """The best of a short search and CP-SAT, and whether it is proven. Raises the effort's floor."""
        countdown, (search_share, proof_share) = effort.budget.start(), self.proof_shares
        seconds = min(search_share * effort.budget.seconds, 0.05 + 4e-3 * len(case.job_of) ** 1.5)
        short = replace(effort, budget=replace(effort.budget, seconds=seconds), seed=effort.seed + 1)
        best = self.searched(case, start, short)
        least, effort.floor = value(case.problem, self.written(case, best)), short.floor
        if effort.is_met(least - fixed) or countdown.over:
            return best, True
        if (proof := self.proven(case, best, countdown.take(proof_share), effort.seed)) is None:
            return best, False
        if (found := value(case.problem, proof.schedule)) < least - GAIN:
            best, least = self.followed(case, Wanted(case, proof.schedule)), found
        effort.floor = max(effort.floor, min(least, proof.lower_bound) - fixed)
        # A model's rounding can let a job be just in time that is just late.
        return best, proof.complete and least - proof.lower_bound <= _ROUNDING * (1 + least - fixed)

    def solve_exactly(
        self, problem: Problem[SettingsT, SpecT], budget: Budget, seed: int = 0
    ) -> Proof | None:
        """The exact model alone, from the rule of thumb. `None` if it finds nothing or does not apply."""
        countdown = budget.start()
        if not problem.jobs or not self.is_modelled(case := self.prepare(problem)):
            return None
        return self.proven(case, self.followed(case, Wanted(case, Schedule())), countdown.left(), seed)

    def bound(self, problem: Problem[SettingsT, SpecT]) -> float:
        if not problem.jobs:
            return value(problem, problem.past)
        case = self.prepare(problem)
        return self.fixed_cost(case) + self.least_value(case, math.inf)

    def warm_up(self) -> None:
        problem = self.example()
        self.repair(problem, self.build(replace(problem, jobs=problem.jobs[:1])))
        case = self.prepare(problem)
        self.searched(case, self.followed(case, Wanted(case, Schedule())), Effort(Budget(moves=1), 0))
        self.least_value(case, 0.5)

    def example(self) -> Problem[SettingsT, SpecT]:
        """A few orders from the samples of the kind in whose folder this class is."""
        package = next(c.__module__ for c in type(self).__mro__ if Solver in c.__bases__).rpartition(".")[0]
        samples = import_module(f"{package}.sample")
        sample = samples.sample(next(iter(samples.VARIANTS)), 4, 0)
        settings = import_module(f"{package}.model").Settings.model_validate(sample.settings)
        specs = {row["id"]: settings.read(row) for row in sample.rows}
        jobs = [
            Job(name, spec, tuple(settings.fitting(spec)), 0.0, due=0.0, late_per_min=1.0, early_per_min=1.0)
            for name, spec in specs.items()
        ]
        return Problem(settings.kind, settings, jobs, specs, dict.fromkeys(settings.resources, Calendar()))


def cheapest(problem: Problem[Any, Any], schedules: Sequence[Schedule]) -> Schedule:
    """By the rules that they miss, then by the true value; of equals, the first."""

    def rank(schedule: Schedule) -> tuple[int, float]:
        return len(judged(problem, schedule).misses), value(problem, schedule)

    return min(schedules, key=rank) if len(schedules) > 1 else schedules[0]
