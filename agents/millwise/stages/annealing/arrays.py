"""A problem as the kernels read it. Temperatures and speeds are counted in steps of their grids."""

import math
from typing import NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Records
from millwise.stages.annealing.model import NOISE, Coil, Settings, multiples
from millwise.stages.arrays import allowed_lines, calendar_array, job_records, link_records
from millwise.stages.problem import Problem

AnnealingProblem = Problem[Settings, Coil]

ANY = 2**28
"""More steps than any grid has."""

MODES = [(name, np.int32) for name in ("coolest", "hottest", "slowest", "fastest")]
COIL = np.dtype([("width_mm", np.float64), ("thickness_mm", np.float64), *MODES], align=True)


class Limits(NamedTuple):
    """The stage's settings and the prices that belong to no single job."""

    width_mm: float
    thickness_mm: float
    temperature_steps: int
    speed_steps: int
    stringer_min: float
    stringer_cost: float
    max_late: int
    makespan_per_min: float
    past_end: float
    idles: bool
    """Whether any job has a price for earliness."""
    late_steps: bool
    """Whether any job has a price for being late at all, which makes its cost jump at the due time."""


class Shop(NamedTuple):
    """All that a search never changes."""

    coils: Records
    """A `COIL` for each job, then one for each line: its head, the last coil that has begun there."""
    jobs: Records
    links: Records
    step_min: Floats
    """The minutes that each job would take at a speed of one step."""
    least: Floats
    """What each job costs at the least, wherever it runs."""
    allowed: Flags
    calendar: Floats
    free_at: Floats
    first_stringer_min: Floats
    """What a stringer after each line's head still takes: nothing, if one has begun."""
    limits: Limits


def shop_of(problem: AnnealingProblem) -> Shop:
    """`least` is left at zero, for `bound.find_least_costs` to fill."""
    settings, jobs = problem.settings, job_records(problem)
    specs = [job.spec for job in problem.jobs]
    coils = [_coil(settings, spec) for spec in specs] + [_head(problem, line) for line in settings.resources]
    handovers = [handover(problem, line) for line in settings.resources]
    return Shop(
        np.array(coils, dtype=COIL),
        jobs,
        link_records(problem),
        np.array([spec.length_m for spec in specs], dtype=np.float64) / settings.speed_step_m_per_min,
        np.zeros(len(jobs)),
        allowed_lines(problem),
        calendar_array(problem),
        np.array([free_at for free_at, _ in handovers], dtype=np.float64),
        np.array([stringer_min for _, stringer_min in handovers], dtype=np.float64),
        _limits(problem, jobs),
    )


def handover(problem: AnnealingProblem, line: str) -> tuple[float, float]:
    """When the line is free of all that has begun, and the minutes of a stringer from then."""
    begun, free_at, setups = problem.line_state(line)
    minutes = problem.settings.stringer.minutes
    served = begun and any(
        a.start >= begun[-1].end - EPS and a.end - a.start >= minutes - EPS for a in setups
    )
    return max([free_at, *(setup.end for setup in setups)]), 0.0 if served else minutes


def _limits(problem: AnnealingProblem, jobs: Records) -> Limits:
    settings, tolerance = problem.settings, problem.settings.tolerance
    return Limits(
        math.inf if tolerance.width_mm is None else tolerance.width_mm + NOISE,
        math.inf if tolerance.thickness_mm is None else tolerance.thickness_mm + NOISE,
        _steps(tolerance.temperature_c, settings.temperature_step_c),
        _steps(tolerance.speed_m_per_min, settings.speed_step_m_per_min),
        float(settings.stringer.minutes),
        float(settings.stringer.cost),
        ANY if problem.max_late is None else min(ANY, problem.max_late),
        float(problem.makespan_per_min),
        float(max((op.end for op in problem.past.operations), default=0.0)),
        bool(jobs["early_per_min"].any()),
        bool(jobs["late_cost"].any()),
    )


def _steps(tolerance: float | None, step: float) -> int:
    return ANY if tolerance is None else min(ANY, multiples(0, tolerance, step)[-1])


def _coil(settings: Settings, spec: Coil) -> tuple[float, ...]:
    temperatures, speeds = settings.temperatures(spec), settings.speeds(spec)
    return spec.width_mm, spec.thickness_mm, temperatures[0], temperatures[-1], speeds[0], speeds[-1]


def _head(problem: AnnealingProblem, line: str) -> tuple[float, ...]:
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


def _as_range(level: object, tolerance: float | None, step: float) -> tuple[int, int]:
    """The ends that, widened by the tolerance, give what may follow `level`, even one off the grid."""
    steps = _steps(tolerance, step)
    if tolerance is None or steps == ANY or not isinstance(level, int | float):
        return -ANY, ANY
    reach = multiples(level - tolerance, level + tolerance, step)
    return reach.start + steps, reach.stop - 1 - steps
