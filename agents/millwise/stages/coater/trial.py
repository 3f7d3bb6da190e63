"""Trying a change of the choices, and keeping or dropping it."""

import math

from millwise.search.jit import inline, part
from millwise.stages.coater.arrays import Coils
from millwise.stages.coater.state import Search
from millwise.stages.coater.tanks import assign_tanks
from millwise.stages.coater.timing import carry, time_coils


@inline
def _keep(search: Search, first: int, last: int) -> None:
    kept, trial, totals, order = search.kept, search.trial, search.totals[0], search.choices.order
    for at in range(first, last + 1):
        search.spare[at], search.position[order[at]] = order[at], at
    for at in range(first, totals.tanks_to + 1):
        for column in range(kept.tanks.shape[1]):
            kept.tanks[at, column] = trial.tanks[at, column]
    for at in range(totals.timed_from, totals.timed_to):
        kept.step[at] = trial.step[at]
        carry(trial, at, kept, at)
    for line in range(len(kept.reach)):
        kept.reach[line] = trial.reach[line]
    totals.late += totals.more_late


@inline
def _drop(search: Search, first: int, last: int) -> None:
    for at in range(first, last + 1):
        search.choices.order[at] = search.spare[at]
    for entry in range(search.totals[0].undone):
        search.frees[search.undo[entry, 0], search.undo[entry, 1]] = search.undo[entry, 2]


@inline
def _first_affected(coils: Coils, search: Search, first: int) -> int:
    """A change is made ahead of its coil, so the crews' work may differ from before `first`."""
    size = len(search.position)
    for entry in range(search.totals[0].undone):
        node = search.undo[entry, 0]
        first = min(first, search.position[node if node < size else len(coils.minutes) + (node - size) // 2])
    return first


@part
def attempt(coils: Coils, search: Search, first: int, last: int, limit: float) -> bool:
    """Keeps choices that differ from `first` to `last` if they add no more than `limit` to the value.

    Otherwise it restores the order; the caller restores any other choice.
    """
    totals, last = search.totals[0], min(last, len(search.position) - 1)
    totals.undone = 0
    totals.tanks_to, change = assign_tanks(coils, search, first, last), math.inf
    if totals.tanks_to >= 0:
        change = time_coils(
            coils, search, _first_affected(coils, search, first), first, totals.tanks_to, limit
        )
    if change > limit:
        _drop(search, first, last)
        return False
    _keep(search, first, last)
    totals.value += change
    return True
