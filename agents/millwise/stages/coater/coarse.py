"""The coater for the flow planner. A setup depends on the coil before, not on what the tanks hold."""

from dataclasses import replace

from millwise.stages.coater.model import Coil, Settings
from millwise.stages.common.coarse import Coarse, Measure, column, floats, labels, node_specs, plain_lines
from millwise.stages.common.problem import Problem


def coarse(problem: Problem[Settings, Coil]) -> Coarse:
    settings, specs = problem.settings, node_specs(problem)
    change_min, cost = settings.change_min, settings.change_cost
    measures = [
        # A second tank often holds the colour already, or is changed while the line runs.
        Measure(colours, 0, 0, change_min / coater.tanks**2, cost / coater.tanks)
        for number, coater in enumerate(settings.coaters)
        for colours in [labels(spec and spec.colours[number] for spec in specs)]
    ]
    measures.append(Measure(column(specs, "width_mm"), rise=0, minutes=change_min, cost=cost))
    measures.append(Measure(column(specs, "laminated"), rise=0, minutes=settings.sample_min, cost=0))
    measures += [
        Measure(floats(spec and spec.measures[n] for spec in specs), rule.above, rule.above, rule.minutes, 0)
        for n, rule in enumerate(settings.scrap)
    ]
    return replace(plain_lines(problem), measures=measures)
