"""Steers the kernel: where a search starts, how it cools, and what a broken rule costs meanwhile."""

import math
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget, cooled
from millwise.search.jit import Ints
from millwise.stages.hot_mill.arcs import points_cost
from millwise.stages.hot_mill.arrays import Case
from millwise.stages.hot_mill.break_in import choose_break_in
from millwise.stages.hot_mill.clusters import fresh_starts
from millwise.stages.hot_mill.kernel import search
from millwise.stages.hot_mill.layout import Layout, best_layout, current_layout, load, place_yard
from millwise.stages.hot_mill.lots import into_lots
from millwise.stages.hot_mill.mending import Wish, mend
from millwise.stages.hot_mill.records import BEST, NOW, Mill, Prices, State, new_state

_MOVES_PER_S = 2e6  # only to judge how hot a search of some seconds can afford to start
_AMPLE = 3000  # moves for each slab with which a search can afford to forget its start
_IN_LOTS = 0.87  # the share of a cooling that is spent on lots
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
    steps = points_cost(mill, slabs[:-1], slabs[1:])
    step = float(np.median(steps[steps > 0])) if steps.any() else 1e-3 * (1 + float(rules["roll_cost"]))
    hurry = 0.0
    if rules["timed"]:
        per_min = np.where(np.isfinite(jobs["due"]), jobs["late_per_min"] + jobs["late_cost"] / 200, 0.0)
        hurry = 40 * float(np.median(per_min + jobs["need_per_min"]) + rules["makespan_per_min"] / 10)
    # The more kinds of slab there are, the more alike neighbours can be.
    step *= min(1.0, math.sqrt(250 / len(np.unique(slabs["twins"]))))
    jump = (1.0 if rules["timed"] else 0.35) * step + hurry
    split = rules["split_price"] if slabs["owner"].any() else 0.0
    wear_m = 1000 * max(1e-3, float(slabs["wear"].mean()))
    firm = 2 * float(rules["roll_cost"] + split) + 100 * (step + hurry)
    return Scale(0.26 * step + hurry, 0.012 * step, Prices(jump, 0.012 * (step + hurry) / wear_m), firm)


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
    chance = np.random.default_rng([number % 2**63 for number in seed])
    for done in range(rounds):
        if countdown.over or _reached(state, goal):
            break
        turn = (
            countdown.left().share(1 / (rounds - done)) if budget.moves is None else budget.share(1 / rounds)
        ).start()
        if heat > 0.6 and done % 2 == 0:
            _restart(mill, state, scale, turn.left().share(0.2), forget=done > 0)
        hot = cooled(scale.cold, scale.hot, warmth * (0.85 if done % 2 else 1.0)) if heat else 0.0
        if done % 4 < 3 and _cool_lots(mill, state, scale, hot, turn.left().share(_IN_LOTS)):
            hot = min(hot, 3 * scale.cold)
            turn = turn if budget.moves is None else turn.budget.share(1 - _IN_LOTS).start()
            if mill.rules["lead"][0] and not _is_broken(state):
                choose_break_in(mill, state, turn.left().share(0.4), chance)
        _cool(mill, state, scale, hot, turn.left(), goal)
        _settle(case, state)
    return state


def _is_broken(state: State) -> bool:
    now = state.scores[NOW]
    return bool(now["jumps"] or now["over_m"] or now["unplanned"])


def _reached(state: State, goal: float) -> bool:
    return bool(state.scores["unplanned"][BEST] == 0 and state.scores["cost"][BEST] <= goal)


def _restart(mill: Mill, state: State, scale: Scale, budget: Budget, forget: bool) -> None:
    """Loads the most promising of the fresh starts and, unless it is to be forgotten, the best plan."""

    def promise() -> tuple[int, float]:
        now = state.scores[NOW]
        return int(now["unplanned"]), float(now["cost"] + 4 * scale.lenient.jump * now["jumps"])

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


def _cool_lots(mill: Mill, state: State, scale: Scale, hot: float, budget: Budget) -> bool:
    """Anneals in lots, if there are enough twins for that to pay."""
    countdown = budget.start()
    if state.scores["unplanned"][NOW]:
        return False
    lots = into_lots(mill, current_layout(mill, state))
    if len(lots.members) > 0.7 * len(mill.jobs):
        return False
    coarse = new_state(lots.mill)._replace(rng=state.rng)
    load(lots.mill, coarse, lots.layout, scale.lenient)
    _cool(lots.mill, coarse, scale._replace(cold=6 * scale.cold), hot, countdown.left(), -1.0)
    now, best = coarse.scores[NOW], coarse.scores[BEST]
    # A single slab can often mend what whole lots cannot, for less than the block that the best plan took.
    use_best = best["unplanned"] == 0 and best["cost"] <= now["cost"] + scale.firm / 8
    layout = best_layout(lots.mill, coarse) if use_best else current_layout(lots.mill, coarse)
    load(mill, state, lots.slabs_of(layout), scale.lenient)
    return True


def _cool(mill: Mill, state: State, scale: Scale, hot: float, budget: Budget, goal: float) -> None:
    """Anneals. A price rises, ever faster, while its rule is broken, and sinks slowly while it is kept."""
    # A search that starts cool is to keep its plan, and begins with the prices of that point of a cooling.
    cooler = scale.hot / hot if hot else math.inf
    floor = Prices(*(min(scale.firm, price * cooler**1.5) for price in scale.lenient))
    (jump, over_m), before = floor, 0.0
    # Where time costs money a jump may take a block to mend, which must be opened while it is still warm.
    pace, power = (2.2, 1.0) if mill.rules["timed"][0] else (1.4, 3.0)
    pace *= math.log(scale.firm / floor.jump)
    for progress, moves in budget.slices(256):
        now, step, before = state.scores[NOW], math.exp(pace * (progress**power - before)), progress**power
        jump = jump * step if now["jumps"] else max(floor.jump, jump / step**0.2)
        over_m = over_m * step if now["over_m"] else max(floor.over_m, over_m / step**0.2)
        prices = Prices(jump, over_m) if progress < 0.93 else Prices(max(jump, scale.firm), scale.firm)
        # The last tenth quenches, to reach the bottom of the valley that the cooling has found.
        temperature = cooled(hot, min(hot, scale.cold), progress) * min(1.0, 10 * (1 - progress))
        search(mill, state, mill.by_width, 0, moves, temperature, prices)
        if _reached(state, goal):
            return


def _settle(case: Case, state: State) -> None:
    """Mends what the sequence still breaks, in case that beats the best, and goes back to the best."""
    mill = case.mill
    if _is_broken(state):
        mend(case, state, Wish(current_layout(mill, state), np.zeros(len(mill.jobs), np.bool_)))
    load(mill, state, best_layout(mill, state))


def descend(mill: Mill, state: State, focus: Ints, moves: int, prices: Prices) -> None:
    """Takes only moves that pay, in a few goes so that spare rolls lie ready again."""
    for _ in range(4):
        search(mill, state, focus, 0, moves // 4, 0.0, prices)
