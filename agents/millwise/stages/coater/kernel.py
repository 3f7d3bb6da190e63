"""Simulated annealing over the order, the tanks and the crews together.

A solution (`state.Choices`) is one sequence that holds all lines, plus exceptions to two habits: which
tank a coil takes, and that a free crew starts at once. Since only the exceptions are stored, a coil that
moves finds sensible tanks in its new place by itself.

A move is judged in two passes (`tanks`, `timing`) over the stretch that it changes. Each goes on only
until the line is in the same state as before the move, so a move costs time in proportion to how far
its coils travel, plus a dozen positions. A shift in time is followed to the line's end only if it pays.
"""

from typing import Any

import numpy as np

from millwise.search.chance import Rng, allowance, below, short, uniform
from millwise.search.jit import Ints, inline, kernel
from millwise.search.moves import exchange, reverse
from millwise.stages.coater.arrays import Coils
from millwise.stages.coater.moves import (
    Kept,
    gaps_grow,
    idle_before,
    line_end,
    move_job,
    other_tank,
    two_runs,
)
from millwise.stages.coater.state import Choices, Search
from millwise.stages.coater.trial import attempt

NO_PLACES: Ints = np.zeros((0, 2), np.int32)
_GAIN = 1e-6
_LONGEST_REVERSAL = 12


@inline
def _reorder(coils: Coils, kept: Kept, rng: Rng, at: int, most_min: float, order: Ints) -> tuple[int, int]:
    """Changes the order, unless that widens the gaps by more than `most_min`. Returns the stretch."""
    if uniform(rng) < 0.01:
        end = min(at + 1 + short(rng, _LONGEST_REVERSAL), line_end(kept, kept.step[at].line))
        reverse(order, at, end)
        return at, end
    a, a_end, b, b_end = two_runs(coils, kept, rng, at)
    if not a < a_end <= b < b_end or (
        most_min < 1e9 and gaps_grow(coils, kept, a, a_end, b, b_end) > most_min
    ):
        return -1, -1
    exchange(kept.order, a, a_end, b, b_end, order)
    return a, b_end


@inline
def _choose_anew(coils: Coils, kept: Kept, rng: Rng, node: int, choice: Any) -> None:
    draw, crews = uniform(rng), coils.terms.crews
    if draw < 0.5 and coils.job[node].early_per_min > 0:
        choice.not_before = idle_before(coils.job, kept, rng, kept.position[node])
    elif draw % 0.5 < 0.33:
        other_tank(coils.terms, coils.coat, rng, node, choice)
    else:
        choice.held = (choice.held + 1 + below(rng, crews)) % (crews + 1)


@inline
def _save(choices: Choices, best: Choices) -> None:
    for node in range(len(choices.order)):
        best.order[node], best.node[node] = choices.order[node], choices.node[node]


@kernel
def anneal(
    coils: Coils,
    search: Search,
    best: Choices,
    rng: Rng,
    temperature: float,
    moves: int,
    margin_min: float,
    places: Ints,
) -> None:
    """Tries each (job, position) of `places`, then so many random moves. Saves what beats `totals.best`.

    Where only the makespan counts, a move is dropped untried if its joints alone lose `margin_min` more
    than may be lost; elsewhere that margin is infinite.
    """
    totals, choices, terms = search.totals, search.choices, coils.terms
    kept = Kept(search.spare, search.position, search.kept.step, terms.jobs)
    per_min, choosing = 1 / max(terms.makespan, 1e-12), 0.04 if margin_min < 1e9 else 0.2
    for move in range(len(places) + moves):
        node, limit = below(rng, len(kept.order)), allowance(rng, temperature)
        choice, first = choices.node[node], int(kept.position[node])
        not_before, overruled, held = choice.not_before, choice.overruled, choice.held
        if move < len(places):
            (first, last), limit = move_job(kept, places[move, 0], places[move, 1], choices.order), -_GAIN
        elif uniform(rng) < choosing:
            _choose_anew(coils, kept, rng, node, choice)
            last = first
            if choice.overruled > overruled or choice.held > held or choice.not_before > not_before:
                limit -= temperature + _GAIN  # an exception that gains nothing would spoil later moves
            elif choice.overruled == overruled and choice.held == held and choice.not_before == not_before:
                continue
        elif node < terms.jobs:
            first, last = _reorder(coils, kept, rng, first, limit * per_min + margin_min, choices.order)
        else:
            continue
        if first < 0 or not attempt(coils, search, first, last, limit):
            choice.not_before, choice.overruled, choice.held = not_before, overruled, held
        elif totals.value < totals.best - _GAIN:
            totals.best = totals.value
            _save(choices, best)
