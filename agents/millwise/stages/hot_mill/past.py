"""What the past leaves on a line: a block that can go on, or rolls that must be changed."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from millwise.plant.schedule import Operation
from millwise.stages.common.problem import Problem
from millwise.stages.hot_mill.model import Settings, Slab

HotProblem = Problem[Settings, Slab]


class Group(NamedTuple):
    """A width group. The default is the state before a block's first group."""

    number: int = 0
    top_mm: float = -math.inf
    bottom_mm: float = math.inf
    wear_km: float = 0.0
    ceiling_mm: float = math.inf
    """The narrowest slab of the groups before it."""


class LineStart(NamedTuple):
    free_at: float
    """When the open block can go on, or a roll change begin."""
    fresh_at: float
    """When a new block can begin."""
    needs_change: bool
    """Whether a roll change is still to be planned before a new block."""
    campaign: str | None = None
    slabs: Sequence[Slab] = ()
    """The open block so far. Empty if there is none, or if it cannot go on."""
    group: Group = Group()


def line_start(problem: HotProblem, line: str) -> LineStart:
    state, minutes = problem.line_state(line), problem.settings.roll_change.minutes
    if not state.begun:
        return LineStart(state.free_at, state.free_at, False)
    if change := state.whole_setup("roll_change", minutes):
        return LineStart(state.free_at, max(state.free_at, change.end), False)
    closed, block = LineStart(state.free_at, state.free_at + minutes, minutes > 0), state.campaign
    if not block or any(setup.kind == "roll_change" for setup in state.setups):
        return closed
    slabs, lead = [problem.specs[op.order] for op in block], problem.settings.break_in_slabs
    if not _can_go_on(problem.settings, slabs):
        return closed
    return closed._replace(
        campaign=block[0].campaign, slabs=slabs, group=_last_group(block[lead:], slabs[lead:])
    )


def _can_go_on(settings: Settings, slabs: Sequence[Slab]) -> bool:
    body = slabs[settings.break_in_slabs :]
    types = {slab.block_type for slab in body if slab.block_type}
    names = {slab.block for slab in body} | {slab.block for slab in slabs if slab.block}
    return len(types) <= 1 and len(names) <= 1 and sum(s.wear_km for s in slabs) <= settings.block_wear_km


def _last_group(body: Sequence[Operation], slabs: Sequence[Slab]) -> Group:
    """The group that new slabs may join. One that is out of order is given as full, so that none does."""
    if not body:
        return Group()
    numbers = [op.details.get("group") for op in body]
    size = len(list(takewhile(lambda number: number == numbers[-1], reversed(numbers))))
    widths = [slab.width_mm for slab in slabs]
    highest = max((number for number in numbers[:-size] if isinstance(number, int)), default=0)
    ceiling_mm, top_mm = min(widths[:-size], default=math.inf), max(widths[-size:])
    if not isinstance(numbers[-1], int) or numbers[-1] <= highest or top_mm > ceiling_mm:
        last = numbers[-1] if isinstance(numbers[-1], int) else 0
        return Group(max(highest, last), top_mm, min(widths), math.inf)
    return Group(numbers[-1], top_mm, min(widths), sum(slab.wear_km for slab in slabs[-size:]), ceiling_mm)
