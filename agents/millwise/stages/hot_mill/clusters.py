"""Fresh starts for the search: waves of slabs that come due together, each cut into gauge clusters.

A start may hold jumps. The search then mends them at a rising price, which finds plans of fewer blocks
than closing a block at every jump does.
"""

import math
from collections.abc import Iterator

import numpy as np

from millwise.search.jit import Floats, Ints
from millwise.stages.hot_mill.layout import Block, Layout, arranged, widening
from millwise.stages.hot_mill.records import ANY, NOBODY, Mill


def fresh_starts(mill: Mill, layout: Layout) -> Iterator[Layout]:
    """Layouts of the fewest blocks that wear allows and, where time costs money, of some more."""
    going_on = [blocks[0] for blocks in layout]
    families = _families(mill, np.setdiff1d(mill.by_width, np.concatenate(going_on)).astype(np.int32))
    ready, due = mill.jobs["ready"], np.minimum(mill.jobs["due"], mill.jobs["needed_by"])
    due = np.minimum(due, max(ready.max(), due[np.isfinite(due)].max(initial=0.0)) + 1)
    shapes = [(due, 1.0, len(due))]
    if mill.rules["timed"][0]:
        moments = [due] if ready.min() == ready.max() else [ready, due, (ready + due) / 2]
        shapes += [
            (when, more, wave) for when in moments for more in (1.0, 1.25, 1.6, 2.2) for wave in (1, 2)
        ]
    for when, more, wave in shapes:
        heaps = [heap for family in families for heap in _clusters(mill, family, when, more, wave)]
        heaps.sort(key=lambda heap: float(when[heap].mean()))
        yield _onto_lines(mill, going_on, _blocks(mill, heaps))


def _families(mill: Mill, jobs: Ints) -> list[Ints]:
    """Slabs that may share blocks. Those without a type top up the blocks of the types."""
    slabs, families = mill.slabs, []
    for owner in np.unique(slabs["owner"][jobs]):
        own = jobs[slabs["owner"][jobs] == owner]
        types = slabs["block_type"][own]
        free, typed = own[types == ANY], [own[types == code] for code in np.unique(types[types != ANY])]
        for family in typed[1:]:
            room_km = -slabs["wear"][family].sum() % (0.97 * mill.rules["block_km"][0])
            fill = int(np.searchsorted(np.cumsum(slabs["wear"][free]), room_km))
            families.append(np.concatenate((family, free[:fill])))
            free = free[fill:]
        families.append(np.concatenate((*typed[:1], free)))
    return families


def _clusters(mill: Mill, family: Ints, when: Floats, more: float, wave: int) -> Iterator[Ints]:
    """Cuts a family into waves by `when`, and each wave by thickness into `wave` heaps of equal wear."""
    fewest = max(1, math.ceil(mill.slabs["wear"][family].sum() / mill.rules["block_km"][0]))
    count = math.ceil(fewest * more) if mill.slabs["owner"][family[0]] == NOBODY else fewest
    parts = _equal_wear(mill, family[np.argsort(when[family], kind="stable")], count)
    for first in range(0, count, wave):
        jobs = np.concatenate(parts[first : first + wave])
        jobs = jobs[np.argsort(mill.slabs["thickness"][jobs], kind="stable")]
        yield from (heap for heap in _equal_wear(mill, jobs, min(wave, count - first)) if len(heap))


def _equal_wear(mill: Mill, jobs: Ints, count: int) -> list[Ints]:
    worn_km = np.cumsum(mill.slabs["wear"][jobs])
    return np.split(jobs, np.searchsorted(worn_km, worn_km.max(initial=0.0) * np.arange(1, count) / count))


def _blocks(mill: Mill, heaps: list[Ints]) -> list[Block]:
    """Gives each heap its break-in slabs: its own, else those that the nearest heaps can spare."""
    lead, owners = int(mill.rules["lead"][0]), mill.slabs["owner"]
    marked = [heap[mill.slabs["marked"][heap]].tolist() if lead else [] for heap in heaps]
    leads, spare = [its[:lead] for its in marked], [its[lead:] for its in marked]
    for n, its in enumerate(leads):
        for other in sorted(range(len(heaps)), key=lambda k: abs(k - n)) if len(its) < lead else ():
            while (
                spare[other] and len(its) < lead and owners[spare[other][-1]] in (NOBODY, owners[heaps[n][0]])
            ):
                its.append(spare[other].pop())
    taken = {job for its in leads for job in its}
    return [
        widening(mill, its) + arranged(mill, (job for job in heap.tolist() if job not in taken))
        for its, heap in zip(leads, heaps, strict=True)
    ]


def _onto_lines(mill: Mill, going_on: list[Block], blocks: list[Block]) -> Layout:
    """Each block goes to the line with the least work, among those that take most of its slabs."""
    layout = [[block] for block in going_on]
    busy = [
        free + mill.slabs["minutes"][block].sum()
        for free, block in zip(mill.line_times[:, 0], going_on, strict=False)
    ]
    for block in blocks:
        masks = mill.slabs["lines"][block]
        taken = [int(((masks >> np.uint64(line)) & np.uint64(1)).sum()) for line in range(len(layout))]
        line = min(range(len(layout)), key=lambda k: (-taken[k], busy[k]))
        layout[line].append(block)
        busy[line] += mill.slabs["minutes"][block].sum()
    return layout
