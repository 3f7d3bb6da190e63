"""The longest rising subsequence, which tells the fewest moves that turn one sequence into another."""

from bisect import bisect_left
from collections.abc import Iterable


def longest_rising(values: Iterable[int]) -> set[int]:
    """The most values that already stand in rising order. No value may come twice."""
    ends: list[int] = []
    previous: dict[int, int | None] = {}
    for value in values:
        length = bisect_left(ends, value)
        previous[value] = ends[length - 1] if length else None
        ends[length : length + 1] = [value]
    kept, last = set(), ends[-1] if ends else None
    while last is not None:
        kept.add(last)
        last = previous[last]
    return kept
