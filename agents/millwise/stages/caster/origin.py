"""Where the past has left a line, as far as the next order is concerned."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from millwise.plant.schedule import Activity, Operation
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


def origin_of(problem: Casting, line: Caster) -> Origin:
    begun, free_at, setups = problem.line_state(line.name)
    last = problem.specs[begun[-1].order] if begun else None
    family = last.family if last else line.current_family
    ended_at = max((op.end for op in begun), default=0.0)
    # Setup work that the last order overran was never really done.
    setups = [activity for activity in setups if activity.start >= ended_at - EPS]
    turnarounds = [activity for activity in setups if activity.kind == "turnaround"]
    cast = [] if turnarounds or not problem.settings.turnaround else _open_cast(begun, ended_at)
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
        max([free_at, *(activity.end for activity in setups)]),
        prepared,
        setups[-1] if setups and _is_whole_turnaround(problem.settings, setups[-1]) else None,
    )


def _open_cast(begun: Sequence[Operation], ended_at: float) -> list[Operation]:
    """The last cast, unless reports have left it nameless, overlapping or in pieces."""
    if not begun or not begun[-1].campaign or begun[-1].end < ended_at - EPS:
        return []
    name = begun[-1].campaign
    cast = list(takewhile(lambda op: op.campaign == name, reversed(begun)))
    return cast if len(cast) == sum(op.campaign == name for op in begun) else []


def _is_whole_changeover(problem: Casting, family: str | None, activity: Activity) -> bool:
    slab = problem.specs.get(activity.order or "")
    if activity.kind != "changeover" or slab is None:
        return False
    return activity.end - activity.start >= problem.settings.changeover(family, slab.family).minutes - EPS


def _is_whole_turnaround(settings: Settings, activity: Activity) -> bool:
    if activity.kind != "turnaround" or settings.turnaround is None:
        return False
    return activity.end - activity.start >= settings.turnaround.minutes - EPS
