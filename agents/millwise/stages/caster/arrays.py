"""A caster's problem as the kernels read it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from millwise.search.jit import Floats, Records
from millwise.stages.caster.model import TOLERANCE, Turnaround
from millwise.stages.caster.origin import Casting, origin_of
from millwise.stages.caster.table import NO_FAMILY, table_of
from millwise.stages.common.arrays import NEXT, calendar_array, job_records, link_records

SLAB = np.dtype([("width", "f8"), ("weight", "f8"), ("family", "i4"), ("fresh", "?")], align=True)
ORIGIN = np.dtype(
    [
        ("load", "f8"),
        ("ended_at", "f8"),
        ("free_at", "f8"),
        ("turned_at", "f8"),  # when a turnaround would be over
        ("prepared_at", "f8"),  # when the changeover that has begun is over
        ("prepared", "i4"),  # the family that it prepares
    ],
    align=True,
)
wide = cast(Callable[[Any], int], np.int64)
"""Makes a 64-bit integer in a kernel, so that a function is not compiled again for another width."""

_NO_LIMIT = 1e18  # finite, so that an infinite load closes a cast even where casts have no limit


class Case(NamedTuple):
    slabs: Records
    """A `SLAB` for each job, then one for each line: what that line ran last."""
    jobs: Records
    links: Records
    """A link to the start of a line names that line's entry in `slabs`."""
    minutes: Floats
    """`[line, job]`; infinite where the job may not use the line."""
    table: Floats
    origins: Records
    calendar: Floats
    casts: bool
    turnaround_min: float
    turnaround_cost: float
    limit_t: float
    step_mm: float
    idles: bool
    """Whether earliness has a price."""
    makespan_per_min: float
    past_end: float
    max_late: int


def case_of(problem: Casting) -> Case:
    settings, table = problem.settings, table_of(problem.settings)
    turnaround = settings.turnaround or Turnaround()
    numbers: dict[str | None, int] = dict(table.numbers.items())

    def number(family: str | None) -> int:
        return numbers.setdefault(family, len(numbers))

    specs = [job.spec for job in problem.jobs]
    slabs = [(slab.width_mm or 0.0, slab.weight_t or 0.0, number(slab.family), False) for slab in specs]
    origins = []
    for line in settings.lines:
        at = origin_of(problem, line)
        slabs.append((at.width_mm, 0.0, NO_FAMILY if at.family is None else number(at.family), at.fresh))
        turned_at = at.turned.end if at.turned else at.free_at + turnaround.minutes
        prepared = (0.0, NO_FAMILY)
        if at.prepared:
            prepared = (at.prepared.end, number(problem.specs[str(at.prepared.order)].family))
        origins.append((at.load_t, at.ended_at, at.free_at, turned_at, *prepared))
    jobs, links = job_records(problem), link_records(problem)
    links["after"] = np.where(links["after"] == NEXT, len(jobs) + links["line"], links["after"])
    step_mm = settings.max_width_step_mm
    return Case(
        np.array(slabs, SLAB),
        jobs,
        links,
        _minutes(problem),
        table.entries,
        np.array(origins, ORIGIN),
        calendar_array(problem),
        settings.turnaround is not None,
        float(turnaround.minutes),
        float(turnaround.cost),
        (settings.cast_limit_t or _NO_LIMIT) + TOLERANCE,
        (_NO_LIMIT if step_mm is None else step_mm) + TOLERANCE,
        bool(jobs["early_per_min"].any()),
        float(problem.makespan_per_min),
        float(max((op.end for op in problem.past.operations), default=0.0)),
        len(jobs) if problem.max_late is None else int(problem.max_late),
    )


def _minutes(problem: Casting) -> Floats:
    minutes_on = problem.settings.minutes_on
    rows = [
        [minutes_on(line, job.spec) if line.name in job.lines else None for job in problem.jobs]
        for line in problem.settings.lines
    ]
    return np.array([[math.inf if m is None else m for m in row] for row in rows], np.float64)
