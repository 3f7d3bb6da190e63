"""From a timed layout to a schedule, and from a schedule back to an order of jobs."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.layout import ABSENT, Layout, Lineup
from millwise.stages.caster.model import Caster
from millwise.stages.caster.origin import Casting, Origin, origin_of
from millwise.stages.common.naming import new_campaign


def lineup_of(problem: Casting, case: Case, schedule: Schedule) -> Lineup:
    """The schedule's order and casts, for the jobs that may still use their line in it."""
    numbers = {name: number for number, name in enumerate(problem.settings.resources)}
    lines: list[list[int]] = [[] for _ in numbers]
    opens, seen = np.zeros(len(problem.jobs), np.bool_), set()
    usable = np.isfinite(case.minutes).tolist()
    casts = {name: begun[-1].campaign for name, begun in problem.past.by_line.items()}
    for op in problem.to_come(schedule):
        job, line = problem.index[op.order], numbers.get(op.line)
        if line is None or not usable[line][job] or job in seen:
            continue
        seen.add(job)
        lines[line].append(job)
        if op.campaign is not None and op.campaign != casts.get(op.line):
            opens[job] = casts.get(op.line) is not None
            casts[op.line] = op.campaign
    return Lineup(lines, opens)


def schedule_of(problem: Casting, case: Case, layout: Layout) -> Schedule:
    operations: list[Operation] = []
    activities: list[Activity] = []
    for number, line in enumerate(problem.settings.lines):
        origin = origin_of(problem, line)
        its = list(_operations(problem, line, origin, layout, number))
        operations += its
        activities += _setups(problem, origin, its)
    absent = np.flatnonzero(layout.where[:, 0] == ABSENT).tolist()
    unplanned = {problem.jobs[job].id: _reason(problem, case, job) for job in absent}
    return problem.schedule(operations, activities, unplanned)


def _operations(
    problem: Casting, line: Caster, origin: Origin, layout: Layout, number: int
) -> Iterator[Operation]:
    taken = {op.campaign for op in problem.past.by_line.get(line.name, ())}
    names = (name for n in count(1) if (name := new_campaign(line.name, n)) not in taken)
    row, cast = layout.row(number), origin.cast
    columns = (row[field].tolist() for field in ("job", "opens", "start", "end", "line_ready"))
    for index, opens, start, end, line_ready in zip(*columns, strict=True):
        job, cast = problem.jobs[index], next(names) if opens else cast
        yield Operation(job.id, problem.stage, line.name, start, end, line_ready, float(job.ready), cast)


def _setups(problem: Casting, origin: Origin, operations: list[Operation]) -> Iterator[Activity]:
    """Each as early as it can be. What has begun is not listed again."""
    settings, family, since, cast = problem.settings, origin.family, origin.free_at, origin.cast
    prepared = problem.specs[str(origin.prepared.order)] if origin.prepared else None
    for number, op in enumerate(operations):
        own = problem.specs[op.order].family
        change, first = settings.changeover(family, own), number == 0
        if settings.turnaround and op.campaign != cast and (change.forbidden or not (first and origin.fresh)):
            kind, minutes, begun = "turnaround", settings.turnaround.minutes, origin.turned is not None
        else:
            kind, minutes, begun = "changeover", change.minutes, bool(prepared and prepared.family == own)
        if minutes > 0 and not (first and begun):
            yield Activity(problem.stage, op.line, kind, float(since), since + float(minutes), op.order)
        family, since, cast = own, op.end, op.campaign


def _reason(problem: Casting, case: Case, job: int) -> str:
    if not np.isfinite(case.minutes[:, job]).any():
        return f"no line of {problem.stage} can run it"
    family = problem.jobs[job].spec.family
    return f"no place was found at {problem.stage} where family {family} needs no forbidden changeover"
