"""The optimiser of the annealing lines."""

from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.plant.stage import Line
from millwise.search.budget import Budget
from millwise.stages.annealing import exact
from millwise.stages.annealing.arrays import AnnealingProblem, Shop
from millwise.stages.annealing.baseline import dispatch
from millwise.stages.annealing.bound import avoidable_bound, priced_shop, unavoidable
from millwise.stages.annealing.layout import Timed, better, read_layout, schedule_of, timed
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.annealing.repair import mend
from millwise.stages.annealing.search import CLOSE, round_seconds, search
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem

# The most jobs for which CP-SAT has a fair chance of a proof, without and with prices for each hour.
_PROVABLE, _PROVABLE_WITH_HOURS = 80, 12
_LEAST_PROOF_S = 3.0  # loading OR-Tools takes one
_PROOF_SHARE = 0.4


class Optimiser(StageOptimiser[Settings, Coil]):
    def build(self, problem: AnnealingProblem) -> Schedule:
        return self.follow(problem, Schedule())

    def follow(self, problem: AnnealingProblem, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        return schedule_of(problem, _followed(problem, priced_shop(problem), wanted))

    def repair(self, problem: AnnealingProblem, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        shop = priced_shop(problem)
        return schedule_of(problem, mend(problem, shop, previous, _followed(problem, shop, previous)))

    def improve(
        self, problem: AnnealingProblem, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, shop, settled = budget.start(), priced_shop(problem), False
        best, goal = _followed(problem, shop, start), avoidable_bound(shop)
        if _is_worth_proving(problem, budget):
            first = replace(budget, seconds=min(budget.seconds / 4, 2 * round_seconds(len(problem.jobs))))
            best = search(shop, best, first, (seed, 1), exploration, goal)
            if best.value > goal + CLOSE and not countdown.over:
                best, proven, settled = _prove(shop, best, countdown.left().share(_PROOF_SHARE), seed)
                goal = max(goal, proven)
        if not settled:
            best = search(shop, best, countdown.left(), (seed, 0), exploration, goal)
        return Outcome(schedule_of(problem, best), unavoidable(problem, shop) + goal)

    def bound(self, problem: AnnealingProblem) -> float:
        shop = priced_shop(problem)
        return unavoidable(problem, shop) + avoidable_bound(shop)

    def warm_up(self) -> None:
        settings = Settings(kind="annealing", lines=(Line(name="line"),))
        coil = Coil.model_validate(dict.fromkeys(Coil.model_fields, 20))
        jobs = [Job("coil", coil, ("line",), 0.0)]
        problem = Problem("annealing", settings, jobs, {"coil": coil}, {"line": Calendar()})
        self.repair(problem, Schedule())
        self.bound(problem)


def _followed(problem: AnnealingProblem, shop: Shop, wanted: Schedule) -> Timed:
    kept = timed(shop, read_layout(problem, wanted))
    whole = len(kept.layout.sequence) == len(shop.coils)
    return kept if whole else timed(shop, dispatch(problem, shop, kept))


def _is_worth_proving(problem: AnnealingProblem, budget: Budget) -> bool:
    if budget.moves is not None or budget.seconds < _LEAST_PROOF_S:
        return False
    hourly = any(job.late_per_min or job.early_per_min or job.need_per_min for job in problem.jobs)
    most_jobs = _PROVABLE_WITH_HOURS if hourly or problem.makespan_per_min else _PROVABLE
    return len(problem.jobs) <= most_jobs and exact.can_model(problem)


def _prove(shop: Shop, best: Timed, budget: Budget, seed: int) -> tuple[Timed, float, bool]:
    """The better of `best` and what CP-SAT finds, a bound on `Timed.value`, and whether that settles it."""
    least = float(shop.jobs["least"].sum())
    layout, bound, complete = exact.attempt(shop, budget, seed, below=best.value + least)
    best = best if layout is None else better(best, timed(shop, layout))
    # The model's rounding can let a coil be just in time that is just late.
    return best, bound - least, complete and best.value + least <= bound + 0.01 * (1 + bound)
