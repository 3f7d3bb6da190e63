"""The optimiser of a quench-and-temper line."""

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.common.bound import past_cost
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import Effort, best_of
from millwise.stages.common.solver import Solver
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.bound import least_value
from millwise.stages.heat_treatment.exact import is_modelled, proven
from millwise.stages.heat_treatment.model import Lot, Settings
from millwise.stages.heat_treatment.past import QuenchProblem
from millwise.stages.heat_treatment.repair import repaired
from millwise.stages.heat_treatment.schedules import followed, written
from millwise.stages.heat_treatment.search import searched
from millwise.stages.heat_treatment.timing import Timed, timed
from millwise.stages.heat_treatment.trade_off.front import in_hours_late, search_front
from millwise.stages.heat_treatment.trade_off.least_gas import least_gas

_PROVABLE_JOBS = 12
_FRONT_SHARE = 0.9  # the rest goes to the least value


class Optimiser(Solver[Settings, Lot, Case, Timed]):
    prepare = Case
    followed = staticmethod(followed)
    repaired = staticmethod(repaired)
    searched = staticmethod(searched)
    written = staticmethod(written)
    least_value = staticmethod(least_value)
    is_modelled = staticmethod(is_modelled)
    proven = staticmethod(proven)

    def is_small(self, case: Case) -> bool:
        return len(case.jobs) <= _PROVABLE_JOBS

    def fixed_cost(self, case: Case) -> float:
        return past_cost(case.problem) + case.gas_price * case.own_gas_nm3

    def trade_off(self, problem: QuenchProblem, budget: Budget, seed: int) -> list[Schedule]:
        if not problem.jobs:
            return [problem.schedule(())]
        countdown, case, plain = budget.start(), Case(problem), in_hours_late(problem)
        starts = [followed(case, Wanted(case, Schedule())).state.sequence, least_gas(case.shop).sequence]
        front = search_front(plain, [s for s in starts if s is not None], countdown.take(_FRONT_SHARE), seed)
        schedules = [written(plain, timed(plain, sequence)) for sequence in front]
        nearest = best_of(*(timed(case, sequence) for sequence in front))
        best = written(case, searched(case, nearest, Effort(countdown.left(), seed, 0.5, least_value(case))))
        return schedules if best in schedules else [*schedules, best]

    def warm_up(self) -> None:
        super().warm_up()
        self.trade_off(self.example(), Budget(moves=1), 0)
