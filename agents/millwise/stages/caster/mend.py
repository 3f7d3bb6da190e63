"""Makes an old schedule fit the problem as it now stands."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.baseline import rule_of_thumb
from millwise.stages.caster.decode import lineup_of
from millwise.stages.caster.forbidden import tangled, with_those_that_fit, without_forbidden_pairs
from millwise.stages.caster.guide import guide_for
from millwise.stages.caster.kernel import GAIN, anneal, lay_out
from millwise.stages.caster.layout import ABSENT, Layout, Lineup
from millwise.stages.caster.origin import Casting
from millwise.stages.caster.placing import most_placed, place_each, place_with_company

_JOBS_WITH_COMPANY = 4
_DESCENT_MOVES = 2_500


def built(problem: Casting, case: Case) -> Layout:
    layout = lay_out(case, rule_of_thumb(problem, case, _runnable(case, range(len(case.jobs)))))
    layout = without_forbidden_pairs(case, layout)
    place_each(case, layout, _missed_pins(case, layout)[: most_placed(case)])
    return layout


def followed(problem: Casting, case: Case, wanted: Schedule, *, retry: bool = False) -> Layout:
    """Jobs that `wanted` gave up on only take a place that is free, unless `retry` says to make one."""
    lineup = lineup_of(problem, case, wanted)
    present = set(chain(*lineup.lines))
    missing = _runnable(case, [job for job in range(len(case.jobs)) if job not in present])
    given_up = [] if retry or case.casts else [j for j in missing if problem.jobs[j].id in wanted.unplanned]
    new = sorted(set(missing) - set(given_up))
    if new and not present and not given_up:
        return built(problem, case)
    layout = _with_jobs(problem, case, lineup, new)
    return with_those_that_fit(case, without_forbidden_pairs(case, layout), given_up)


def repaired(problem: Casting, case: Case, previous: Schedule) -> Layout:
    layout = followed(problem, case, previous)
    was = np.full(len(case.jobs), -np.inf)
    for op in problem.to_come(previous):
        was[problem.index[op.order]] = op.start
    starts = _starts(layout)
    pins = _missed_pins(case, layout)
    displaced = np.flatnonzero(starts > was + EPS)
    if not len(displaced) and not pins:
        return layout
    held_up = _held_up(case, was, problem.now)
    layout = _out_of_the_way(problem, case, layout, held_up[: most_placed(case) // 4])
    place_each(case, layout, pins[: most_placed(case) // 4])
    worst_hit = [*pins, *held_up[:2], *_first_displaced(layout, was)]
    for job in worst_hit[: min(_JOBS_WITH_COMPANY, most_placed(case) // 8)]:
        place_with_company(case, layout, job)
    return _descend(case, layout, sorted({*displaced.tolist(), *pins}))


def _runnable(case: Case, jobs: Iterable[int]) -> list[int]:
    lines = np.isfinite(case.minutes).sum(axis=0).tolist()
    return [job for job in jobs if lines[job]]


def _with_jobs(problem: Casting, case: Case, lineup: Lineup, jobs: list[int]) -> Layout:
    """Adds the jobs at the ends of the lines, then moves as many as time allows to their best places."""
    if not jobs:
        return lay_out(case, lineup)
    added = rule_of_thumb(problem, case, jobs)
    layout = lay_out(case, lineup.then(added))
    wanted = np.where(case.jobs["pinned"], -np.inf, np.minimum(case.jobs["due"], case.jobs["needed_by"]))
    urgent_first = sorted(jobs, key=wanted.tolist().__getitem__)
    chosen = urgent_first[: most_placed(case) // 4]
    place_each(case, layout, chosen)
    if len(jobs) > 1:  # like slabs that came together may pay for a changeover only together
        for job in chosen[:: 1 + len(chosen) // 3]:
            place_with_company(case, layout, job)
    return layout


def _starts(layout: Layout) -> Floats:
    """By job; minus infinity for one that is not planned."""
    line, k = layout.where.T
    return np.where(line == ABSENT, -np.inf, layout.slots["start"][line, k])


def _missed_pins(case: Case, layout: Layout) -> list[int]:
    missed: list[int] = np.flatnonzero(
        case.jobs["pinned"] & (_starts(layout) > case.jobs["ready"] + EPS)
    ).tolist()
    return missed


def _held_up(case: Case, was: Floats, now: float) -> list[int]:
    """The jobs whose material now comes after their old start, the longest delay first."""
    delays = np.where(was > -np.inf, case.jobs["ready"] - np.maximum(was, now), 0.0)
    jobs: list[int] = np.argsort(-delays, kind="stable")[: np.count_nonzero(delays > EPS)].tolist()
    return jobs


def _out_of_the_way(problem: Casting, case: Case, layout: Layout, jobs: list[int]) -> Layout:
    """Takes the jobs out together, since each would hold up the line as long as any other stayed."""
    if not jobs:
        return layout
    moved = _with_jobs(problem, case, layout.best().without(set(jobs)), jobs)
    return moved if moved.value < layout.value - GAIN and not tangled(case, moved) else layout


def _first_displaced(layout: Layout, was: Floats) -> list[int]:
    """The jobs at which a line's delay grows, the greatest growth first."""
    steps: list[tuple[float, int]] = []
    for line in range(len(layout.counts)):
        row = layout.row(line)
        row = row[was[row["job"]] > -np.inf]
        growth = np.diff(row["start"] - was[row["job"]], prepend=0.0)
        steps += zip((-growth[growth > EPS]).tolist(), row["job"][growth > EPS].tolist(), strict=True)
    return [job for _, job in sorted(steps)]


def _descend(case: Case, layout: Layout, displaced: list[int]) -> Layout:
    jobs, rng = list(chain(*layout.best().lines)), new_rng(0)
    anneal(case, layout, guide_for(case, displaced, jobs), rng, _DESCENT_MOVES, 0.0)
    if pins := _missed_pins(case, layout):
        anneal(case, layout, guide_for(case, pins, jobs), rng, _DESCENT_MOVES, 0.0)
    return layout
