"""Fresh starts for the search: waves of slabs that come due together, each cut into gauge clusters.

A start may hold jumps. The search then mends them at a rising price, which finds plans of fewer blocks
than closing a block at every jump does.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints
from millwise.stages.common.prices import wanted_by
from millwise.stages.hot_mill.arrays import ANY, NOBODY, Shop
from millwise.stages.hot_mill.blocks.layout import Block, Layout, arranged, widening


class _Shape(NamedTuple):
    when: Floats
    """Each slab's moment, by which waves are cut."""
    more: float
    """How many blocks to make, as a multiple of the fewest."""
    wave: int
    """The blocks in a wave."""
    bands: int
    """The bands of thickness in a wave. Each is cut into blocks by grade."""


def fresh_starts(shop: Shop, layout: Layout) -> Iterator[Layout]:
    """Layouts of the fewest blocks that wear allows and, where time costs money, of some more."""
    going_on = [blocks[0] for blocks in layout]
    families = _families(shop, np.setdiff1d(shop.by_width, np.concatenate(going_on)).astype(np.int32))
    ready, due = shop.jobs["ready"], wanted_by(shop.jobs)
    due = np.minimum(due, max(ready.max(), due[np.isfinite(due)].max(initial=0.0)) + 1)
    shapes = [_Shape(due, 1.0, len(due), bands) for bands in (len(due), 1, 2, 3, 4)]
    if shop.rules["timed"][0]:
        moments = [due] if ready.min() == ready.max() else [(ready + due) / 2, ready, due]
        shapes[1:1] = [
            _Shape(when, more, wave, min(wave, 2))
            for wave in (1, 2, 4)
            for when in moments
            for more in (1.0, 1.25, 1.6, 2.2)
        ]
    seen = set()
    for shape in shapes:
        heaps = [heap for family in families for heap in _clusters(shop, family, shape)]
        heaps.sort(key=lambda heap: float(shape.when[heap].mean()))
        if (outline := tuple((len(heap), int(heap.sum())) for heap in heaps)) not in seen:
            seen.add(outline)
            yield _onto_lines(shop, going_on, _blocks(shop, heaps))


def _families(shop: Shop, jobs: Ints) -> list[Ints]:
    """Slabs that may share blocks. Those without a type top up the blocks of the types."""
    slabs, families = shop.slabs, []
    for owner in np.unique(slabs["owner"][jobs]):
        own = jobs[slabs["owner"][jobs] == owner]
        types = slabs["block_type"][own]
        free, typed = own[types == ANY], [own[types == code] for code in np.unique(types[types != ANY])]
        for family in typed[1:]:
            room_km = -slabs["wear"][family].sum() % (0.97 * shop.rules["block_km"][0])
            fill = int(np.searchsorted(np.cumsum(slabs["wear"][free]), room_km))
            families.append(np.concatenate((family, free[:fill])))
            free = free[fill:]
        families.append(np.concatenate((*typed[:1], free)))
    return families


def _clusters(shop: Shop, family: Ints, shape: _Shape) -> Iterator[Ints]:
    """Cuts a family into heaps of equal wear: by time, then by thickness, then by grade."""
    slabs = shop.slabs
    count = max(1, math.ceil(slabs["wear"][family].sum() / shop.rules["block_km"][0]))
    if slabs["owner"][family[0]] == NOBODY:
        count = math.ceil(count * shape.more)
    for wave, in_wave in _cut(shop, family, shape.when, count, math.ceil(count / shape.wave)):
        for band, in_band in _cut(shop, wave, slabs["thickness"], in_wave, min(in_wave, shape.bands)):
            yield from (heap for heap, _ in _cut(shop, band, slabs["grade"], in_band, in_band))


def _cut(shop: Shop, jobs: Ints, key: Floats, blocks: int, parts: int) -> list[tuple[Ints, int]]:
    """Sorts slabs for so many blocks by `key`, and cuts them into parts, each with its number of blocks."""
    jobs = jobs[np.lexsort((shop.slabs["twins"][jobs], shop.slabs["thickness"][jobs], key[jobs]))]
    worn_km, edges = np.cumsum(shop.slabs["wear"][jobs]), np.arange(parts + 1) * blocks // parts
    heaps = np.split(jobs, np.searchsorted(worn_km, worn_km[-1] * edges[1:-1] / blocks))
    return [(heap, own) for heap, own in zip(heaps, np.diff(edges).tolist(), strict=True) if len(heap)]


def _blocks(shop: Shop, heaps: list[Ints]) -> list[Block]:
    """Gives each heap its break-in slabs: its own, else those that the nearest heaps can spare."""
    lead, owners = int(shop.rules["lead"][0]), shop.slabs["owner"]
    marked: list[list[int]] = [heap[shop.slabs["marked"][heap]].tolist() if lead else [] for heap in heaps]
    leads, spare = [own[:lead] for own in marked], [own[lead:] for own in marked]
    for n, own in enumerate(leads):
        for other in sorted(range(len(heaps)), key=lambda k: abs(k - n)) if len(own) < lead else ():
            while (
                spare[other] and len(own) < lead and owners[spare[other][-1]] in (NOBODY, owners[heaps[n][0]])
            ):
                own.append(spare[other].pop())
    taken = {job for own in leads for job in own}
    return [
        widening(shop, own) + arranged(shop, (job for job in heap.tolist() if job not in taken))
        for own, heap in zip(leads, heaps, strict=True)
    ]


def _onto_lines(shop: Shop, going_on: list[Block], blocks: list[Block]) -> Layout:
    """Each block goes to the line with the least work, among those that take most of its slabs."""
    layout = [[block] for block in going_on]
    busy = [
        free + shop.slabs["minutes"][block].sum()
        for free, block in zip(shop.line_times[:, 0], going_on, strict=False)
    ]
    for block in blocks:
        masks = shop.slabs["lines"][block]
        taken = [int(((masks >> line) & 1).sum()) for line in range(len(layout))]
        line = min(range(len(layout)), key=lambda k: (-taken[k], busy[k]))
        layout[line].append(block)
        busy[line] += shop.slabs["minutes"][block].sum()
    return layout
