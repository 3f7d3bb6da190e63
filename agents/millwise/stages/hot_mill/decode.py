"""Turns a valid layout into a schedule: times, roll changes, names and width groups."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import NO_DETAILS, Activity, Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.stages.common.naming import new_campaign
from millwise.stages.hot_mill.arrays import WEAR_SLACK_KM, Case
from millwise.stages.hot_mill.layout import Block, best_layout, load, yard_of
from millwise.stages.hot_mill.model import Settings, Slab
from millwise.stages.hot_mill.past import Group, HotProblem
from millwise.stages.hot_mill.records import NOW, State


def decode(case: Case, state: State) -> Schedule:
    """The state's best sequence, which becomes its current one."""
    problem, mill = case.problem, case.mill
    layout = best_layout(mill, state)
    load(mill, state, layout)
    times = state.times[state.position[: len(problem.jobs)]]
    spans = list(zip(times["start"].tolist(), times["end"].tolist(), strict=True))
    if any(job.early_per_min for job in problem.jobs):
        makespan = float(state.scores["makespan"][NOW]) if problem.makespan_per_min else math.inf
        for line, blocks in zip(problem.settings.resources, layout, strict=True):
            _hold_back(problem, problem.calendars[line], blocks, spans, makespan)
    operations: list[Operation] = []
    activities: list[Activity] = []
    for number, blocks in enumerate(layout):
        _write_line(case, number, blocks, spans, operations, activities)
    unplanned = {problem.jobs[job].id: _reason(problem.settings) for job in yard_of(state)}
    return problem.schedule(operations, activities, unplanned)


def _reason(settings: Settings) -> str:
    return (
        f"fits no block of {settings.kind}, and a new block needs {settings.break_in_slabs} slabs"
        " marked break_in, of which too few are left"
    )


def _write_line(
    case: Case,
    number: int,
    blocks: Sequence[Block],
    spans: Sequence[tuple[float, float]],
    operations: list[Operation],
    activities: list[Activity],
) -> None:
    problem, start = case.problem, case.starts[number]
    stage, line, change_min = (
        problem.stage,
        problem.settings.resources[number],
        problem.settings.roll_change.minutes,
    )
    taken = {op.campaign for op in problem.past.by_line.get(line, ())}
    names = (name for n in range(1, len(blocks) + len(taken)) if (name := new_campaign(line, n)) not in taken)
    free_at, fresh_at, needs_change = start[:3]
    for n, block in enumerate(blocks):
        if not block:
            continue
        jobs = [problem.jobs[job] for job in block]
        campaign, rolled, group = (
            (next(names), 0, Group()) if n else (start.campaign, len(start.slabs), start.group)
        )
        if n and needs_change:
            activities.append(Activity(stage, line, "roll_change", free_at, fresh_at, jobs[0].id))
        free_at = fresh_at if n else free_at
        groups = _group_numbers(problem.settings, [job.spec for job in jobs], rolled, group)
        for index, job, its in zip(block, jobs, groups, strict=True):
            begin, end = spans[index]
            details = NO_DETAILS if its is None else {"group": its}
            operations.append(
                Operation(job.id, stage, line, begin, end, free_at, job.ready, campaign, details)
            )
            free_at = end
        fresh_at, needs_change = free_at + change_min, change_min > 0


def _group_numbers(settings: Settings, slabs: Sequence[Slab], rolled: int, group: Group) -> list[int | None]:
    """Numbers the body's width groups, each as large as the rules allow. Break-in slabs have none."""
    if settings.width_rule != "groups":
        return [None] * len(slabs)
    lead = min(len(slabs), max(0, settings.break_in_slabs - rolled))
    numbers: list[int | None] = [None] * lead
    number, top_mm, bottom_mm, wear_km, _ = group
    if rolled <= settings.break_in_slabs:
        wear_km = math.inf
    for size, widest, narrowest, its_km in _finest_groups(slabs[lead:]):
        top_mm, bottom_mm, wear_km = max(top_mm, widest), min(bottom_mm, narrowest), wear_km + its_km
        if (
            top_mm - bottom_mm > settings.group_span_mm
            or wear_km > settings.group_wear_km + 2 * WEAR_SLACK_KM
        ):
            number, top_mm, bottom_mm, wear_km = number + 1, widest, narrowest, its_km
        numbers += [number] * size
    return numbers


def _finest_groups(body: Sequence[Slab]) -> Iterator[tuple[int, float, float, float]]:
    """The size, widest and narrowest slab and wear of each stretch after which no slab is wider."""
    widths = [slab.width_mm for slab in body]
    widest_from = [*accumulate(reversed(widths), max, initial=0.0)][::-1]
    first, narrowest, wear_km = 0, math.inf, 0.0
    for at, slab in enumerate(body):
        narrowest, wear_km = min(narrowest, widths[at]), wear_km + slab.wear_km
        if narrowest >= widest_from[at + 1]:
            yield at + 1 - first, widest_from[first], narrowest, wear_km
            first, narrowest, wear_km = at + 1, math.inf, 0.0


def _hold_back(
    problem: HotProblem,
    calendar: Calendar,
    blocks: Sequence[Block],
    spans: list[tuple[float, float]],
    makespan: float,
) -> None:
    """Moves slabs later, from the last one back, as far as that makes nothing late or later than it is."""
    latest = math.inf
    for block in reversed(blocks):
        for index in reversed(block):
            job = problem.jobs[index]
            end = min(latest, job.due, job.needed_by, makespan - job.tail)
            if not job.pinned and spans[index][1] + EPS < end < math.inf:
                spans[index] = max(spans[index], _ending_by(calendar, spans[index][0], end, job.spec.minutes))
            latest = spans[index][0]
        latest -= problem.settings.roll_change.minutes


def _ending_by(calendar: Calendar, earliest: float, end: float, minutes: float) -> tuple[float, float]:
    """A late span for the work that is over by `end`, clear of the stops and slow times in its way."""
    if calendar.pauses:
        return calendar.place(calendar.latest_start(earliest, end, minutes), minutes)
    for span in reversed(list(calendar.between(earliest, end))):
        if span.end <= end - minutes:
            break
        if span.factor < math.inf and span.start <= end - minutes * span.factor and span.end >= end:
            return end - minutes * span.factor, end
        end = span.start
    return end - minutes, end
