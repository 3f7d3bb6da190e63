"""Simulated annealing over one sequence of all passes and anneals.

`timing` gives the representation, `moves` the moves and `draft` the places that they choose. A move costs
the stretch of the sequence that it rearranges, plus the steps whose times it then shifts.
"""

import math

from millwise.search.jit import Ints, kernel
from millwise.search.moves import copy
from millwise.search.rng import Rng, allowance, below, uniform
from millwise.stages.cold_mill.arrays import ANNEAL, Shop, Steps
from millwise.stages.cold_mill.draft import Draft, route, write_trial
from millwise.stages.cold_mill.moves import move_run, regroup, reroute, swap, swap_furnaces, toggle
from millwise.stages.cold_mill.timing import Plan, settle

GAIN = 1e-6
"""The least fall in value that counts as one."""


@kernel
def search(
    shop: Shop,
    plan: Plan,
    draft: Draft,
    rng: Rng,
    focus: Steps,
    best: Ints,
    temperature: float,
    moves: int,
) -> int:
    """Tries moves of the steps in `focus`, and returns the steps that it timed.

    `best` gets the sequence whenever its value falls below `totals.best`. At no temperature only gains count.
    """
    totals, effort = plan.totals[0], 0
    for _ in range(moves):
        step, draw = focus[below(rng, len(focus))], uniform(rng)
        if draw < 0.5:
            reroute(shop, plan, draft, rng, step)
        elif draw < 0.72:
            swap(shop, plan, draft, rng, step)
        elif draw < 0.88:
            move_run(shop, plan, draft, rng, step)
        elif draw < 0.96:
            regroup(shop, plan, draft, rng, step)
        elif shop.steps[step].kind == ANNEAL:
            swap_furnaces(shop, plan, draft, rng, step)
        else:
            toggle(shop, plan, draft, rng, step)
        if draft.steps[-1] == 0:
            continue
        for n in range(draft.steps[-1]):
            if draft.places[draft.steps[n]].asked:
                route(shop, plan, draft, rng, draft.steps[n])
        low, high = write_trial(shop, plan, draft)
        if low == high:
            continue
        rise = settle(shop, plan, low, high, allowance(rng, temperature) if temperature > 0 else -GAIN)
        effort += totals.changed + high - low
        if rise < math.inf and totals.value < totals.best - GAIN:
            totals.best = totals.value
            copy(plan.sequence, 0, len(best), best, 0)
    return effort
