"""The coater's optimiser."""

from millwise.stages.coater.arrays import Case, State
from millwise.stages.coater.bound import least_value
from millwise.stages.coater.exact import is_modelled, proven
from millwise.stages.coater.model import Coil, Settings
from millwise.stages.coater.repair import repaired
from millwise.stages.coater.schedules import followed, written
from millwise.stages.coater.search import searched
from millwise.stages.common.solver import Solver

_PROVABLE_JOBS = 8


class Optimiser(Solver[Settings, Coil, Case, State]):
    prepare = Case
    followed = staticmethod(followed)
    repaired = staticmethod(repaired)
    searched = staticmethod(searched)
    written = staticmethod(written)
    least_value = staticmethod(least_value)
    is_modelled = staticmethod(is_modelled)
    proven = staticmethod(proven)
    least_proof_s = 1.0
    proof_shares = (0.03, 0.7)

    def is_small(self, case: Case) -> bool:
        return len(case.jobs) <= _PROVABLE_JOBS
