"""Chooses break-in slabs anew. Small lots that are a detour in a body cost least at a block's head.

That takes three places at once (new slabs in, old ones to wherever they fit), which no exchange does.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Floats, Ints
from millwise.stages.hot_mill.arcs import points_cost
from millwise.stages.hot_mill.layout import Block, best_layout, load, place_yard
from millwise.stages.hot_mill.records import NOW, Mill, State

_TRIES = 24  # for each block
_MOST_LOTS = 60


class _Lots(NamedTuple):
    """Runs of marked twins in bodies, narrow to wide."""

    first: Ints
    size: Ints
    detour: Floats
    """What the body saves if the whole run leaves it."""


def choose_break_in(mill: Mill, state: State, budget: Budget, chance: np.random.Generator) -> None:
    """Tries other break-in slabs for each block of the best sequence, and ends on the best sequence."""
    countdown, lead, layout = budget.start(), int(mill.rules["lead"][0]), best_layout(mill, state)
    places = [(line, n) for line, blocks in enumerate(layout) for n in range(1, len(blocks))]
    tries = _TRIES * len(places) if budget.moves is None else min(_TRIES * len(places), budget.moves // 2000)
    for attempt in range(tries):
        line, n = places[attempt % len(places)]
        if countdown.over:
            break
        if n >= len(layout[line]) or len(layout[line][n]) <= lead:
            continue
        load(mill, state, layout)
        block = layout[line][n]
        chosen = _cheapest_lead(mill, state, _marked_lots(mill, state, block[0], chance), block[lead])
        if len(chosen) == lead:
            gone = {*chosen, *block[:lead]}
            trial = [[[job for job in its if job not in gone] for its in blocks] for blocks in layout]
            trial[line][n] = chosen + trial[line][n]
            load(mill, state, trial)
            place_yard(mill, state)
            layout = best_layout(mill, state)
    load(mill, state, layout)


def _marked_lots(mill: Mill, state: State, opener: int, chance: np.random.Generator) -> _Lots:
    """A random half of those that could be rolled when `opener` is, so that each try differs."""
    size = state.scores["size"][NOW]
    slabs, rows = mill.slabs[state.sequence[:size]], state.rows[:size]
    usable = slabs["marked"] & (rows["count"] > mill.rules["lead"][0]) & (slabs["twins"] >= 0)
    usable &= slabs["owner"] == mill.slabs["owner"][opener]
    if mill.rules["timed"][0]:
        jobs = mill.jobs[np.minimum(state.sequence[:size], len(mill.jobs) - 1)]
        moment = state.times["start"][state.position[opener]]
        usable &= (jobs["ready"] <= moment) & (jobs["due"] >= moment)
    edges = np.flatnonzero(np.diff(np.where(usable, slabs["twins"], -1))) + 1
    runs = chance.permutation(np.flatnonzero(usable[edges[:-1]]))
    runs = runs[: min(_MOST_LOTS, (len(runs) + 1) // 2)]
    runs = runs[np.argsort(slabs["width"][edges[runs]], kind="stable")]
    first, end = edges[runs], edges[runs + 1]
    closing = np.where(slabs["twins"][end] < 0, 0.0, points_cost(mill, slabs[first - 1], slabs[end]))
    return _Lots(first, end - first, rows["cost"][first] + rows["cost"][end] - closing)


def _cheapest_lead(mill: Mill, state: State, lots: _Lots, body: int) -> Block:
    """A shortest path over the lots, backwards from the body's first slab."""
    lead, count, slabs = int(mill.rules["lead"][0]), len(lots.first), mill.slabs[state.sequence[lots.first]]
    if not count:
        return []
    steps = points_cost(mill, slabs[:, None], slabs[None, :]) + np.where(np.tri(count), np.inf, 0.0)
    # entry[k]: the least cost of going on from each lot with k more break-in slabs, and the next lot.
    entry = [(points_cost(mill, slabs, mill.slabs[[body]]), np.zeros(count, np.int64))]
    takes = [np.zeros(count, np.int64)]
    for slots in range(1, lead + 1):
        taken = np.arange(1, slots + 1)[:, None]
        costs = np.array([entry[slots - k][0] for k in range(1, slots + 1)])
        costs = np.where(taken > lots.size, np.inf, costs - lots.detour * (taken == lots.size))
        least, onward = costs.min(axis=0), steps + costs.min(axis=0)
        takes.append(costs.argmin(axis=0) + 1)
        entry.append((onward.min(axis=1), onward.argmin(axis=1)))
    chosen: Block = []
    lot = int(least.argmin())
    while np.isfinite(least.min()) and len(chosen) < lead:
        chosen += state.sequence[lots.first[lot] :][: takes[lead - len(chosen)][lot]].tolist()
        lot = int(entry[lead - len(chosen)][1][lot])
    return chosen
