"""The sequences met so far that no other beats on both time cost and gas."""

import math
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, inline, kernel
from millwise.search.moves import copy

_SAME = 1e-6


class Archive(NamedTuple):
    """The first `held[0]` entries hold, by rising time cost and so by falling gas."""

    held: Ints
    time_cost: Floats
    gas_nm3: Floats
    row: Ints
    """Each entry's row of `sequences`; then the rows that are free."""
    sequences: Ints

    def sequence(self, entry: int) -> Ints:
        found: Ints = self.sequences[self.row[entry]]
        return found


def new_archive(capacity: int, size: int) -> Archive:
    """Room for `capacity` sequences of this size, and for one on its way in. A capacity of 0 keeps none."""
    rows = capacity + 1
    return Archive(
        np.zeros(1, dtype=np.int32),
        np.zeros(rows),
        np.zeros(rows),
        np.arange(rows, dtype=np.int32),
        np.zeros((rows, size), dtype=np.int32),
    )


@inline
def _first_within(archive: Archive, gas_nm3: float) -> int:
    """The first entry that burns no more than this."""
    low, high = 0, int(archive.held[0])
    while low < high:
        middle = (low + high) // 2
        if archive.gas_nm3[middle] > gas_nm3 + _SAME:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def time_cost_to_beat(archive: Archive, gas_nm3: float) -> float:
    entry = _first_within(archive, gas_nm3)
    return archive.time_cost[entry] - _SAME if entry < archive.held[0] else math.inf


@kernel
def offer(archive: Archive, time_cost: float, gas_nm3: float, sequence: Ints) -> None:
    """Keeps the sequence unless an entry is as good, and drops the entries that it beats."""
    at = _first_within(archive, gas_nm3)
    if at < archive.held[0]:
        if archive.time_cost[at] <= time_cost + _SAME:
            return
        if archive.gas_nm3[at] >= gas_nm3 - _SAME:
            _drop(archive, at)
    while at > 0 and archive.time_cost[at - 1] >= time_cost - _SAME:
        at -= 1
        _drop(archive, at)
    row = archive.row[archive.held[0]]
    for entry in range(archive.held[0], at, -1):
        _shift(archive, entry - 1, entry)
    archive.time_cost[at], archive.gas_nm3[at], archive.row[at] = time_cost, gas_nm3, row
    copy(sequence, 0, len(sequence), archive.sequences[row], 0)
    archive.held[0] += 1
    if archive.held[0] == len(archive.row):
        _drop(archive, _least_useful(archive))


@inline
def _shift(archive: Archive, entry: int, to: int) -> None:
    archive.time_cost[to], archive.gas_nm3[to] = archive.time_cost[entry], archive.gas_nm3[entry]
    archive.row[to] = archive.row[entry]


@inline
def _drop(archive: Archive, dropped: int) -> None:
    row = archive.row[dropped]
    archive.held[0] -= 1
    for entry in range(dropped, archive.held[0]):
        _shift(archive, entry + 1, entry)
    archive.row[archive.held[0]] = row


@inline
def _least_useful(archive: Archive) -> int:
    """The entry, between the two ends, that alone dominates the smallest area."""
    found, least = 0, math.inf
    for entry in range(1, archive.held[0] - 1):
        width = archive.time_cost[entry + 1] - archive.time_cost[entry]
        area = width * (archive.gas_nm3[entry - 1] - archive.gas_nm3[entry])
        if area < least:
            found, least = entry, area
    return found
