"""Annealing for the flow planner. Every coil runs at its top speed, and only neighbours' ranges must meet."""

import math

import numpy as np

from millwise.stages.annealing.past import AnnealingProblem, handover, last_coil, steps_within
from millwise.stages.common.coarse import Coarse, Measure, floats, on_allowed_lines


def coarse(problem: AnnealingProblem) -> Coarse:
    settings, coils = problem.settings, [job.spec for job in problem.jobs]
    tolerance, stringer = settings.tolerance, settings.stringer
    rows = [
        (coil.width_mm, coil.thickness_mm, heat.start, heat.stop - 1, speed.start, speed.stop - 1)
        for coil in coils
        for heat, speed in [(settings.temperatures(coil), settings.speeds(coil))]
    ]
    values = np.array([*rows, *(last_coil(problem, line) for line in settings.resources)], np.float64).T
    ranges = (
        (0, 0, math.inf if tolerance.width_mm is None else tolerance.width_mm),
        (1, 1, math.inf if tolerance.thickness_mm is None else tolerance.thickness_mm),
        (2, 3, steps_within(tolerance.temperature_c, settings.temperature_step_c)),
        (4, 5, steps_within(tolerance.speed_m_per_min, settings.speed_step_m_per_min)),
    )
    measures = [
        Measure(values[low], step, step, stringer.minutes, stringer.cost, high=values[high], shared=True)
        for low, high, step in ranges
    ]
    minutes = on_allowed_lines(problem, map(settings.least_minutes, coils))
    return Coarse(
        minutes, floats(handover(problem, line)[0] for line in settings.resources), measures=measures
    )
