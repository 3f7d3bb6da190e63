"""Fits work into the lines' calendars, forwards and backwards. Only this module knows their array."""

from typing import Any

import numpy as np

from millwise.plant.calendar import PAUSED
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, inline, part
from millwise.stages.common.problem import Problem

_FIT = EPS / 10  # an operation may reach this far into a stop


def calendar_array(problem: Problem[Any, Any]) -> Floats:
    """`[line, 0]` is (first start, last end, count) of the spans to come, and `[line, k]` the k-th span."""
    spans = [list(problem.calendars[line].between(problem.now)) for line in problem.settings.resources]
    array = np.full((len(spans), 1 + max(map(len, spans)), 3), np.inf)
    for line, own in enumerate(spans):
        array[line, 0] = (own[0].start, own[-1].end, len(own)) if own else (np.inf, -np.inf, 0)
        array[line, 1 : 1 + len(own)] = np.reshape(own, (-1, 3))
    return array


@inline
def place(calendar: Floats, line: int, earliest: float, minutes: float) -> tuple[float, float]:
    """The first start and end, from `earliest`, of an operation, as `Calendar.place` gives them."""
    if earliest >= calendar[line, 0, 1] or earliest + minutes <= calendar[line, 0, 0]:
        return earliest, earliest + minutes
    return _place_among_spans(calendar, line, earliest, minutes)


@inline
def _span_after(calendar: Floats, line: int, time: float) -> int:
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
    for k in range(_span_after(calendar, line, start), int(calendar[line, 0, 2]) + 1):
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


@part
def latest_start(calendar: Floats, line: int, end: float, minutes: float, may_pause: bool) -> float:
    """The last start from which `place` ends by `end`. Unless it `may_pause`, a pause counts as a stop."""
    reached, left = end, minutes
    for k in range(int(calendar[line, 0, 2]), 0, -1):
        since, until, factor = calendar[line, k, 0], min(reached, calendar[line, k, 1]), calendar[line, k, 2]
        if since >= reached:
            continue
        if reached - left >= until - _FIT:
            return float(max(reached - left, until))
        if factor == np.inf or (factor == PAUSED and not may_pause):
            reached, left = since, minutes
            continue
        left -= reached - until
        if left * factor <= until - since:
            return float(until - left * factor)
        reached, left = since, left - (until - since) / factor
    return float(reached - left)


@inline
def has_spans(calendar: Floats, line: int) -> bool:
    return bool(calendar[line, 0, 2] > 0)


@part
def pace(calendar: Floats, line: int, time: float) -> tuple[float, float]:
    """How many times as long work takes at this time, and until when."""
    k = _span_after(calendar, line, time)
    if time >= calendar[line, 0, 1]:
        return 1.0, np.inf
    if time < calendar[line, k, 0]:
        return 1.0, calendar[line, k, 0]
    return calendar[line, k, 2], calendar[line, k, 1]


@part
def paused_minutes(calendar: Floats, line: int, since: float, until: float, awaited: float) -> float:
    """The pauses in this time that begin before the moment `awaited`, which each of them puts off."""
    paused = 0.0
    for k in range(_span_after(calendar, line, since), int(calendar[line, 0, 2]) + 1):
        begins, ends = max(since, calendar[line, k, 0]), min(until, calendar[line, k, 1])
        if begins >= min(until, awaited + paused - EPS / 2):
            break
        if calendar[line, k, 2] == PAUSED:
            paused += max(0.0, ends - begins)
    return paused
