"""Gives new jobs their places, and moves those that a disturbance has displaced."""

from itertools import chain

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import NO_SLAB, Case, Shop
from millwise.stages.caster.baseline import rule_of_thumb
from millwise.stages.caster.kernel import most_placed, place_each, place_with_neighbours, timed, try_moves
from millwise.stages.caster.search import guide_for
from millwise.stages.caster.timing import ABSENT, Lineup, State
from millwise.stages.caster.tour.forbidden import in_forbidden_pairs
from millwise.stages.common.prices import off_pin, wanted_by
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import GAIN

_JOBS_WITH_NEIGHBOURS = 4
_DESCENT_MOVES = 2_500


def repaired(case: Case, state: State, wanted: Wanted) -> State:
    shop, was = case.shop, np.nan_to_num(wanted.starts, nan=-np.inf)
    starts = _starts(state)
    pins = missed_pins(shop, state)
    displaced = np.flatnonzero(starts > was + EPS)
    if not len(displaced) and not pins:
        return state
    held_up = _held_up(shop, was, case.problem.now)
    state = _out_of_the_way(case, state, held_up[: most_placed(shop) // 4])
    place_each(shop, state, pins[: most_placed(shop) // 4])
    worst_hit = [*pins, *held_up[:2], *_first_displaced(state, was)]
    for job in worst_hit[: min(_JOBS_WITH_NEIGHBOURS, most_placed(shop) // 8)]:
        place_with_neighbours(shop, state, job)
    return _descend(shop, state, sorted({*displaced.tolist(), *pins}))


def with_jobs(case: Case, lineup: Lineup, jobs: list[int]) -> State:
    """Adds the jobs at the ends of the lines, then moves as many as time allows to their best places."""
    shop = case.shop
    if case.parts:
        lineup = _gathered(case, lineup)
        jobs = sorted(set(jobs).difference(*lineup.lines))
    if not jobs:
        return timed(shop, lineup)
    added = rule_of_thumb(case, jobs)
    state = timed(shop, lineup.then(added))
    wanted = np.where(shop.jobs["pinned"], -np.inf, wanted_by(shop.jobs))
    urgent_first = sorted(jobs, key=wanted.tolist().__getitem__)
    if case.parts:
        urgent_first = [job for job in urgent_first if shop.slabs["follows"][job] == NO_SLAB]
    chosen = urgent_first[: most_placed(shop) // 4]
    place_each(shop, state, chosen)
    if len(jobs) > 1:  # like slabs that came together may pay for a changeover only together
        for job in chosen[:: 1 + len(chosen) // 3]:
            place_with_neighbours(shop, state, job)
    return state


def _gathered(case: Case, lineup: Lineup) -> Lineup:
    """Each part of a given cast stands whole where the first of its jobs did, or where it goes on."""
    placed, lines = set(chain(*lineup.lines)), [list[int]() for _ in lineup.lines]
    stands_for: dict[int, list[int]] = {job: [] for part in case.parts for job in part.jobs}
    for part in case.parts:
        if part.goes_on:
            lines[case.line_numbers[min(part.lines)]] += part.jobs
        elif present := [job for job in part.jobs if job in placed]:
            stands_for[present[0]] = part.jobs
    for line, jobs in zip(lines, lineup.lines, strict=True):
        line += chain.from_iterable(stands_for.get(job, (job,)) for job in jobs)
    return Lineup(lines, lineup.opens)


def _starts(state: State) -> Floats:
    """By job; minus infinity for one that is not planned."""
    line, k = state.where.T
    return np.where(line == ABSENT, -np.inf, state.slots["start"][line, k])


def missed_pins(shop: Shop, state: State) -> list[int]:
    return list(np.flatnonzero(off_pin(shop.jobs, _starts(state))).tolist())


def _held_up(shop: Shop, was: Floats, now: float) -> list[int]:
    """The jobs whose material now comes after their old start, the longest delay first."""
    delays = np.where(was > -np.inf, shop.jobs["ready"] - np.maximum(was, now), 0.0)
    jobs: list[int] = np.argsort(-delays, kind="stable")[: np.count_nonzero(delays > EPS)].tolist()
    return jobs


def _out_of_the_way(case: Case, state: State, jobs: list[int]) -> State:
    """Takes the jobs out together, since each would hold up the line as long as any other stayed."""
    if not jobs:
        return state
    jobs = [*jobs, *(job for part in case.parts if not set(jobs).isdisjoint(part.jobs) for job in part.jobs)]
    moved = with_jobs(case, state.best().without(set(jobs)), jobs)
    return moved if moved.value < state.value - GAIN and not in_forbidden_pairs(case.shop, moved) else state


def _first_displaced(state: State, was: Floats) -> list[int]:
    """The jobs at which a line's delay grows, the greatest growth first."""
    steps: list[tuple[float, int]] = []
    for line in range(len(state.counts)):
        row = state.row(line)
        row = row[was[row["job"]] > -np.inf]
        growth = np.diff(row["start"] - was[row["job"]], prepend=0.0)
        steps += zip((-growth[growth > EPS]).tolist(), row["job"][growth > EPS].tolist(), strict=True)
    return [job for _, job in sorted(steps)]


def _descend(shop: Shop, state: State, displaced: list[int]) -> State:
    jobs, rng = list(chain(*state.best().lines)), new_rng(0)
    try_moves(shop, state, guide_for(shop, displaced, jobs), rng, _DESCENT_MOVES, 0.0)
    if pins := missed_pins(shop, state):
        try_moves(shop, state, guide_for(shop, pins, jobs), rng, _DESCENT_MOVES, 0.0)
    return state
