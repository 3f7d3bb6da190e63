"""Simulated annealing over the order, the tanks and the crews together.

A solution (`state.Choices`) is one sequence that holds all lines, plus exceptions to two habits: which
tank a coil takes, and that a free crew starts at once. Since only the exceptions are stored, a coil that
moves finds sensible tanks in its new place by itself.

A move is judged in two passes (`tanks`, `timing`) over the stretch that it changes. Each goes on only
until the line is in the same state as before the move, so a move costs time in proportion to how far
its coils travel, plus a dozen positions. A shift in time is followed to the line's end only if it pays.
"""

import sys

from millwise.plant.cost import SERVICE_PRICE
from millwise.search.chance import Rng, allowance, below, uniform
from millwise.search.jit import Ints, inline, kernel
from millwise.stages.coater.arrays import Coils
from millwise.stages.coater.moves import (
    hold_crews,
    idle_before,
    line_end,
    move_job,
    move_runs,
    other_tank,
    position_at,
    reverse_run,
)
from millwise.stages.coater.state import Choices, Search
from millwise.stages.coater.trial import attempt

_ANY_CHANGE = sys.float_info.max
_BIAS = 1.0  # in temperatures
_AROUND = 12  # the positions tried on either side of each promising place for a job


@inline
def _summed(coils: Coils, search: Search) -> float:
    """The kept value, free of the rounding that adding up changes gathers."""
    terms, total, reach = coils.terms[0], 0.0, 0.0
    for at in range(len(search.position)):
        total, reach = total + search.kept.step[at].cost, max(reach, search.kept.step[at].reach)
    return float(
        total + terms.makespan * reach + SERVICE_PRICE * max(0, search.totals[0].late - terms.max_late)
    )


@kernel
def load(coils: Coils, search: Search, first: int) -> float:
    """Times the choices from position `first` on. Returns their value, without the cost of the past."""
    attempt(coils, search, first, len(search.position), _ANY_CHANGE)
    return _summed(coils, search)


@inline
def _save(choices: Choices, best: Choices) -> None:
    for node in range(len(choices.order)):
        best.order[node], best.overruled[node] = choices.order[node], choices.overruled[node]
        best.held[node] = choices.held[node]
    for job in range(len(choices.not_before)):
        best.not_before[job] = choices.not_before[job]


@kernel
def anneal(
    coils: Coils, search: Search, best: Choices, rng: Rng, temperature: float, moves: int, margin_min: float
) -> None:
    """Makes so many moves, and saves in `best` any choices that beat `totals.best`.

    Where only the makespan counts, a move is dropped untried if its joints alone lose `margin_min` more
    than may be lost; elsewhere that margin is infinite.
    """
    totals, jobs, bias = search.totals[0], len(coils.minutes), _BIAS * temperature
    per_min = 1 / max(coils.terms[0].makespan, 1e-12)
    cheap = (
        0.04 if margin_min < 1e9 else 0.2
    )  # most moves of runs are dropped untried where there is a margin
    totals.value = _summed(coils, search)
    for _ in range(moves):
        node, limit, draw = below(rng, jobs), allowance(rng, temperature), uniform(rng)
        at = int(search.position[node])
        if draw > cheap:
            if draw > 0.85 and coils.job[node].early_per_min > 0:
                kept = idle_before(coils, search, rng, at, limit)
            else:
                kept = move_runs(coils, search, rng, at, limit, limit * per_min + margin_min)
        elif draw > 0.45 * cheap:
            kept = other_tank(coils, search, rng, at, limit, bias)
        elif draw > 0.15 * cheap:
            kept = hold_crews(coils, search, rng, at - below(rng, 2), limit, bias)
        else:
            kept = reverse_run(coils, search, rng, at, limit)
        if kept and totals.value < totals.best - 1e-6:
            totals.best = totals.value
            _save(search.choices, best)


@kernel
def reinsert(coils: Coils, search: Search, nodes: Ints, steps: int) -> None:
    """Moves each of these jobs to its best place near its arrival, its due time or where it stands.

    Ends after timing so many positions, though never before it has dealt with the first job.
    """
    stop = search.totals[0].steps + steps
    for node in nodes:
        job = coils.job[node]
        for time in (job.ready, min(job.due, job.needed_by), search.kept.step[search.position[node]].start):
            for line in range(len(coils.head)):
                if not coils.allowed[node, line]:
                    continue
                middle = position_at(coils, search, line, time)
                for to in range(middle - _AROUND, middle + _AROUND + 1):
                    if search.position[len(coils.minutes) + line] < to <= line_end(coils, search, line):
                        move_job(coils, search, node, to)
        if search.totals[0].steps > stop:
            return
