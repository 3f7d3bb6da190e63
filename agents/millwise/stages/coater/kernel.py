"""Simulated annealing over the order, the tanks and the crews together.

A solution (`Choices`) is one sequence that holds all lines, plus exceptions to two defaults: which
tank a coil takes, and that a free crew starts at once. Since only the exceptions are stored, a coil that
moves finds sensible tanks in its new place by itself.

A move is judged in two passes (`setups/tanks.py`, `timing.py`) over the stretch that it changes. Each goes on
only until the line is in the same state as before the move, so a move costs time in proportion to how far its
coils travel, plus a dozen positions. A shift in time is followed to the line's end only if it pays.
"""

import math
from typing import Any

import numpy as np

from millwise.search.jit import Floats, Ints, inline, kernel
from millwise.search.moves import copy, exchange, reverse
from millwise.search.rng import Rng, allowance, below, short, uniform
from millwise.stages.coater.arrays import Choices, Shop, State
from millwise.stages.coater.moves import (
    Kept,
    idle_before,
    likely_change,
    line_end,
    move_job,
    other_tank,
    two_runs,
)
from millwise.stages.coater.timing import try_trial
from millwise.stages.common.search import GAIN

NO_PLACES: Ints = np.zeros((0, 2), np.int32)
NO_JOINTS: Floats = np.zeros((0, 0))
_BIAS = 2.0  # in temperatures
_CHOOSING = 0.07  # the share of moves that change a tank, the crews' waiting or the idling
_UNSCREENED = 0.02  # the share of new orders that are tried however they look, so that none is out of reach
_LONGEST_REVERSAL = 12


@inline
def _reorder(
    shop: Shop, kept: Kept, rng: Rng, at: int, joint: Floats, most: float, order: Ints
) -> tuple[int, int]:
    """Changes the order, unless that seems to lose more than `most`. Returns the stretch, or -1."""
    if uniform(rng) < 0.005:
        end = min(at + 1 + short(rng, _LONGEST_REVERSAL), line_end(kept, kept.step[at].line))
        reverse(order, at, end)
        return at, end
    a, a_end, b, b_end = two_runs(shop, kept, rng, at, joint, most)
    if a < 0:
        return -1, -1
    exchange(kept.order, a, a_end, b, b_end, order)
    if len(joint) == 0 and most < math.inf and likely_change(shop, kept, order, a, b_end) > most:
        copy(kept.order, a, b_end, order, a)
        return -1, -1
    return a, b_end


@inline
def _choose_anew(shop: Shop, kept: Kept, rng: Rng, node: int, choice: Any) -> None:
    draw, crews = uniform(rng), shop.terms.crews
    if draw < 0.5 and shop.job[node].early_per_min > 0:
        choice.not_before = idle_before(shop.job, kept, rng, kept.position[node])
    elif draw % 0.5 < 0.33:
        other_tank(shop.terms, shop.coat, rng, node, choice)
    else:
        choice.held = (choice.held + 1 + below(rng, crews)) % (crews + 1)


@inline
def _save(choices: Choices, best: Choices) -> None:
    for node in range(len(choices.order)):
        best.order[node], best.node[node] = choices.order[node], choices.node[node]


@kernel
def try_moves(
    shop: Shop,
    state: State,
    best: Choices,
    rng: Rng,
    temperature: float,
    moves: int,
    joint: Floats,
    margin: float,
    places: Ints,
) -> None:
    """Tries each (job, position) of `places`, then so many random moves. Saves what beats `totals.best`.

    A new order is dropped untried if it seems to lose `margin` more than may be lost. That is judged by
    `joint[a, b]`, the price of running b after a, or without such a table by `likely_change`.
    """
    totals, choices, terms = state.totals, state.choices, shop.terms
    kept = Kept(state.spare, state.position, state.kept.step, terms.jobs)
    for move in range(len(places) + moves):
        node, limit = below(rng, len(kept.order)), allowance(rng, temperature)
        choice, first = choices.node[node], int(kept.position[node])
        not_before, overruled, held = choice.not_before, choice.overruled, choice.held
        if move < len(places):
            (first, last), limit = move_job(kept, places[move, 0], places[move, 1], choices.order), -GAIN
        elif uniform(rng) < _CHOOSING:
            _choose_anew(shop, kept, rng, node, choice)
            last = first
            if choice.overruled > overruled or choice.held > held or choice.not_before > not_before:
                # An exception that gains nothing would spoil later moves.
                limit -= _BIAS * temperature + GAIN
            elif choice.overruled == overruled and choice.held == held and choice.not_before == not_before:
                continue
        elif node < terms.jobs:
            most = limit + margin if uniform(rng) > _UNSCREENED else math.inf
            first, last = _reorder(shop, kept, rng, first, joint, most, choices.order)
        else:
            continue
        if first < 0 or not try_trial(shop, state, first, last, limit):
            choice.not_before, choice.overruled, choice.held = not_before, overruled, held
        elif totals.value < totals.best - GAIN:
            totals.best = totals.value
            _save(choices, best)
