"""Where the past has left a line, as far as the next order is concerned."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS
from millwise.stages.caster.model import Caster, Settings, Slab
from millwise.stages.common.problem import Problem

Casting = Problem[Settings, Slab]


class Origin(NamedTuple):
    last: Slab
    """What it ran last."""
    fresh: bool
    """Nothing has run on the line yet."""
    cast: str | None
    """The cast that may go on, if there is one."""
    load_t: float
    """What that cast weighs; infinite if there is none."""
    ended_at: float
    """The end of the last order, or now while the next report is awaited."""
    free_at: float
    """When new setup work may start."""
    prepared: Activity | None
    """A changeover that has begun, and serves any order like its own."""
    turned: Activity | None
    """A turnaround that has begun."""
    heat: int
    """The highest number of a heat in that cast, or 0."""
    heat_t: float
    """What the heat of that number weighs, if more can join it; else infinite."""


def origin_of(problem: Casting, line: Caster) -> Origin:
    state, turnaround = problem.line_state(line.name), problem.settings.turnaround
    begun, setups, ended_at = state.begun, state.real_setups, max(0.0, state.ended_at)
    last = problem.specs[begun[-1].order] if begun else line.current
    turning = any(activity.kind == "turnaround" for activity in setups)
    cast = state.campaign if turnaround and not turning and begun and begun[-1].end >= ended_at - EPS else []
    if cast and _has_frozen(problem, cast[-1]):
        cast = []
    turned = state.whole_setup("turnaround", turnaround.minutes) if turnaround else None
    prepared = setups[-1] if setups and _is_whole_changeover(problem, last, setups[-1]) else None
    if line.name in problem.awaited:
        ended_at = max(ended_at, problem.now)
        prepared = prepared and prepared._replace(end=max(prepared.end, problem.now))
    return Origin(
        last,
        not begun,
        cast[0].campaign if cast else None,
        sum(problem.specs[op.order].weight_t or 0.0 for op in cast) if cast else math.inf,
        ended_at,
        max([state.free_at, *(activity.end for activity in setups)]),
        prepared,
        turned if setups and turned is setups[-1] else None,
        *_last_heat(problem, cast),
    )


def _has_frozen(problem: Casting, op: Operation) -> bool:
    limit_min = problem.settings.max_stand_min
    return limit_min is not None and problem.calendars[op.line].stopped(op.start, op.end) > limit_min


def _last_heat(problem: Casting, cast: Sequence[Operation]) -> tuple[int, float]:
    if not (cast and problem.settings.heat):
        return 0, math.inf
    number = max((heat for op in cast if isinstance(heat := op.details.get("heat"), int)), default=0)
    family, weight_t = problem.specs[cast[-1].order].family, 0.0
    for op in reversed(cast):
        if op.details.get("heat") != number or problem.specs[op.order].family != family:
            break
        weight_t += problem.specs[op.order].weight_t or 0.0
    return number, weight_t or math.inf


def _is_whole_changeover(problem: Casting, last: Slab, activity: Activity) -> bool:
    slab = problem.specs.get(activity.order or "")
    if activity.kind != "changeover" or slab is None:
        return False
    return activity.end - activity.start >= problem.settings.between(last, slab).minutes - EPS
