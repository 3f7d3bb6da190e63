"""Where the past has left a line, as far as the next order is concerned."""

import math
from typing import NamedTuple

from millwise.plant.schedule import Activity
from millwise.plant.timeline import EPS
from millwise.stages.caster.model import Caster, Settings, Slab
from millwise.stages.common.problem import Problem

Casting = Problem[Settings, Slab]


class Origin(NamedTuple):
    family: str | None
    width_mm: float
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
    """A changeover that has begun, and serves any order of its order's family."""
    turned: Activity | None
    """A turnaround that has begun."""
    given: bool
    """The last order was of a given cast, which no other may join."""


def origin_of(problem: Casting, line: Caster) -> Origin:
    state, turnaround = problem.line_state(line.name), problem.settings.turnaround
    begun, setups, ended_at = state.begun, state.real_setups, max(0.0, state.ended_at)
    last = problem.specs[begun[-1].order] if begun else None
    family = last.family if last else line.current_family
    turning = any(activity.kind == "turnaround" for activity in setups)
    cast = state.campaign if turnaround and not turning and begun and begun[-1].end >= ended_at - EPS else []
    turned = state.whole_setup("turnaround", turnaround.minutes) if turnaround else None
    prepared = setups[-1] if setups and _is_whole_changeover(problem, family, setups[-1]) else None
    if line.name in problem.awaited:
        ended_at = max(ended_at, problem.now)
        prepared = prepared and prepared._replace(end=max(prepared.end, problem.now))
    return Origin(
        family,
        (last.width_mm if last else None) or 0.0,
        not begun,
        cast[0].campaign if cast else None,
        sum(problem.specs[op.order].weight_t or 0.0 for op in cast) if cast else math.inf,
        ended_at,
        max([state.free_at, *(activity.end for activity in setups)]),
        prepared,
        turned if setups and turned is setups[-1] else None,
        last is not None and last.cast is not None,
    )


def _is_whole_changeover(problem: Casting, family: str | None, activity: Activity) -> bool:
    slab = problem.specs.get(activity.order or "")
    if activity.kind != "changeover" or slab is None:
        return False
    return activity.end - activity.start >= problem.settings.changeover(family, slab.family).minutes - EPS
