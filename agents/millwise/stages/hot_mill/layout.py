"""A plan as lists of jobs, and its way into and out of a kernel's state."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from millwise.search.jit import Flags, Ints
from millwise.stages.hot_mill.kernel import search, sift
from millwise.stages.hot_mill.records import BEST, NOW, STRICT, Mill, Prices, State
from millwise.stages.hot_mill.regroup import arrange

Block = list[int]
Layout = list[list[Block]]
"""Each line's blocks. The first goes on with the line's open block, and is empty if nothing does."""

_PLACING_WORK = 600_000  # slabs to place times positions to try: some tens of milliseconds


def empty_layout(mill: Mill) -> Layout:
    return [[[]] for _ in range(mill.rules["yard"][0])]


def jobs_in(layout: Layout) -> Iterator[int]:
    return (job for blocks in layout for block in blocks for job in block)


def load(
    mill: Mill, state: State, layout: Layout, prices: Prices = STRICT, loose: Flags | None = None
) -> None:
    """Makes the layout the state's sequence. Slabs that it lacks, or that break a rule, are in the yard."""
    roll, nodes = len(mill.jobs), []
    for line, (going_on, *fresh) in enumerate(layout):
        nodes += [roll + 1 + line, *going_on]
        for block in fresh:
            nodes += [roll, *block] if block else []
    loose = np.zeros(roll, np.bool_) if loose is None else loose
    sift(mill, state, np.array(nodes, np.int32), loose, prices == STRICT)
    search(mill, state, mill.by_width, 0, 0, 0.0, prices)


def place_yard(mill: Mill, state: State, prices: Prices = STRICT) -> None:
    """Puts each slab of the yard where it costs least, unless they are so many that it would take long."""
    waiting = int(state.scores["unplanned"][NOW])
    if waiting and waiting * len(mill.jobs) <= _PLACING_WORK:
        search(mill, state, mill.by_width, waiting, 0, 0.0, prices)


def yard_of(state: State) -> Block:
    now = state.scores[NOW]
    return list(state.sequence[now["size"] - 1 - now["unplanned"] : now["size"] - 1].tolist())


def current_layout(mill: Mill, state: State) -> Layout:
    return _layout(mill, state.sequence[: state.scores["size"][NOW]])


def best_layout(mill: Mill, state: State) -> Layout:
    return _layout(mill, state.best[: state.scores["size"][BEST]])


def best_score(state: State) -> tuple[int, float]:
    return int(state.scores["unplanned"][BEST]), float(state.scores["cost"][BEST])


def _layout(mill: Mill, sequence: Ints) -> Layout:
    roll, nodes = len(mill.jobs), sequence.tolist()
    layout: Layout = []
    for head, tail in pairwise(np.flatnonzero(sequence >= roll).tolist()):
        if nodes[head] > roll:
            layout.append([nodes[head + 1 : tail]])
        elif tail > head + 1:
            layout[-1].append(nodes[head + 1 : tail])
    return layout[: mill.rules["yard"][0]]


def arranged(mill: Mill, jobs: Iterable[int], previous: int = -1, strict: bool = False) -> Block:
    """The slabs as a body, wide to narrow. If `strict`, without those that would need a jump."""
    heap = np.fromiter(jobs, np.int32)
    heap = heap[np.argsort(-mill.slabs["width"][heap], kind="stable")]
    return list(heap[: arrange(mill.rules, mill.slabs, heap, len(heap), previous, strict)].tolist())


def widening(mill: Mill, jobs: Iterable[int]) -> Block:
    """The slabs in the order in which they can break in rolls."""
    return sorted(jobs, key=mill.slabs["width"].__getitem__)
