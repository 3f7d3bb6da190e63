"""Steers the kernel: where a search starts, how it cools, and what a broken rule costs meanwhile."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.stages.common.rule_prices import typical_price
from millwise.stages.common.search import Cooling, Cycle, Effort, anneal, cooled
from millwise.stages.hot_mill.arrays import BEST, NOW, Case, Prices, Shop, State, new_state
from millwise.stages.hot_mill.blocks.break_in import choose_break_in
from millwise.stages.hot_mill.blocks.clusters import fresh_starts
from millwise.stages.hot_mill.blocks.layout import best_layout, current_layout, load, place_yard
from millwise.stages.hot_mill.blocks.lots import into_lots
from millwise.stages.hot_mill.blocks.mending import WantedBlocks, mend
from millwise.stages.hot_mill.blocks.rolling import points_cost
from millwise.stages.hot_mill.kernel import try_moves

_MOVES_PER_S = 2e6  # only to judge how hot a search of some seconds can afford to start
_AMPLE = 3000  # moves for each slab with which a search can afford to forget its start
_IN_LOTS = 0.87  # the share of a cooling that is spent on lots
_CLOSE = 2e-3  # what the exact models lose by rounding
_RULE_SHARE = 0.15  # of the price of a plant's own rule, which the temperature gains
_CYCLE = 60_000  # moves for each slab beyond which several coolings do better than one


class Scale(NamedTuple):
    """The sizes of this problem's costs."""

    hot: float
    cold: float
    lenient: Prices
    """The prices of broken rules at which a search starts."""
    firm: float
    """A price at which a broken rule is dearer than a block."""


def scale_of(shop: Shop) -> Scale:
    rules, slabs, jobs = shop.rules[0], shop.slabs[shop.by_width], shop.jobs
    steps = points_cost(shop, slabs[:-1], slabs[1:])
    step = float(np.median(steps[steps > 0])) if steps.any() else 1e-3 * (1 + float(rules["roll_cost"]))
    delay_cost = 0.0
    if rules["timed"]:
        per_min = np.where(np.isfinite(jobs["due"]), jobs["late_per_min"] + jobs["late_cost"] / 200, 0.0)
        delay_cost = 40 * float(np.median(per_min + jobs["need_per_min"]) + rules["makespan_per_min"] / 10)
    delay_cost += _RULE_SHARE * typical_price(rules["restart_cost"], shop.cells)
    # The more kinds of slab there are, the more alike neighbours can be.
    step *= min(1.0, math.sqrt(250 / len(np.unique(slabs["twins"]))))
    jump = (1.0 if rules["timed"] else 0.35) * step + delay_cost
    split = rules["split_price"] if slabs["owner"].any() else 0.0
    wear_m = 1000 * max(1e-3, float(slabs["wear"].mean()))
    firm = 2 * float(rules["roll_cost"] + split) + 100 * (step + delay_cost)
    return Scale(
        0.26 * step + delay_cost, 0.012 * step, Prices(jump, 0.012 * (step + delay_cost) / wear_m), firm
    )


