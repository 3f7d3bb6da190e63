"""The table of changeovers between families, as the kernels read it."""

from collections.abc import Mapping
from typing import NamedTuple
from weakref import finalize

import numpy as np

from millwise.plant.stage_rules import Changeover
from millwise.search.jit import Floats, Ints, inline
from millwise.stages.caster.model import Settings

BARRED = 1e13
"""The cost of a forbidden pair in the search: above any price that a plan can pay."""
NO_FAMILY = -1


class Table(NamedTuple):
    numbers: Mapping[str, int]
    """The families that the table lists. Others take the numbers from `len(numbers)` on."""
    entries: Floats
    """`[before, after]` is (minutes, cost). The last row and column stand for all unlisted families."""


_tables: dict[int, Table] = {}


def table_of(settings: Settings) -> Table:
    """Kept for as long as the settings live: converting a large table takes longer than a repair."""
    key = id(settings)
    if key not in _tables:
        _tables[key] = _convert(settings)
        finalize(settings, _tables.pop, key, None)
    return _tables[key]


def _convert(settings: Settings) -> Table:
    def entry(change: Changeover) -> tuple[float, float]:
        return (0.0, BARRED) if change.forbidden else (change.minutes, change.price)

    names = sorted({name for row in settings.changeovers for name in (row.before, row.after)})
    numbers = {name: number for number, name in enumerate(names)}
    entries = np.full((len(names) + 1, len(names) + 1, 2), entry(settings.default_changeover), np.float64)
    entries[range(len(names)), range(len(names))] = 0.0
    for row in settings.changeovers:
        entries[numbers[row.before], numbers[row.after]] = entry(row)
    return Table(numbers, entries)


@inline
def changeover(entries: Floats, before: int, after: int) -> tuple[float, float]:
    """The minutes and the cost between two families."""
    unlisted = len(entries) - 1
    if before == NO_FAMILY or (before == after and before >= unlisted):
        return 0.0, 0.0
    row, column = np.uint32(min(before, unlisted)), np.uint32(min(after, unlisted))
    return entries[row, column, 0], entries[row, column, 1]


def changeovers(entries: Floats, before: Ints, after: Ints) -> Floats:
    """`changeover` between these families, pair by pair."""
    unlisted = len(entries) - 1
    found: Floats = entries[np.minimum(before, unlisted), np.minimum(after, unlisted)]
    found[((before == after) & (after >= unlisted)) | (before == NO_FAMILY)] = 0.0
    return found
