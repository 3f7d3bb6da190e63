"""Where the past has left a line: when it is free, and what the next coil must fit."""

import math

from millwise.stages.annealing.model import Coil, Settings, multiples
from millwise.stages.common.problem import Problem

AnnealingProblem = Problem[Settings, Coil]


ANY = 2**28
"""More steps than any grid has."""


def handover(problem: AnnealingProblem, line: str) -> tuple[float, float]:
    """When the line is free of all that has begun, and the minutes of a stringer from then."""
    state, minutes = problem.line_state(line), problem.settings.stringer.minutes
    served = state.begun and state.whole_setup("stringer", minutes)
    return max([state.free_at, *(setup.end for setup in state.setups)]), 0.0 if served else minutes


def last_coil(problem: AnnealingProblem, line: str) -> tuple[float, ...]:
    """Where nothing has begun, the sizes are NaN: no difference from that is above a tolerance."""
    begun, settings = problem.past.by_line.get(line), problem.settings
    if not begun:
        return math.nan, math.nan, -ANY, ANY, -ANY, ANY
    spec, mode, tolerance = problem.specs[begun[-1].order], begun[-1].details, settings.tolerance
    return (
        spec.width_mm,
        spec.thickness_mm,
        *_as_range(mode.get("temperature_c"), tolerance.temperature_c, settings.temperature_step_c),
        *_as_range(mode.get("speed_m_per_min"), tolerance.speed_m_per_min, settings.speed_step_m_per_min),
    )


def steps_within(tolerance: float | None, step: float) -> int:
    return ANY if tolerance is None else min(ANY, multiples(0, tolerance, step)[-1])


def _as_range(level: object, tolerance: float | None, step: float) -> tuple[int, int]:
    """The ends that, widened by the tolerance, give what may follow `level`, even one off the grid."""
    steps = steps_within(tolerance, step)
    if tolerance is None or steps == ANY or not isinstance(level, int | float):
        return -ANY, ANY
    reach = multiples(level - tolerance, level + tolerance, step)
    return reach.start + steps, reach.stop - 1 - steps