def searched(case: Case, start: State, effort: Effort) -> State:
    shop, scale, exploration = case.shop, scale_of(case.shop), effort.exploration
    moves_per_slab = effort.moves(_MOVES_PER_S) / len(shop.jobs)
    warmth = exploration * min(1.0, math.log(max(moves_per_slab, 10) / 10) / math.log(_AMPLE / 10))

    def cool(origin: State, cycle: Cycle) -> State:
        state, number = new_state(shop, cycle.rng), cycle.number
        load(shop, state, best_layout(shop, origin))
        if exploration > 0.6 and number % 2 == 0:
            _restart(shop, state, scale, cycle.countdown.left().share(0.2), forget=number > 0)
        hot = cooled(scale.cold, scale.hot, warmth * (0.85 if number % 2 else 1.0)) if exploration else 0.0
        if number % 4 < 3 and _cool_lots(shop, state, scale, hot, cycle):
            hot = min(hot, 3 * scale.cold)
            if shop.rules["lead"][0] and not _is_broken(state):
                random = np.random.default_rng(cycle.rng[0])
                choose_break_in(shop, state, cycle.countdown.left().share(0.4), random)
        _cool(shop, state, scale, hot, cycle.slices(lambda: state.value - _CLOSE, first_moves=256))
        # What the sequence still breaks is mended, in case that beats the best.
        if _is_broken(state):
            mend(case, state, WantedBlocks(current_layout(shop, state), np.zeros(len(shop.jobs), np.bool_)))
        load(shop, state, best_layout(shop, state))
        return state

    return anneal(start, effort, cool, min(40, moves_per_slab // _CYCLE) if exploration else 1)


def _is_broken(state: State) -> bool:
    now = state.scores[NOW]
    return bool(now["jumps"] or now["over_m"] or now["unplanned"])


def _restart(shop: Shop, state: State, scale: Scale, budget: Budget, forget: bool) -> None:
    """Loads the most promising of the fresh starts and, unless it is to be forgotten, the best plan."""

    def promise() -> tuple[int, float]:
        now = state.scores[NOW]
        return int(now["unplanned"]), float(now["cost"] + 4 * scale.lenient.jump * now["jumps"])

    countdown, chosen = budget.start(), best_layout(shop, state)
    least = (len(shop.jobs), math.inf) if forget else promise()
    for layout in fresh_starts(shop, chosen):
        load(shop, state, layout, scale.lenient)
        place_yard(shop, state, scale.lenient)
        if promise() < least:
            chosen, least = current_layout(shop, state), promise()
        if countdown.over:
            break
    load(shop, state, chosen, scale.lenient)


def _cool_lots(shop: Shop, state: State, scale: Scale, hot: float, cycle: Cycle) -> bool:
    """Anneals in lots, if there are enough twins for that to pay."""
    if state.scores["unplanned"][NOW]:
        return False
    lots = into_lots(shop, current_layout(shop, state))
    if len(lots.members) > 0.7 * len(shop.jobs):
        return False
    coarse = new_state(lots.shop, state.rng)
    load(lots.shop, coarse, lots.layout, scale.lenient)
    _cool(
        lots.shop,
        coarse,
        scale._replace(cold=6 * scale.cold),
        hot,
        cycle.slices(None, _IN_LOTS, first_moves=256),
    )
    now, best = coarse.scores[NOW], coarse.scores[BEST]
    # A single slab can often mend what whole lots cannot, for less than the block that the best plan took.
    use_best = best["unplanned"] == 0 and best["cost"] <= now["cost"] + scale.firm / 8
    layout = best_layout(lots.shop, coarse) if use_best else current_layout(lots.shop, coarse)
    load(shop, state, lots.slabs_of(layout), scale.lenient)
    return True


def _cool(shop: Shop, state: State, scale: Scale, hot: float, slices: Iterable[tuple[float, int]]) -> None:
    """Anneals. A price rises, ever faster, while its rule is broken, and sinks slowly while it is kept."""
    # A search that starts cool is to keep its plan, and begins with the prices of that point of a cooling.
    cooler = scale.hot / hot if hot else math.inf
    floor = Prices(*(min(scale.firm, price * cooler**1.5) for price in scale.lenient))
    (jump, over_m), before = floor, 0.0
    # Where time costs money a jump may take a block to mend, which must be opened while it is still warm.
    pace, power = (2.2, 1.0) if shop.rules["timed"][0] else (1.4, 3.0)
    pace *= math.log(scale.firm / floor.jump)
    cooling = Cooling(hot, cooled(hot, min(hot, scale.cold), 0.9), quench=0.1)
    for progress, moves in slices:
        now, step, before = state.scores[NOW], math.exp(pace * (progress**power - before)), progress**power
        jump = jump * step if now["jumps"] else max(floor.jump, jump / step**0.2)
        over_m = over_m * step if now["over_m"] else max(floor.over_m, over_m / step**0.2)
        prices = Prices(jump, over_m) if progress < 0.93 else Prices(max(jump, scale.firm), scale.firm)
        try_moves(shop, state, shop.by_width, 0, moves, cooling.at(progress), prices)
