"""A list as runs of an earlier list's rows and of new rows."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import compress, count, repeat
from operator import is_not, ne
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from millwise.plant.table import shared_ends

_T = TypeVar("_T")
NEW = -1


class Matching(NamedTuple):
    sources: NDArray[np.intp]
    """For each row, the position of the earlier row with its key, or `NEW`."""
    differing: list[int]
    """The positions of the rows that have such a source, but are not equal to it."""


def match(old: Sequence[_T], new: Sequence[_T], key: Callable[[_T], Hashable]) -> Matching:
    """Rows that are the same objects in the same place cost almost nothing."""
    sources = np.arange(len(new))
    if len(old) == len(new):
        others = list(compress(count(), map(is_not, old, new)))
        old_places = places = list(compress(others, map(ne, rows_at(old, others), rows_at(new, others))))
    else:
        head, tail = shared_ends(old, new)
        old_places, places = list(range(head, len(old) - tail)), list(range(head, len(new) - tail))
        sources[len(new) - tail :] += len(old) - len(new)
    old_keys, keys = list(map(key, rows_at(old, old_places))), list(map(key, rows_at(new, places)))
    if keys == old_keys:
        return Matching(sources, places)
    known = dict(zip(old_keys, old_places, strict=True))
    sources[places] = found = list(map(known.pop, keys, repeat(NEW)))
    return Matching(sources, [n for n, s in zip(places, found, strict=True) if s != NEW and new[n] != old[s]])


def rows_at(rows: Sequence[_T], positions: Iterable[int]) -> list[_T]:
    return list(map(rows.__getitem__, positions))


def runs_of(sources: NDArray[np.intp]) -> list[int]:
    """The first source and the length of each run, one after the other."""
    goes_on = np.where(sources[:-1] == NEW, sources[1:] == NEW, sources[1:] == sources[:-1] + 1)
    starts = np.flatnonzero(np.concatenate(([True], ~goes_on))[: len(sources)])
    runs: list[int] = (
        np.column_stack((sources[starts], np.diff(starts, append=len(sources)))).ravel().tolist()
    )
    return runs


def new_rows(rows: Sequence[_T], sources: NDArray[np.intp]) -> list[_T]:
    return rows_at(rows, np.flatnonzero(sources == NEW).tolist())


def joined(runs: Sequence[int], old: Sequence[_T], added: Sequence[_T]) -> list[_T]:
    rows: list[_T] = []
    taken = 0
    for first, length in _pairs(runs):
        if first == NEW:
            rows += added[taken : (taken := taken + length)]
        else:
            rows += old[first : first + length]
    return rows


def left_out(runs: Sequence[int], old: Sequence[_T]) -> Iterator[_T]:
    """The earlier rows that no run has."""
    reached = 0
    for first, length in [*sorted(run for run in _pairs(runs) if run[0] != NEW), (len(old), 0)]:
        yield from old[reached:first]
        reached = first + length


def _pairs(runs: Sequence[int]) -> Iterable[tuple[int, int]]:
    return zip(runs[::2], runs[1::2], strict=True)
