"""A problem as the kernels read it. Temperatures and speeds are counted in steps of their grids."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Records, inline
from millwise.stages.annealing.model import NOISE, Coil, Settings, multiples
from millwise.stages.common.arrays import JOB, LINK, allowed_lines, calendar_array, job_records, link_records
from millwise.stages.common.problem import Problem

AnnealingProblem = Problem[Settings, Coil]

ANY = 2**28
"""More steps than any grid has."""

whole: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widens a number in a kernel, so that the function it is passed to compiles for one type only."""

MODES = [(name, np.int32) for name in ("coolest", "hottest", "slowest", "fastest")]
COIL = np.dtype(
    [
        ("width_mm", np.float64),
        ("thickness_mm", np.float64),
        *MODES,
        ("step_min", np.float64),  # how long it would take at a speed of one step
        *((name, shared[name]) for shared in (JOB, LINK) for name in shared.names or ()),
        ("lines", np.int64),  # a bit for each line that it may use
        ("least", np.float64),  # what it costs wherever it runs; `bound.find_least_costs` sets it
    ],
    align=True,
)
LIMITS = np.dtype(
    [
        ("width_mm", np.float64),
        ("thickness_mm", np.float64),
        ("temperature_steps", np.int64),
        ("speed_steps", np.int64),
        ("stringer_min", np.float64),
        ("stringer_cost", np.float64),
        ("max_late", np.int64),
        ("makespan_per_min", np.float64),
        ("past_end", np.float64),
        ("jobs", np.int64),
        ("idles", np.bool_),  # some job has a price for earliness
        ("late_steps", np.bool_),  # some job's cost jumps at its due time
    ],
    align=True,
)


class Shop(NamedTuple):
    """All that a search never changes. Few wide records compile much faster than many arrays do."""

    coils: Records
    """A `COIL` for each job, then one for each line: its head, the last coil that has begun there. A head's
    `ready` is when the line is free, and its `step_min` what a stringer after it still takes."""
    calendar: Floats
    limits: Any
    """One `LIMITS` record."""

    @property
    def jobs(self) -> Records:
        return self.coils[: self.limits["jobs"]]

    @property
    def heads(self) -> Records:
        return self.coils[self.limits["jobs"] :]

    @property
    def shortest_min(self) -> Floats:
        """How long each job takes at its highest speed."""
        return np.asarray(self.jobs["step_min"] / self.jobs["fastest"], dtype=np.float64)


def shop_of(problem: AnnealingProblem) -> Shop:
    lines = problem.settings.resources
    coils = np.zeros(len(problem.jobs) + len(lines), dtype=COIL)
    jobs, heads = coils[: len(problem.jobs)], coils[len(problem.jobs) :]
    _describe(jobs, problem)
    for records in (job_records(problem), link_records(problem)):
        for name in records.dtype.names or ():
            jobs[name] = records[name]
    jobs["lines"] = (allowed_lines(problem).astype(np.int64) << np.arange(len(lines))).sum(axis=1)
    fields = ["width_mm", "thickness_mm", *(name for name, _ in MODES), "ready", "step_min"]
    heads[fields] = [(*_head(problem, line), *_handover(problem, line)) for line in lines]
    return Shop(coils, calendar_array(problem), _limits(problem, jobs))


@inline
def may_use(coil: Any, line: int) -> Any:
    return (coil.lines >> line) & 1 == 1


def _handover(problem: AnnealingProblem, line: str) -> tuple[float, float]:
    """When the line is free of all that has begun, and the minutes of a stringer from then."""
    begun, free_at, setups = problem.line_state(line)
    minutes = problem.settings.stringer.minutes
    served = begun and any(
        a.start >= begun[-1].end - EPS and a.end - a.start >= minutes - EPS for a in setups
    )
    return max([free_at, *(setup.end for setup in setups)]), 0.0 if served else minutes


def _limits(problem: AnnealingProblem, jobs: Records) -> Any:
    settings, tolerance = problem.settings, problem.settings.tolerance
    limits = (
        math.inf if tolerance.width_mm is None else tolerance.width_mm + NOISE,
        math.inf if tolerance.thickness_mm is None else tolerance.thickness_mm + NOISE,
        _steps(tolerance.temperature_c, settings.temperature_step_c),
        _steps(tolerance.speed_m_per_min, settings.speed_step_m_per_min),
        float(settings.stringer.minutes),
        float(settings.stringer.cost),
        ANY if problem.max_late is None else min(ANY, problem.max_late),
        float(problem.makespan_per_min),
        float(max((op.end for op in problem.past.operations), default=0.0)),
        len(jobs),
        bool(jobs["early_per_min"].any()),
        bool(jobs["late_cost"].any()),
    )
    return np.array([limits], dtype=LIMITS)[0]


def _steps(tolerance: float | None, step: float) -> int:
    return ANY if tolerance is None else min(ANY, multiples(0, tolerance, step)[-1])


def _describe(jobs: Records, problem: AnnealingProblem) -> None:
    """Sizes and modes: `Settings.temperatures` and `Settings.speeds`, for all jobs at once."""
    specs, settings = [job.spec for job in problem.jobs], problem.settings

    def column(name: str) -> Floats:
        return np.fromiter(map(attrgetter(name), specs), np.float64, len(specs))

    jobs["width_mm"], jobs["thickness_mm"] = column("width_mm"), column("thickness_mm")
    step_c, step_m_per_min = settings.temperature_step_c, settings.speed_step_m_per_min
    jobs["coolest"] = np.ceil((column("min_temperature_c") - NOISE) / step_c)
    jobs["hottest"] = np.floor((column("max_temperature_c") + NOISE) / step_c)
    jobs["slowest"] = np.maximum(1, np.ceil((column("min_speed_m_per_min") - NOISE) / step_m_per_min))
    jobs["fastest"] = np.floor((column("max_speed_m_per_min") + NOISE) / step_m_per_min)
    jobs["step_min"] = column("length_m") / step_m_per_min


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
