"""The hot mill's optimiser."""

from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem
from millwise.stages.common.value import value
from millwise.stages.hot_mill.annealing import anneal
from millwise.stages.hot_mill.arrays import Case, prepare
from millwise.stages.hot_mill.bound import future_bound
from millwise.stages.hot_mill.decode import decode
from millwise.stages.hot_mill.exact import is_modelled, prove
from millwise.stages.hot_mill.layout import Layout, best_layout, best_score, load
from millwise.stages.hot_mill.mending import mend, wish_of
from millwise.stages.hot_mill.model import Settings, Slab
from millwise.stages.hot_mill.one_block import is_one_block
from millwise.stages.hot_mill.past import HotProblem
from millwise.stages.hot_mill.records import State, new_state
from millwise.stages.hot_mill.repair import rework

_RESCUE = Budget(moves=12_000)
_BOUND_JOBS_PER_S = 1000  # a shorter search cannot spare the time for a bound
_PROVEN_JOBS = 10
_CLOSE = 2e-3  # what the exact models lose by rounding
_DECODE_S = 6e-6  # for each job


class Optimiser(StageOptimiser[Settings, Slab]):
    def build(self, problem: HotProblem) -> Schedule:
        return self.follow(problem, Schedule())

    def follow(self, problem: HotProblem, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = prepare(problem)
        return decode(case, _followed(case, wanted))

    def repair(self, problem: HotProblem, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        case = prepare(problem)
        state = _followed(case, previous)
        followed = [decode(case, state)] if _is_approximate(problem) else []
        rework(case, state, wish_of(case, previous), previous)
        return _cheapest(problem, [*followed, decode(case, state)])

    def improve(
        self, problem: HotProblem, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, case = budget.start(), prepare(problem)
        state = _followed(case, start)
        found = [decode(case, state)] if _is_approximate(problem) else []
        layout = best_layout(case.mill, state)
        bounded = len(problem.jobs) <= _BOUND_JOBS_PER_S * budget.seconds and not countdown.over
        bound = future_bound(case) if bounded else 0.0

        def annealed(start: Layout, part: Budget, seed: int) -> State:
            states = part.on_each_thread(
                lambda n: anneal(case, start, part, (seed, n), exploration, bound + _CLOSE)
            )
            return min(states, key=best_score)

        if _worth_proving(case, budget):
            if len(problem.jobs) > _PROVEN_JOBS:
                state = annealed(layout, countdown.left().share(0.05), seed + 1)
                layout = best_layout(case.mill, state)
            proof = prove(case, layout, countdown.left().share(0.85), seed)
            load(case.mill, state, proof.layout or layout)
            layout, bound = best_layout(case.mill, state), max(bound, proof.bound)
        left = countdown.left()
        left = replace(left, seconds=max(0.0, left.seconds - _DECODE_S * len(problem.jobs)))
        found.append(decode(case, annealed(layout, left, seed)))
        return Outcome(_cheapest(problem, found), _past_cost(problem) + bound if bounded else 0.0)

    def bound(self, problem: HotProblem) -> float:
        if not problem.jobs:
            return value(problem, problem.past)
        return _past_cost(problem) + future_bound(prepare(problem))

    def warm_up(self) -> None:
        settings = Settings.model_validate({"lines": [{"name": "mill"}]})
        slab = Slab(width_mm=1000, thickness_mm=3, wear_km=1, minutes=2)
        jobs = [Job("slab", slab, ("mill",), 0.0)]
        problem = Problem("hot_mill", settings, jobs, {"slab": slab}, {"mill": Calendar()})
        self.improve(problem, Schedule(), Budget(moves=1), seed=0)


def _followed(case: Case, wanted: Schedule) -> State:
    """The wanted schedule, mended. If that strands slabs which had a place, a short search frees them."""
    state = new_state(case.mill, 0)
    mend(case, state, wish_of(case, wanted))
    if best_score(state)[0] > sum(order in case.problem.index for order in wanted.unplanned):
        rescued = anneal(case, best_layout(case.mill, state), _RESCUE, (0,), 1.0, float("inf"))
        if best_score(rescued)[0] < best_score(state)[0]:
            load(case.mill, state, best_layout(case.mill, rescued))
    return state


def _worth_proving(case: Case, budget: Budget) -> bool:
    if budget.moves is not None or budget.seconds < 2 or budget.cancel.is_set():
        return False
    small = len(case.problem.jobs) <= _PROVEN_JOBS and not case.mill.slabs["owner"].any()
    return (small or is_one_block(case.mill)) and is_modelled(case)


def _is_approximate(problem: HotProblem) -> bool:
    """Whether the kernel's cost differs from the value: it omits earliness, and guards planners' blocks."""
    return any(job.early_per_min or job.spec.block for job in problem.jobs)


def _cheapest(problem: HotProblem, schedules: list[Schedule]) -> Schedule:
    return min(schedules, key=lambda one: value(problem, one)) if len(schedules) > 1 else schedules[0]


def _past_cost(problem: HotProblem) -> float:
    return value(replace(problem, jobs=[], links={}, makespan_per_min=0.0, max_late=None), problem.past)
