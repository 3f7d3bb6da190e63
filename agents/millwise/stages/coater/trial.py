"""Trying a change of the choices, and keeping or dropping it."""

import math

from millwise.search.jit import inline, kernel
from millwise.stages.coater.arrays import Coils
from millwise.stages.coater.crews import carry
from millwise.stages.coater.state import Search
from millwise.stages.coater.tanks import assign_tanks
from millwise.stages.coater.timing import time_coils


@inline
def _keep(search: Search, first: int, last: int) -> None:
    kept, trial, totals, order = search.kept, search.trial, search.totals, search.choices.order
    for at in range(first, last + 1):
        search.spare[at], search.position[order[at]] = order[at], at
    for at in range(first, totals.tanks_to + 1):
        for column in range(kept.tanks.shape[1]):
            kept.tanks[at, column] = trial.tanks[at, column]
    for at in range(totals.timed_from, totals.timed_to):
        kept.step[at] = trial.step[at]
        carry(trial, at, kept, at)
    for line in range(search.reach.shape[1]):
        search.reach[0, line] = search.reach[1, line]
    totals.late += totals.more_late


@kernel
def attempt(coils: Coils, search: Search, first: int, last: int, limit: float) -> bool:
    """Keeps choices that differ from `first` to `last` if they add no more than `limit` to the value.

    Otherwise it restores the order; the caller restores any other choice.
    """
    totals, position, undo = search.totals, search.position, search.undo
    totals.undone, totals.timed_from, last = 0, first, min(last, len(position) - 1)
    totals.tanks_to = assign_tanks(coils, search, first, last)
    for entry in range(totals.undone):  # changes are made ahead of their coils, so timing starts earlier
        node = undo[entry, 0]
        at = position[node if node < len(position) else coils.terms.jobs + (node - len(position)) // 2]
        totals.timed_from = min(totals.timed_from, at)
    change = time_coils(coils, search, first, limit) if totals.tanks_to >= 0 else math.inf
    if change <= limit:
        _keep(search, first, last)
        totals.value += change
        return True
    for at in range(first, last + 1):
        search.choices.order[at] = search.spare[at]
    for entry in range(totals.undone):
        search.frees[undo[entry, 0], undo[entry, 1]] = undo[entry, 2]
    return False
