"""The hot mill's optimiser."""

from millwise.stages.common.solver import Solver
from millwise.stages.hot_mill.arrays import Case, State
from millwise.stages.hot_mill.blocks.one_block import is_one_block
from millwise.stages.hot_mill.bound import least_value
from millwise.stages.hot_mill.exact import is_modelled, proven
from millwise.stages.hot_mill.model import Settings, Slab
from millwise.stages.hot_mill.repair import repaired
from millwise.stages.hot_mill.schedules import followed, written
from millwise.stages.hot_mill.search import searched

_PROVABLE_JOBS = 10


class Optimiser(Solver[Settings, Slab, Case, State]):
    prepare = Case
    followed = staticmethod(followed)
    repaired = staticmethod(repaired)
    searched = staticmethod(searched)
    written = staticmethod(written)
    least_value = staticmethod(least_value)
    is_modelled = staticmethod(is_modelled)
    proven = staticmethod(proven)
    proof_shares = (0.05, 0.85)

    def is_small(self, case: Case) -> bool:
        small = len(case.jobs) <= _PROVABLE_JOBS and not case.shop.slabs["owner"].any()
        return small or is_one_block(case.shop)

    def is_approximate(self, case: Case) -> bool:
        """The kernel leaves earliness out, and guards planners' blocks with a price of its own."""
        return case.terms.earliness or bool(case.shop.slabs["owner"].any())
