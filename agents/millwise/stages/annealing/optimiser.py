"""The optimiser of the annealing lines."""

from millwise.stages.annealing.arrays import Case
from millwise.stages.annealing.bound import least_value
from millwise.stages.annealing.exact import is_modelled, proven
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.annealing.repair import repaired
from millwise.stages.annealing.schedules import followed, written
from millwise.stages.annealing.search import searched
from millwise.stages.annealing.timing import Timed
from millwise.stages.common.bound import past_cost
from millwise.stages.common.solver import Solver

_PROVABLE_JOBS, _PROVABLE_WITH_HOURS = 80, 12  # without and with prices for each hour


class Optimiser(Solver[Settings, Coil, Case, Timed]):
    prepare = Case
    followed = staticmethod(followed)
    repaired = staticmethod(repaired)
    searched = staticmethod(searched)
    written = staticmethod(written)
    least_value = staticmethod(least_value)
    is_modelled = staticmethod(is_modelled)
    proven = staticmethod(proven)
    least_proof_s = 3.0
    proof_shares = (0.25, 0.4)

    def is_small(self, case: Case) -> bool:
        hourly = any(case.jobs[name].any() for name in ("late_per_min", "early_per_min", "need_per_min"))
        most_jobs = _PROVABLE_WITH_HOURS if hourly or case.terms.makespan_per_min else _PROVABLE_JOBS
        return len(case.jobs) <= most_jobs

    def fixed_cost(self, case: Case) -> float:
        return past_cost(case.problem) + float(case.shop.jobs["least"].sum())
