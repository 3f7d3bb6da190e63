"""The cold mill's optimiser."""

from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.cold_mill import exact
from millwise.stages.cold_mill.arrays import Layout, as_sequence, lay_out
from millwise.stages.cold_mill.baseline import dispatch, usual_habits
from millwise.stages.cold_mill.bound import least_to_come, past_cost
from millwise.stages.cold_mill.idling import idled, just_in_time, minds_earliness
from millwise.stages.cold_mill.kernel import GAIN
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.cold_mill.output import schedule_of
from millwise.stages.cold_mill.past import MillProblem
from millwise.stages.cold_mill.repair import repaired
from millwise.stages.cold_mill.search import anneal, best_dispatch, best_of
from millwise.stages.cold_mill.timing import Plan, timed_plan, value_of
from millwise.stages.cold_mill.wanted import sequence_of
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem
from millwise.stages.common.value import value

_PROVABLE_STEPS = 30
_PROOF_S = 1.0
_FRESH_HEAT = 0.5


class Optimiser(StageOptimiser[Settings, Coil]):
    def build(self, problem: MillProblem) -> Schedule:
        layout = lay_out(problem)
        return _schedule(layout, timed_plan(layout, as_sequence(dispatch(layout, usual_habits(layout)))))

    def follow(self, problem: MillProblem, wanted: Schedule) -> Schedule:
        layout = lay_out(problem)
        return _schedule(layout, _followed(layout, wanted))

    def repair(self, problem: MillProblem, previous: Schedule) -> Schedule:
        layout = lay_out(problem)
        followed = _followed(layout, previous)
        return _schedule(layout, followed, repaired(layout, followed, previous))

    def improve(
        self, problem: MillProblem, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        began, layout = budget.clock(), lay_out(problem)
        plans, bound, sunk = [_followed(layout, start)], least_to_come(layout), past_cost(layout)
        if not layout.keys:
            return Outcome(_schedule(layout, *plans), sunk + bound)
        # Writing the schedule out takes less time than reading it did.
        countdown = replace(budget, seconds=budget.seconds - 1.7 * (budget.clock() - began)).start()
        plan = plans[0]
        if exploration >= _FRESH_HEAT and not problem.links:
            plan = best_dispatch(layout, plan, countdown.left().share(0.1))
        if minds_earliness(layout):
            held, half = just_in_time(layout), countdown.left().share(0.5)
            found = anneal(held, timed_plan(held, plan.sequence), half, seed, exploration, bound)
            plans.append(timed_plan(layout, found.sequence))
        elif _is_worth_a_proof(layout, budget):
            plan = anneal(
                layout, plan, _at_most(countdown.left().share(0.1), _PROOF_S), seed, exploration, bound
            )
            if value_of(plan) > bound + GAIN:
                plan, bound = _proved(layout, plan, bound, countdown.left().share(0.5), seed)
        plans.append(anneal(layout, plan, countdown.left(), seed, exploration, bound))
        return Outcome(_schedule(layout, *plans), sunk + bound)

    def bound(self, problem: MillProblem) -> float:
        layout = lay_out(problem)
        return past_cost(layout) + least_to_come(layout)

    def warm_up(self) -> None:
        settings = Settings.model_validate({"lines": [{"name": "mill"}], "roll_set_cost": 1})
        coil = Coil(width_mm=1000, weight_t=20, alloy="any", finish_min=(10,))
        jobs = [Job("coil", coil, ("mill",), 0.0)]
        self.repair(Problem("warm_up", settings, jobs, {"coil": coil}, {"mill": Calendar()}), Schedule())


def _followed(layout: Layout, wanted: Schedule) -> Plan:
    return timed_plan(layout, sequence_of(layout, wanted))


def _at_most(budget: Budget, seconds: float) -> Budget:
    return replace(budget, seconds=min(budget.seconds, seconds))


def _is_worth_a_proof(layout: Layout, budget: Budget) -> bool:
    timed = budget.moves is None and budget.seconds >= _PROOF_S
    return timed and len(layout.keys) <= _PROVABLE_STEPS and exact.is_modelled(layout)


def _proved(layout: Layout, plan: Plan, bound: float, budget: Budget, seed: int) -> tuple[Plan, float]:
    """The better plan and the better bound, after CP-SAT has had its turn."""
    proof = exact.solve(layout.problem, budget, seed)
    if proof is None:
        return plan, bound
    return best_of(plan, _followed(layout, proof.schedule)), max(bound, proof.lower_bound)


def _schedule(layout: Layout, *plans: Plan) -> Schedule:
    """The best of the plans; of equals, the first. A plan's own value leaves earliness out."""
    if len(plans) == 1 or not minds_earliness(layout):
        return schedule_of(layout, idled(layout, best_of(*plans)))
    schedules = [schedule_of(layout, idled(layout, plan)) for plan in plans]
    return min(schedules, key=lambda schedule: value(layout.problem, schedule))
