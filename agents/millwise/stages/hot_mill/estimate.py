"""A quick, hopeful guess at what an exchange costs, from the joints that it cuts and makes.

It turns down most moves, so that few are priced exactly.
"""

import math
from typing import NamedTuple

from millwise.stages.common.arrays import job_cost, link_cost
from millwise.stages.hot_mill.compiling import inline, part
from millwise.stages.hot_mill.drafts import YARD_PRICE
from millwise.stages.hot_mill.records import CLOSED, Mill, Prices, State
from millwise.stages.hot_mill.rolling import jumps, over_m, takes, transition
from millwise.stages.hot_mill.timing import pushed


class Run(NamedTuple):
    """The slabs at `[begin, end)`, all of one block. An empty run is the gap before `begin`."""

    begin: int
    end: int
    backwards: bool
    """Whether it is turned round when it moves."""


@inline
def joints(mill: Mill, state: State, gap: Run, run: Run, prices: Prices) -> float:
    """The change in points, links and penalties if `run` takes the place of `gap`."""
    rules, sequence, before = mill.rules[0], state.sequence, state.rows[gap.begin - 1]
    length = run.end - run.begin
    if before.line == rules.yard:
        return YARD_PRICE * (length - (gap.end - gap.begin))
    left, right = sequence[gap.begin - 1], sequence[gap.end]
    first = sequence[run.end - 1 if run.backwards else run.begin] if length else right
    last = sequence[run.begin if run.backwards else run.end - 1] if length else left
    if first < rules.roll and not _may_follow(mill, state, gap, first, last):
        return math.inf
    change = _overfill(mill, state, gap, run, prices)
    for joint in range(1 + (length > 0)):
        a, b, count = (last, right, before.count + length) if joint else (left, first, before.count)
        if b < rules.roll:
            change += rules.roll_cost if count == 0 else transition(rules, mill.slabs[a], mill.slabs[b])
            change += link_cost(mill.links[b], before.line, a if a < rules.roll else before.last, count == 0)
            if count > rules.lead:
                change += prices.jump * jumps(rules, mill.slabs[a], mill.slabs[b])
    change -= state.rows[gap.begin].cost + prices.jump * state.rows[gap.begin].jumps
    if gap.end > gap.begin:
        change -= state.rows[gap.end].cost + prices.jump * state.rows[gap.end].jumps
    return float(change)


@inline
def _may_follow(mill: Mill, state: State, gap: Run, first: int, last: int) -> bool:
    """Rules out a run from `first` to `last` that plainly cannot fill the gap."""
    rules, before, slab = mill.rules[0], state.rows[gap.begin - 1], mill.slabs[first]
    if before.count == CLOSED or not takes(slab, before.line):
        return False
    if before.count < rules.lead:
        return bool(slab.marked)
    if last >= rules.roll or before.count == 0 or before.count == rules.lead:
        return True
    if not rules.groups:
        return bool(slab.width <= before.top)
    widens = slab.width > before.ceiling and before.first > 0
    if widens and state.rows[before.first - 1].top - before.bottom > rules.span_mm:
        return False
    narrowest = min(before.bottom, mill.slabs[last].width)
    return bool(max(slab.width - before.bottom, state.rows[gap.end - 1].widest - narrowest) <= rules.span_mm)


@inline
def _overfill(mill: Mill, state: State, gap: Run, run: Run, prices: Prices) -> float:
    rules, rows = mill.rules[0], state.rows
    if rows[gap.begin - 1].head == rows[run.begin - 1].head:
        return 0.0
    old = rows[rows[gap.begin - 1].tail - 1].wear
    new = old + rows[run.end - 1].wear - rows[run.begin - 1].wear
    new -= rows[gap.end - 1].wear - rows[gap.begin - 1].wear
    return math.inf if new > rules.most_km else prices.over_m * (over_m(rules, new) - over_m(rules, old))


@part
def delay(mill: Mill, state: State, gap: Run, run: Run) -> float:
    """The change in job costs if `run` takes the place of `gap`: its own, and by slope those it pushes."""
    free_at, change = state.times[gap.begin - 1].end, 0.0
    for k in range(run.end - run.begin):
        at = run.end - 1 - k if run.backwards else run.begin + k
        node = state.sequence[at]
        start = max(free_at, mill.jobs[node].ready)
        free_at = start + mill.slabs[node].minutes
        change += job_cost(mill.jobs[node], start, free_at) - state.times[at].cost
    return change + pushed(state.times[gap.end], free_at - state.times[gap.end - 1].end)
