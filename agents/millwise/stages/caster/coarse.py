"""The caster, or a plain line, for the flow planner. Only heats are left out."""

import numpy as np

from millwise.stages.caster.arrays import Case
from millwise.stages.caster.past import Casting
from millwise.stages.caster.setups.table import BARRED
from millwise.stages.common.coarse import Campaigns, Coarse, Families, Measure, groups


def coarse(problem: Casting) -> Coarse:
    case = Case(problem)
    shop, jobs = case.shop, len(problem.jobs)
    slabs, origins, fresh = shop.slabs, shop.origins, shop.slabs["fresh"][jobs:]
    families = Families(slabs["family"], np.where(shop.table >= BARRED, np.inf, shop.table))
    campaigns, measures = None, []
    if shop.casts or shop.given_casts:
        last = [problem.past.by_line.get(line) for line in case.lines]
        specs = [*case.specs, *(ops and problem.specs[ops[-1].order] for ops in last)]
        campaigns = Campaigns(
            np.concatenate([slabs["weight"][:jobs], origins["load"]]),
            shop.limit_t,
            shop.turnaround_min,
            shop.turnaround_cost,
            closed=np.array([origin.cast is None for origin in case.origins]),
            opens_at=np.where(fresh, origins["free_at"], origins["turned_at"]),
            first_cost=np.where(fresh, 0.0, shop.turnaround_cost),
            groups=groups(spec and spec.cast for spec in specs),
            follows=slabs["follows"][:jobs],
            ended_at=origins["ended_at"],
        )
        if case.settings.max_width_step_mm is not None:
            measures.append(Measure(slabs["width"], shop.step_mm, shop.step_mm))
    return Coarse(shop.minutes.T, origins["free_at"], None, families, measures, campaigns)
