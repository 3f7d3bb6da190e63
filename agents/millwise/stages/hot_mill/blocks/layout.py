"""A plan as lists of jobs, and its way into and out of a kernel's state."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from millwise.search.jit import Flags, Ints
from millwise.stages.hot_mill.arrays import BEST, NOW, STRICT, Prices, Shop, State
from millwise.stages.hot_mill.blocks.regroup import arrange
from millwise.stages.hot_mill.kernel import load_sequence, try_moves

Block = list[int]
Layout = list[list[Block]]
"""Each line's blocks. The first goes on with the line's open block, and is empty if nothing does."""

_PLACING_WORK = 600_000  # slabs to place times positions to try: some tens of milliseconds


def empty_layout(shop: Shop) -> Layout:
    return [[[]] for _ in range(shop.rules["yard"][0])]


def jobs_in(layout: Layout) -> Iterator[int]:
    return (job for blocks in layout for block in blocks for job in block)


def load(
    shop: Shop, state: State, layout: Layout, prices: Prices = STRICT, loose: Flags | None = None
) -> None:
    """Makes the layout the state's sequence. Slabs that it lacks, or that break a rule, are in the yard."""
    roll, nodes = len(shop.jobs), []
    for line, (going_on, *fresh) in enumerate(layout):
        nodes += [roll + 1 + line, *going_on]
        for block in fresh:
            nodes += [roll, *block] if block else []
    loose = np.zeros(roll, np.bool_) if loose is None else loose
    load_sequence(shop, state, np.array(nodes, np.int32), loose, prices == STRICT)
    try_moves(shop, state, shop.by_width, 0, 0, 0.0, prices)


def place_yard(shop: Shop, state: State, prices: Prices = STRICT) -> None:
    """Puts each slab of the yard where it costs least, unless they are so many that it would take long."""
    waiting = int(state.scores["unplanned"][NOW])
    if waiting and waiting * len(shop.jobs) <= _PLACING_WORK:
        try_moves(shop, state, shop.by_width, waiting, 0, 0.0, prices)


def yard_of(state: State) -> Block:
    now = state.scores[NOW]
    return list(state.sequence[now["size"] - 1 - now["unplanned"] : now["size"] - 1].tolist())


def current_layout(shop: Shop, state: State) -> Layout:
    return _layout(shop, state.sequence[: state.scores["size"][NOW]])


def best_layout(shop: Shop, state: State) -> Layout:
    return _layout(shop, state.best[: state.scores["size"][BEST]])


def _layout(shop: Shop, sequence: Ints) -> Layout:
    roll, nodes = len(shop.jobs), sequence.tolist()
    layout: Layout = []
    for head, tail in pairwise(np.flatnonzero(sequence >= roll).tolist()):
        if nodes[head] > roll:
            layout.append([nodes[head + 1 : tail]])
        elif tail > head + 1:
            layout[-1].append(nodes[head + 1 : tail])
    return layout[: shop.rules["yard"][0]]


def arranged(shop: Shop, jobs: Iterable[int], previous: int = -1, strict: bool = False) -> Block:
    """The slabs as a body, wide to narrow. If `strict`, without those that would need a jump."""
    heap = np.fromiter(jobs, np.int32)
    heap = heap[np.argsort(-shop.slabs["width"][heap], kind="stable")]
    return list(heap[: arrange(shop, heap, previous, strict)].tolist())


def widening(shop: Shop, jobs: Iterable[int]) -> Block:
    """The slabs in the order in which they can break in rolls."""
    return sorted(jobs, key=shop.slabs["width"].__getitem__)


def unplaced(state: State) -> int:
    """How many slabs the best sequence leaves in the yard."""
    return int(state.scores["unplanned"][BEST])
