"""A coarser problem, in which identical neighbours are one slab.

Most of a search runs on it: it is a third of the size, and wastes no moves on parting and rejoining twins.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Ints, Records
from millwise.stages.common.arrays import NEXT
from millwise.stages.hot_mill.arrays import Shop, index_widths
from millwise.stages.hot_mill.blocks.layout import Block, Layout, jobs_in

_MOST_SLABS = 12
_APART_MIN = 60  # twins that arrive or are due further apart may belong in different blocks


class Lots(NamedTuple):
    shop: Shop
    layout: Layout
    members: list[Block]

    def slabs_of(self, layout: Layout) -> Layout:
        return [
            [[job for lot in block for job in self.members[lot]] for block in blocks] for blocks in layout
        ]


def into_lots(shop: Shop, layout: Layout) -> Lots:
    """The layout, which holds every job, in lots. Their times and prices are close to their slabs'."""
    order = np.fromiter(jobs_in(layout), np.int32)
    begins = _begins_lot(shop, layout, order)
    firsts, lot_at = np.flatnonzero(begins), np.cumsum(begins) - 1
    count, lot_of = len(firsts), np.empty(len(order), np.int32)
    lot_of[order] = lot_at
    slabs = np.concatenate((shop.slabs[order[firsts]], shop.slabs[len(order) :]), dtype=shop.slabs.dtype)
    for column in ("wear", "minutes"):
        slabs[column][:count] = np.add.reduceat(shop.slabs[column][order], firsts)
    slabs["marked"][:count] &= np.diff(firsts, append=len(order)) == 1  # break-in is counted in slabs
    links, rules = shop.links[order[firsts]], shop.rules.copy()
    links["after"] = np.where(links["after"] == NEXT, NEXT, lot_of[links["after"]])
    rules["roll"] = count
    jobs = _jobs(shop, order, firsts.astype(np.int32), lot_at)
    by_width = index_widths(rules, slabs)
    cells = shop.cells
    if cells.size:
        cells = np.concatenate((cells[order[firsts]], cells[len(order) :]))
        cells["amount"][:count] = np.add.reduceat(shop.cells["amount"][order], firsts)
    coarse = shop._replace(rules=rules, slabs=slabs, jobs=jobs, links=links, cells=cells, by_width=by_width)
    lots = [[list(dict.fromkeys(lot_of[block].tolist())) for block in blocks] for blocks in layout]
    flat = order.tolist()
    return Lots(coarse, lots, [flat[a:b] for a, b in pairwise([*firsts.tolist(), len(flat)])])


def _begins_lot(shop: Shop, layout: Layout, order: Ints) -> Flags:
    slabs, jobs = shop.slabs[order], shop.jobs[order]
    alike = (np.diff(slabs["twins"]) == 0) & (slabs["lines"][1:] == slabs["lines"][:-1])
    alike &= ~jobs["pinned"][1:] & ~jobs["pinned"][:-1]
    alike &= slabs["wear"][1:] * _MOST_SLABS <= shop.rules["group_km"][0]
    for column in ("ready", "due", "needed_by") if shop.rules["timed"][0] else ():
        alike &= np.abs(np.diff(np.minimum(jobs[column], 1e12))) <= _APART_MIN
    begins = np.concatenate(([True], ~alike))
    begins[list(_block_heads(shop, layout))] = True
    positions = np.arange(len(order))
    return np.asarray((positions - np.maximum.accumulate(positions * begins)) % _MOST_SLABS == 0)


def _block_heads(shop: Shop, layout: Layout) -> Iterator[int]:
    """The positions of each block's break-in slabs, and of the first slab after them."""
    at = 0
    for block in (block for blocks in layout for block in blocks):
        yield from range(at, at + min(len(block), shop.rules["lead"][0] + 1))
        at += len(block)


def _jobs(shop: Shop, order: Ints, firsts: Ints, lot_at: Ints) -> Records:
    """A lot is ready when its slabs can run without a gap, and due when they are on average."""
    slabs, minutes = shop.jobs[order], shop.slabs["minutes"][order]
    jobs, sizes = slabs[firsts], np.diff(firsts, append=len(order))
    begun = np.cumsum(minutes) - minutes
    before = begun - begun[firsts][lot_at]
    after = np.add.reduceat(minutes, firsts)[lot_at] - before - minutes
    jobs["ready"] = np.maximum.reduceat(slabs["ready"] - before, firsts)
    jobs["tail"] = np.maximum.reduceat(slabs["tail"] - after, firsts)
    for column in ("due", "needed_by"):
        jobs[column] = np.add.reduceat(slabs[column] + after, firsts) / sizes
    for column in ("late_per_min", "late_cost", "need_per_min", "wait_per_min", "stock_per_min"):
        jobs[column] = np.add.reduceat(slabs[column], firsts)
    return jobs
