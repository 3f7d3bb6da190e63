"""The part of a problem that every kernel reads: the jobs' prices, their links and the calendars.

Lines are numbered as in `settings.resources`, and jobs as in `problem.jobs`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from millwise.plant.calendar import PAUSED
from millwise.plant.timeline import EPS
from millwise.search.jit import Flags, Floats, Records, inline, part
from millwise.stages.common.problem import PIN_PRICE, Link, Problem

NEXT = -1
"""Stands for the job before the first one that is still to run on a line."""

_PRICES = ("ready", "due", "late_per_min", "late_cost", "early_per_min", "needed_by", "need_per_min", "tail")
JOB = np.dtype([*((name, np.float64) for name in _PRICES), ("pinned", np.bool_)], align=True)
LINK = np.dtype(
    [("price", np.float64), ("line", np.int32), ("after", np.int32), ("opens", np.bool_)], align=True
)
_FIT = EPS / 10  # an operation may reach this far into a stop


def job_records(problem: Problem[Any, Any]) -> Records:
    """A `JOB` record for each job, with the fields of `Job` from `ready` on."""
    return np.array([job[3:] for job in problem.jobs], dtype=JOB)


def link_records(problem: Problem[Any, Any], keys: Sequence[tuple[str, int]] | None = None) -> Records:
    """A `LINK` record for each (order, number) in `keys`; by default, for each job's only operation."""
    keys = [(job.id, 0) for job in problem.jobs] if keys is None else keys
    if not problem.links:
        return np.zeros(len(keys), dtype=LINK)
    lines: Mapping[str, int] = {name: n for n, name in enumerate(problem.settings.resources)}

    def record(link: Link | None) -> tuple[float, int, int, bool]:
        if link is None:
            return 0.0, 0, NEXT, False
        return (
            link.price,
            lines[link.line],
            NEXT if link.after is None else problem.index[link.after],
            link.opens,
        )

    return np.array([record(problem.links.get(key)) for key in keys], dtype=LINK)


def allowed_lines(problem: Problem[Any, Any]) -> Flags:
    """`[job, line]` says whether the job may use the line."""
    names = problem.settings.resources
    rows = {lines: [name in lines for name in names] for lines in {job.lines for job in problem.jobs}}
    return np.array([rows[job.lines] for job in problem.jobs], dtype=np.bool_).reshape(-1, len(names))


def calendar_array(problem: Problem[Any, Any]) -> Floats:
    """`[line, 0]` is (first start, last end, count) of the spans to come, and `[line, k]` the k-th span."""
    spans = [list(problem.calendars[line].between(problem.now)) for line in problem.settings.resources]
    array = np.full((len(spans), 1 + max(map(len, spans)), 3), np.inf)
    for line, its in enumerate(spans):
        array[line, 0] = (its[0].start, its[-1].end, len(its)) if its else (np.inf, -np.inf, 0)
        array[line, 1 : 1 + len(its)] = np.reshape(its, (-1, 3))
    return array


@inline
def place(calendar: Floats, line: int, earliest: float, minutes: float) -> tuple[float, float]:
    """The first start and end, from `earliest`, of an operation, as `Calendar.place` gives them."""
    if earliest >= calendar[line, 0, 1] or earliest + minutes <= calendar[line, 0, 0]:
        return earliest, earliest + minutes
    return _place_among_spans(calendar, line, earliest, minutes)


@inline
def span_after(calendar: Floats, line: int, time: float) -> int:
    """The first span that ends after this time, or else the last one."""
    low, high = 1, int(calendar[line, 0, 2])
    while low < high:
        middle = (low + high) // 2
        if calendar[line, middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@part
def _place_among_spans(calendar: Floats, line: int, start: float, minutes: float) -> tuple[float, float]:
    reached, left = start, minutes
    for k in range(span_after(calendar, line, start), int(calendar[line, 0, 2]) + 1):
        since, until, factor = max(reached, calendar[line, k, 0]), calendar[line, k, 1], calendar[line, k, 2]
        if factor == PAUSED and since < start + EPS:
            start, reached = until, until
            continue
        if reached + left <= since + _FIT:
            break
        if factor == np.inf:
            start, reached, left = until, until, minutes
            continue
        left -= since - reached
        if left * factor <= until - since:
            return start, since + left * factor
        reached, left = until, left - (until - since) / factor
    return start, reached + left


@inline
def latest_start(calendar: Floats, line: int, start: float, minutes: float, may_pause: bool) -> float:
    """The latest start that ends by `start + minutes` and meets no span but, with `may_pause`, pauses."""
    end = start + minutes
    for k in range(int(calendar[line, 0, 2]), 0, -1):
        since, until = calendar[line, k, 0], calendar[line, k, 1]
        if until <= start:
            break
        if not may_pause or calendar[line, k, 2] != PAUSED:
            start = min(start, since - minutes)
        elif until <= start + _FIT:
            return float(until)
        elif since < end:
            start -= min(until, end) - since
    return start


@inline
def job_cost(job: Any, start: float, end: float) -> float:
    """What a `JOB` costs if it runs from `start` to `end`. The service level and makespan come on top."""
    cost: float = 0.0
    if end > job.due + EPS:
        cost = job.late_cost + job.late_per_min * (end - job.due)
    elif job.early_per_min > 0 and end < job.due:
        cost = job.early_per_min * (job.due - end)
    if end > job.needed_by:
        cost += job.need_per_min * (end - job.needed_by)
    if job.pinned and start > job.ready + EPS:
        cost += PIN_PRICE * (start - job.ready)
    return cost


@inline
def link_cost(link: Any, line: int, after: int, opens: bool) -> float:
    """A `LINK`'s price, unless it keeps its line, the job before it and its role in the campaign."""
    return 0.0 if link.after == after and link.line == line and link.opens == opens else link.price
