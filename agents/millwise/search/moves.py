"""Rearranging a sequence. Ranges are half open. Plain loops compile far faster than slices do."""

from millwise.search.jit import Ints, inline, part


@inline
def copy(source: Ints, begin: int, end: int, target: Ints, at: int) -> int:
    """Copies `source[begin:end]` to `target` from `at`, and returns the position after it."""
    for k in range(end - begin):
        target[at + k] = source[begin + k]
    return at + end - begin


@part
def reverse(sequence: Ints, begin: int, end: int) -> None:
    for k in range((end - begin) // 2):
        sequence[begin + k], sequence[end - 1 - k] = sequence[end - 1 - k], sequence[begin + k]


@inline
def exchange(source: Ints, first: int, first_end: int, second: int, second_end: int, target: Ints) -> None:
    """Writes `target[first:second_end]`: the source with two runs exchanged. An empty run makes it a move."""
    at = copy(source, second, second_end, target, first)
    at = copy(source, first_end, second, target, at)
    copy(source, first, first_end, target, at)
