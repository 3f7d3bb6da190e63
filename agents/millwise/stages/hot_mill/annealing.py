"""Steers the kernel: where a search starts, how it cools, and what a broken rule costs meanwhile."""

import math
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.jit import Ints
from millwise.stages.hot_mill.arrays import Case
from millwise.stages.hot_mill.clusters import fresh_starts
from millwise.stages.hot_mill.kernel import search
from millwise.stages.hot_mill.layout import Layout, best_layout, current_layout, load, place_yard
from millwise.stages.hot_mill.lots import into_lots
from millwise.stages.hot_mill.mending import Wish, mend
from millwise.stages.hot_mill.records import BEST, NOW, STRICT, Mill, Prices, State, new_state

_MOVES_PER_S = 2e6  # only to judge how hot a search of some seconds can afford to start
_AMPLE = 3000  # moves for each slab with which a search can afford to forget its start
_IN_LOTS = 0.85  # the share of a cooling that is spent on lots
_ROUND = 60_000  # moves for each slab beyond which several coolings do better than one


class Scale(NamedTuple):
    """The sizes of this problem's costs."""

    hot: float
    cold: float
    lenient: Prices
    """The prices of broken rules at which a search starts."""
    firm: float
    """A price at which a broken rule is dearer than a block."""


def scale_of(mill: Mill) -> Scale:
    rules, slabs, jobs = mill.rules[0], mill.slabs[mill.by_width], mill.jobs
    steps = rules["per_square_mm"] * np.diff(slabs["width"]) ** 2
    for column, price in (("thickness", "per_mm"), ("heat", "per_heat"), ("grade", "per_grade")):
        steps += rules[price] * np.nan_to_num(np.abs(np.diff(slabs[column])))
    step = float(np.median(steps[steps > 0])) if steps.any() else 1e-3 * (1 + float(rules["roll_cost"]))
    hurry = 0.0
    if rules["timed"]:
        per_min = np.where(np.isfinite(jobs["due"]), jobs["late_per_min"] + jobs["late_cost"] / 200, 0.0)
        hurry = 40 * float(np.median(per_min + jobs["need_per_min"]) + rules["makespan_per_min"] / 10)
    jump = step + hurry
    split = rules["split_price"] if slabs["owner"].any() else 0.0
    wear_m = 1000 * max(1e-3, float(slabs["wear"].mean()))
    firm = 2 * float(rules["roll_cost"] + split) + 100 * jump
    return Scale(0.2 * step + hurry, 0.01 * step, Prices(jump, 0.03 * jump / wear_m), firm)


