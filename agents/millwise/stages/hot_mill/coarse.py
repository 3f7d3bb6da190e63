"""The hot mill for the flow planner. It leaves out break-in slabs, and the limit on thin strip."""

import numpy as np

from millwise.stages.common import coarse as common
from millwise.stages.common.coarse import Campaigns, Coarse, Measure, column, floats
from millwise.stages.hot_mill.past import HotProblem, line_start


def coarse(problem: HotProblem) -> Coarse:
    settings, specs, jobs = problem.settings, common.node_specs(problem), len(problem.jobs)
    starts = [line_start(problem, line) for line in settings.resources]
    change, scales, per_cent = settings.roll_change, settings.scales, 100 * settings.transition_cost
    widths = column(specs, "width_mm")
    if settings.break_in_slabs:
        widths[column(specs, "break_in") == 1] = np.nan
    if settings.width_rule == "groups":
        widths[jobs:] = np.fmin(widths[jobs:], [start.group.bottom_mm for start in starts])
        width = Measure(widths, settings.group_span_mm, group_load=settings.group_wear_km)
    else:
        width = Measure(widths, settings.max_width_rise_mm, settings.max_width_drop_mm)
    heat_step, force_step = settings.max_heat_step, settings.max_force_step_t
    measures = [
        width,
        Measure(common.labels(spec and spec.block_type for spec in specs), 0, 0),
        Measure(column(specs, "gauge_group"), settings.max_gauge_step, settings.max_gauge_step),
        Measure(column(specs, "heat_index"), heat_step, heat_step, per_unit=per_cent / scales.heat_index),
        Measure(column(specs, "force_t"), force_step, force_step),
        Measure(column(specs, "thickness_mm"), per_unit=per_cent / scales.thickness_mm),
        Measure(column(specs, "grade_index"), per_unit=per_cent / scales.grade_index),
    ]
    worn = [sum(slab.wear_km for slab in start.slabs) for start in starts]
    campaigns = Campaigns(
        np.concatenate([column(specs[:jobs], "wear_km"), worn]),
        settings.block_wear_km,
        change.minutes,
        change.cost,
        closed=np.array([not start.slabs for start in starts]),
        opens_at=floats(start.fresh_at for start in starts),
        first_cost=np.full(len(starts), float(change.cost)),
        groups=common.groups(spec and spec.block for spec in specs),
    )
    minutes = common.on_allowed_lines(problem, (job.spec.minutes for job in problem.jobs))
    return Coarse(minutes, floats(start.free_at for start in starts), measures=measures, campaigns=campaigns)
