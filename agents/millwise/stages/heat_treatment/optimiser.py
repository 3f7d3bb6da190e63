"""The optimiser of a quench-and-temper line."""

from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.optimiser import Outcome, StageOptimiser
from millwise.stages.common.problem import Job, Problem
from millwise.stages.common.value import value
from millwise.stages.heat_treatment import exact
from millwise.stages.heat_treatment.arrays import sequence_of, shop_of
from millwise.stages.heat_treatment.baseline import by_rule
from millwise.stages.heat_treatment.bound import fixed_cost, sequence_bound
from millwise.stages.heat_treatment.front import in_hours_late, search_front
from millwise.stages.heat_treatment.gas_end import gas_end
from millwise.stages.heat_treatment.handover import HeatProblem
from millwise.stages.heat_treatment.model import HeatSpec, Settings
from millwise.stages.heat_treatment.repair import honour_pins, mend
from millwise.stages.heat_treatment.search import lower_value
from millwise.stages.heat_treatment.solution import schedule_of, timed, value_of, wanted_sequence

_PROVABLE_JOBS = 12
_PROOF_S = 2.0  # with less, loading CP-SAT is not worth its time
_BEFORE_PROOF_S = 0.2
_FRONT_SHARE = 0.9  # the rest goes to the least value


class Optimiser(StageOptimiser[Settings, HeatSpec]):
    def build(self, problem: HeatProblem) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        shop = shop_of(problem)
        walk = timed(shop, sequence_of(by_rule(problem)))
        honour_pins(shop, walk, problem.settings.gas_price)
        return schedule_of(problem, shop, walk)

    def follow(self, problem: HeatProblem, wanted: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        shop = shop_of(problem)
        return schedule_of(problem, shop, timed(shop, wanted_sequence(problem, wanted)))

    def repair(self, problem: HeatProblem, previous: Schedule) -> Schedule:
        if not problem.jobs:
            return problem.schedule(())
        shop = shop_of(problem)
        walk = timed(shop, wanted_sequence(problem, previous))
        mend(problem, shop, walk, previous)
        return schedule_of(problem, shop, walk)

    def improve(
        self, problem: HeatProblem, start: Schedule, budget: Budget, seed: int, exploration: float = 1.0
    ) -> Outcome:
        if not problem.jobs:
            return Outcome(problem.schedule(()), self.bound(problem))
        countdown, shop, gas_price = budget.start(), shop_of(problem), float(problem.settings.gas_price)
        floor, sequence = sequence_bound(shop, gas_price), wanted_sequence(problem, start)
        if exploration >= 1 and (frugal := gas_end(shop).sequence) is not None:
            sequence = min(sequence, frugal, key=lambda choice: value_of(timed(shop, choice), gas_price))
        small = len(problem.jobs) <= _PROVABLE_JOBS and exact.can_model(problem)
        proves = small and budget.moves is None and budget.seconds >= _PROOF_S
        share = replace(budget, seconds=_BEFORE_PROOF_S) if proves else countdown.left()
        walk = lower_value(shop, sequence, gas_price, share, seed, exploration, floor)
        found = Outcome(schedule_of(problem, shop, walk), fixed_cost(problem) + floor)
        if not proves or value_of(walk, gas_price) <= floor + 1e-6:
            return found
        proof = exact.solve(problem, countdown.left(), seed, hint=walk.sequence) or found
        best = min(found.schedule, proof.schedule, key=lambda schedule: round(value(problem, schedule), 6))
        return Outcome(best, max(found.lower_bound, proof.lower_bound))

    def trade_off(self, problem: HeatProblem, budget: Budget, seed: int) -> list[Schedule]:
        if not problem.jobs:
            return [problem.schedule(())]
        countdown, shop, gas_price = budget.start(), shop_of(problem), float(problem.settings.gas_price)
        plain = in_hours_late(shop)
        starts = [sequence_of(by_rule(problem)), gas_end(shop).sequence]
        share = countdown.left().share(_FRONT_SHARE)
        front = search_front(plain, [start for start in starts if start is not None], share, seed)
        schedules = [schedule_of(problem, plain, timed(plain, sequence)) for sequence in front]
        nearest = min(front, key=lambda sequence: value_of(timed(shop, sequence), gas_price))
        rest = countdown.left() if budget.moves is None else budget.share(1 - _FRONT_SHARE)
        walk = lower_value(shop, nearest, gas_price, rest, seed, 0.5, sequence_bound(shop, gas_price))
        cheapest = schedule_of(problem, shop, walk)
        return schedules if cheapest in schedules else [*schedules, cheapest]

    def bound(self, problem: HeatProblem) -> float:
        open_part = sequence_bound(shop_of(problem), problem.settings.gas_price) if problem.jobs else 0.0
        return fixed_cost(problem) + open_part

    def warm_up(self) -> None:
        recipe = {"name": "R", "cycle_s": 60, "gas_nm3_per_h": [1]}
        line = {"lines": [{"name": "L"}], "machines": [{"name": "M", "capacity": 1}], "recipes": [recipe]}
        job = Job("", HeatSpec(recipe="R", pieces=1), ("L",), 0.0)
        problem = Problem("", Settings.model_validate(line), [job], {job.id: job.spec}, {"L": Calendar()})
        self.repair(problem, Schedule())
        self.trade_off(problem, Budget(moves=1), 0)
