"""The casts that the order book names in `cast_column`, as they stand in a problem."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from millwise.plant.timeline import EPS
from millwise.stages.caster.model import TOLERANCE
from millwise.stages.caster.past import Casting, origin_of


class GivenCast(NamedTuple):
    name: str
    jobs: list[int]
    """Those still to be cast, in the book's row order, by their positions in `problem.jobs`."""
    begun: bool
    """Some of it has been cast, or is being cast."""
    line: str | None
    """The line on which it has begun and has not ended. There the jobs can follow, if they come in time."""


class Part(NamedTuple):
    """Jobs of a given cast that stay together on one line. A cast that can be kept has only one part."""

    jobs: list[int]
    lines: frozenset[str]
    """Those that take all of it."""
    goes_on: bool
    """It follows directly on what its one line is casting."""


def given_casts(problem: Casting) -> list[GivenCast]:
    """Each given cast that has jobs left."""
    if problem.settings.cast_column is None:
        return []
    members: dict[str, list[int]] = {}
    for job in sorted(range(len(problem.jobs)), key=lambda job: problem.jobs[job].spec.place):
        if (name := problem.jobs[job].spec.cast) is not None:
            members.setdefault(name, []).append(job)
    past = sorted(problem.past.operations, key=lambda op: op.start)
    latest = {problem.specs[op.order].cast: op for op in past}
    running = {
        (last.line, last.order)
        for line in problem.settings.lines
        if origin_of(problem, line).cast is not None
        for last in problem.past.by_line[line.name][-1:]
    }
    casts = []
    for name, jobs in members.items():
        op = latest.get(name)
        line = op.line if op and (op.line, op.order) in running else None
        casts.append(GivenCast(name, jobs, op is not None, line))
    return casts


def parts_of(problem: Casting, cast: GivenCast) -> Iterator[Part]:
    """What can go on where the cast has begun, then the rest in as few parts as the lines allow."""
    going_on = _count_going_on(problem, cast.line, cast.jobs) if cast.line else 0
    if cast.line and going_on:
        yield Part(cast.jobs[:going_on], frozenset([cast.line]), True)
    jobs, lines = list[int](), frozenset[str]()
    for job in cast.jobs[going_on:]:
        if own := frozenset(problem.jobs[job].lines):
            if jobs and not lines & own:
                yield Part(jobs, lines, False)
                jobs = []
            jobs, lines = [*jobs, job], lines & own if jobs else own
    if jobs:
        yield Part(jobs, lines, False)


def _count_going_on(problem: Casting, name: str, jobs: Sequence[int]) -> int:
    """How many of the jobs can follow in the line's running cast, with no gap."""
    settings, calendar = problem.settings, problem.calendars[name]
    line = next(line for line in settings.lines if line.name == name)
    origin, limit_t, step_mm = origin_of(problem, line), settings.cast_limit_t, settings.max_width_step_mm
    last, load_t, end = origin.last, origin.load_t, origin.ended_at
    for count, job in enumerate(problem.jobs[job] for job in jobs):
        slab, minutes = job.spec, settings.minutes_on(line, job.spec)
        change, load_t = settings.between(last, slab), load_t + (slab.weight_t or 0.0)
        too_heavy = limit_t is not None and load_t > limit_t + TOLERANCE
        step = abs((slab.width_mm or 0.0) - (last.width_mm or 0.0))
        too_wide_a_step = step_mm is not None and step > step_mm + TOLERANCE
        if name not in job.lines or minutes is None or change.forbidden or too_heavy or too_wide_a_step:
            return count
        due = ready = end + change.minutes
        if count == 0:
            begun = origin.prepared
            is_prepared = begun and settings.likeness(problem.specs[str(begun.order)]) == settings.likeness(
                slab
            )
            ready = begun.end if begun and is_prepared else origin.free_at + change.minutes
        start, end = calendar.place(ready, minutes)
        if start > due + EPS or job.ready > ready + EPS:
            return count
        last = slab
    return len(jobs)
