"""Where the past has left a mill: which roll sets can go on, and which is mounted."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from millwise.plant.schedule import Operation
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.common.problem import Problem

MillProblem = Problem[Settings, Coil]


class OpenSet(NamedTuple):
    """The latest roll set of one kind. One that cannot go on has infinite wear."""

    campaign: str | None = None
    wear_min: float = math.inf
    last: Coil | None = None
    same_width: int = 0
    """Its passes of the last one's width."""


class MillState(NamedTuple):
    free_at: float
    mounted: str | None
    """The kind of set in the mill; `None` if the next pass needs no roll change, whatever its set."""
    rough: OpenSet
    finish: OpenSet


def mill_state(problem: MillProblem, line: str) -> MillState:
    state = problem.line_state(line)
    if not state.begun:
        return MillState(state.free_at, None, OpenSet(), OpenSet())
    rough, finish = (_open_set(problem, state.begun, kind) for kind in ("rough", "finish"))
    if change := state.whole_setup("roll_change", problem.settings.roll_change_min):
        return MillState(max(state.free_at, change.end), None, rough, finish)
    return MillState(state.free_at, str(state.begun[-1].details.get("step")), rough, finish)


def _open_set(problem: MillProblem, begun: Sequence[Operation], kind: str) -> OpenSet:
    name = next((op.campaign for op in reversed(begun) if op.details.get("step") == kind), None)
    if name is None:
        return OpenSet()
    passes = [op for op in begun if op.campaign == name]
    of_its_kind = [op for op in begun if op.details.get("step") == kind]
    widths = [problem.specs[op.order].width_mm for op in passes]
    rises = kind == "finish" and any(b > a for a, b in pairwise(widths))
    if rises or passes != of_its_kind[-len(passes) :]:
        return OpenSet(name)
    wear = sum(problem.settings.steps(problem.specs[op.order])[op.number].minutes for op in passes)
    return OpenSet(name, wear, problem.specs[passes[-1].order], widths.count(widths[-1]))
