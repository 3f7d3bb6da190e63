"""Simulated annealing over one sequence of all passes and anneals.

`timing.py` gives the representation, `moves.py` the moves and `routing/draft.py` the places that they choose.
A move costs the stretch of the sequence that it rearranges, plus the steps whose times it then shifts.
"""

import math

from millwise.search.jit import Ints, Longs, kernel
from millwise.search.moves import copy
from millwise.search.rng import Rng, allowance, below, uniform
from millwise.stages.cold_mill.arrays import ANNEAL, Shop
from millwise.stages.cold_mill.moves import move_run, regroup, reroute, swap, swap_furnaces, toggle
from millwise.stages.cold_mill.routing.draft import Draft, route, write_trial
from millwise.stages.cold_mill.timing import State, try_trial
from millwise.stages.common.search import GAIN


@kernel
def try_moves(
    shop: Shop,
    state: State,
    draft: Draft,
    rng: Rng,
    focus: Longs,
    best: Ints,
    temperature: float,
    moves: int,
) -> int:
    """Tries moves of the steps in `focus`, and returns the steps that it timed.

    `best` gets the sequence whenever its value falls below `totals.best`. At no temperature only gains count.
    """
    totals, effort = state.totals[0], 0
    for _ in range(moves):
        step, draw = focus[below(rng, len(focus))], uniform(rng)
        if draw < 0.5:
            reroute(shop, state, draft, rng, step)
        elif draw < 0.72:
            swap(shop, state, draft, rng, step)
        elif draw < 0.88:
            move_run(shop, state, draft, rng, step)
        elif draw < 0.96:
            regroup(shop, state, draft, rng, step)
        elif shop.steps[step].kind == ANNEAL:
            swap_furnaces(shop, state, draft, rng, step)
        else:
            toggle(shop, state, draft, rng, step)
        if draft.steps[-1] == 0:
            continue
        for n in range(draft.steps[-1]):
            if draft.places[draft.steps[n]].asked:
                route(shop, state, draft, rng, draft.steps[n])
        low, high = write_trial(shop, state, draft)
        if low == high:
            continue
        rise = try_trial(shop, state, low, high, allowance(rng, temperature) if temperature > 0 else -GAIN)
        effort += totals.changed + high - low
        if rise < math.inf and totals.value < totals.best - GAIN:
            totals.best = totals.value
            copy(state.sequence, 0, len(best), best, 0)
    return effort