def anneal(
    case: Case, start: Layout, budget: Budget, seed: tuple[int, ...], heat: float, goal: float
) -> State:
    """One thread's search. It stops once the best sequence costs no more than `goal`."""
    mill, countdown = case.mill, budget.start()
    state, scale = new_state(mill, *seed), scale_of(mill)
    load(mill, state, start)
    effort = (budget.seconds * _MOVES_PER_S if budget.moves is None else budget.moves) / len(mill.jobs)
    rounds = int(min(40, max(1, effort // _ROUND))) if heat else 1
    warmth = heat * min(1.0, math.log(max(effort, 10) / 10) / math.log(_AMPLE / 10))
    for done in range(rounds):
        if countdown.over or _reached(state, goal):
            break
        if heat > 0.6 and done % 2 == 0:
            _restart(mill, state, scale, countdown.left().share(0.2 / (rounds - done)), forget=done > 0)
        share = (
            budget.share(1 / rounds)
            if budget.moves is not None
            else countdown.left().share(1 / (rounds - done))
        )
        hot = cooled(scale.cold, scale.hot, warmth if done % 2 == 0 else 0.85 * warmth) if heat else 0.0
        if done % 4 < 3:
            hot, share = _cool_lots(mill, state, scale, hot, share)
        _cool(mill, state, scale, hot, share, goal)
        settle(case, state)
    return state


def _reached(state: State, goal: float) -> bool:
    return bool(state.scores["unplanned"][BEST] == 0 and state.scores["cost"][BEST] <= goal)


def _restart(mill: Mill, state: State, scale: Scale, budget: Budget, forget: bool) -> None:
    """Loads the most promising of the fresh starts and, unless it is to be forgotten, the best plan."""

    def promise() -> tuple[int, float]:
        now = state.scores[NOW]
        return int(now["unplanned"]), float(now["cost"] + scale.lenient.jump * now["jumps"])

    countdown, chosen = budget.start(), best_layout(mill, state)
    least = (len(mill.jobs), math.inf) if forget else promise()
    for layout in fresh_starts(mill, chosen):
        load(mill, state, layout, scale.lenient)
        place_yard(mill, state, scale.lenient)
        if promise() < least:
            chosen, least = current_layout(mill, state), promise()
        if countdown.over:
            break
    load(mill, state, chosen, scale.lenient)


def _cool_lots(mill: Mill, state: State, scale: Scale, hot: float, budget: Budget) -> tuple[float, Budget]:
    """Anneals in lots, if there are enough twins. Returns the temperature and budget left for the slabs."""
    countdown = budget.start()
    if state.scores["unplanned"][NOW]:
        return hot, budget
    lots = into_lots(mill, current_layout(mill, state))
    if len(lots.members) > 0.7 * len(mill.jobs):
        return hot, budget
    coarse = new_state(lots.mill)._replace(rng=state.rng)
    load(lots.mill, coarse, lots.layout, scale.lenient)
    _cool(lots.mill, coarse, scale._replace(cold=2 * scale.cold), hot, countdown.left().share(_IN_LOTS), -1.0)
    now, best = coarse.scores[NOW], coarse.scores[BEST]
    # A single slab can often mend what whole lots cannot, for less than the block that the best plan took.
    use_best = best["unplanned"] == 0 and best["cost"] <= now["cost"] + scale.firm / 8
    layout = best_layout(lots.mill, coarse) if use_best else current_layout(lots.mill, coarse)
    load(mill, state, lots.slabs_of(layout), scale.lenient)
    left = countdown.left() if budget.moves is None else budget.share(1 - _IN_LOTS)
    return min(hot, 3 * scale.cold), left


def _cool(mill: Mill, state: State, scale: Scale, hot: float, budget: Budget, goal: float) -> None:
    """Anneals. A price rises for as long as its rule is broken, and sinks back while it is kept."""
    (jump, over_m), before = scale.lenient if hot else STRICT, 0.0
    pace = 2.2 * math.log(scale.firm / scale.lenient.jump)
    for progress, moves in budget.slices(256):
        now, step, before = state.scores[NOW], math.exp(pace * (progress - before)), progress
        if hot:
            jump = jump * step if now["jumps"] else max(scale.lenient.jump, jump / step**0.2)
            over_m = over_m * step**2 if now["over_m"] else max(scale.lenient.over_m, over_m / step)
        prices = Prices(min(jump, STRICT.jump), min(over_m, STRICT.over_m))
        if progress > 0.9:
            prices = Prices(max(prices.jump, scale.firm), max(prices.over_m, scale.firm))
        search(mill, state, mill.by_width, 0, moves, cooled(hot, scale.cold, progress), prices)
        if _reached(state, goal):
            return


def settle(case: Case, state: State) -> None:
    """Mends what the sequence still breaks, in case that beats the best, and goes back to the best."""
    mill, now = case.mill, state.scores[NOW]
    if now["jumps"] or now["over_m"] or now["unplanned"]:
        mend(case, state, Wish(current_layout(mill, state), np.zeros(len(mill.jobs), np.bool_)))
    load(mill, state, best_layout(mill, state))


def descend(mill: Mill, state: State, focus: Ints, moves: int, prices: Prices) -> None:
    """Takes only moves that pay, in a few goes so that spare rolls lie ready again."""
    for _ in range(4):
        search(mill, state, focus, 0, moves // 4, 0.0, prices)
