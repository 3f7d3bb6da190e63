"""The cold mill's optimiser."""

from millwise.stages.cold_mill.arrays import Case
from millwise.stages.cold_mill.bound import least_value
from millwise.stages.cold_mill.exact import is_modelled, proven
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.cold_mill.repair import repaired
from millwise.stages.cold_mill.schedules import followed, written
from millwise.stages.cold_mill.search import searched
from millwise.stages.cold_mill.timing import State
from millwise.stages.common.solver import Solver

_PROVABLE_STEPS = 30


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

    def is_small(self, case: Case) -> bool:
        return len(case.keys) <= _PROVABLE_STEPS

    def is_approximate(self, case: Case) -> bool:
        return case.terms.earliness
