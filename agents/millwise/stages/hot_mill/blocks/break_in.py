"""Chooses break-in slabs anew. Small lots that are a detour in a body cost least at a block's head.

That takes three places at once (new slabs in, old ones to wherever they fit), which no exchange does.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Floats, Ints
from millwise.stages.hot_mill.arrays import NOW, Shop, State
from millwise.stages.hot_mill.blocks.layout import Block, best_layout, load, place_yard
from millwise.stages.hot_mill.blocks.rolling import points_cost

_TRIES = 24  # for each block
_MOST_LOTS = 60


class _Lots(NamedTuple):
    """Runs of marked twins in bodies, narrow to wide."""

    first: Ints
    size: Ints
    detour: Floats
    """What the body saves if the whole run leaves it."""


def choose_break_in(shop: Shop, state: State, budget: Budget, random: np.random.Generator) -> None:
    """Tries other break-in slabs for each block of the best sequence, and ends on the best sequence."""
    countdown, lead, layout = budget.start(), int(shop.rules["lead"][0]), best_layout(shop, state)
    places = [(line, n) for line, blocks in enumerate(layout) for n in range(1, len(blocks))]
    tries = _TRIES * len(places) if budget.moves is None else min(_TRIES * len(places), budget.moves // 2000)
    for attempt in range(tries):
        line, n = places[attempt % len(places)]
        if countdown.over:
            break
        if n >= len(layout[line]) or len(layout[line][n]) <= lead:
            continue
        load(shop, state, layout)
        block = layout[line][n]
        chosen = _cheapest_lead(shop, state, _marked_lots(shop, state, block[0], random), block[lead])
        if len(chosen) == lead:
            gone = {*chosen, *block[:lead]}
            trial = [[[job for job in other if job not in gone] for other in blocks] for blocks in layout]
            trial[line][n] = chosen + trial[line][n]
            load(shop, state, trial)
            place_yard(shop, state)
            layout = best_layout(shop, state)
    load(shop, state, layout)


def _marked_lots(shop: Shop, state: State, opener: int, random: np.random.Generator) -> _Lots:
    """A random half of those that could be rolled when `opener` is, so that each try differs."""
    size = state.scores["size"][NOW]
    slabs, rows = shop.slabs[state.sequence[:size]], state.rows[:size]
    usable = slabs["marked"] & (rows["count"] > shop.rules["lead"][0]) & (slabs["twins"] >= 0)
    usable &= slabs["owner"] == shop.slabs["owner"][opener]
    if shop.rules["timed"][0]:
        jobs = shop.jobs[np.minimum(state.sequence[:size], len(shop.jobs) - 1)]
        moment = state.times["start"][state.position[opener]]
        usable &= (jobs["ready"] <= moment) & (jobs["due"] >= moment)
    edges = np.flatnonzero(np.diff(np.where(usable, slabs["twins"], -1))) + 1
    runs = random.permutation(np.flatnonzero(usable[edges[:-1]]))
    runs = runs[: min(_MOST_LOTS, (len(runs) + 1) // 2)]
    runs = runs[np.argsort(slabs["width"][edges[runs]], kind="stable")]
    first, end = edges[runs], edges[runs + 1]
    closing = np.where(slabs["twins"][end] < 0, 0.0, points_cost(shop, slabs[first - 1], slabs[end]))
    return _Lots(first, end - first, rows["cost"][first] + rows["cost"][end] - closing)


def _cheapest_lead(shop: Shop, state: State, lots: _Lots, body: int) -> Block:
    """A shortest path over the lots, backwards from the body's first slab."""
    lead, count, slabs = int(shop.rules["lead"][0]), len(lots.first), shop.slabs[state.sequence[lots.first]]
    if not count:
        return []
    steps = points_cost(shop, slabs[:, None], slabs[None, :]) + np.where(np.tri(count), np.inf, 0.0)
    # entry[k]: the least cost of going on from each lot with k more break-in slabs, and the next lot.
    entry = [(points_cost(shop, slabs, shop.slabs[[body]]), np.zeros(count, np.int64))]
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
