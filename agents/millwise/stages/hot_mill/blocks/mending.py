"""Makes a valid plan from a wanted one, changing as little as it can."""

from collections.abc import Collection
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags
from millwise.stages.common.schedules import Wanted
from millwise.stages.hot_mill.arrays import ANY, NOBODY, NOW, Case, Shop, State
from millwise.stages.hot_mill.baseline import add_blocks
from millwise.stages.hot_mill.blocks.layout import (
    Block,
    Layout,
    best_layout,
    current_layout,
    empty_layout,
    load,
    place_yard,
    unplaced,
    widening,
    yard_of,
)


class WantedBlocks(NamedTuple):
    layout: Layout
    loose: Flags
    """The jobs that name no block: where one breaks a rule, a new block may begin."""

    def without(self, jobs: Collection[int]) -> "WantedBlocks":
        kept = [[[job for job in block if job not in jobs] for block in blocks] for blocks in self.layout]
        return self._replace(layout=kept)


def wanted_blocks(case: Case, wanted: Wanted) -> WantedBlocks:
    layout, loose = empty_layout(case.shop), np.zeros(len(case.jobs), np.bool_)
    for blocks, start, row, operations in zip(
        layout, case.starts, wanted.rows, wanted.operations, strict=True
    ):
        jobs = iter(row)
        for campaign, run in groupby(operations, attrgetter("campaign")):
            block = [next(jobs) for _ in run]
            loose[block] = campaign is None
            if blocks == [[]] and start.slabs and campaign in (None, start.campaign):
                blocks[0] = block
            else:
                blocks.append(block)
    return WantedBlocks(layout, loose)


def with_break_in(shop: Shop, wanted: WantedBlocks) -> Layout:
    """The wanted blocks, where a block that has lost break-in slabs takes others from its own body."""
    lead = int(shop.rules["lead"][0])
    if not lead:
        return wanted.layout
    return [
        [_mend_lead(shop, block, lead - (0 if n else rolled)) for n, block in enumerate(blocks)]
        for blocks, rolled in zip(wanted.layout, shop.openings["count"][1:].tolist(), strict=False)
    ]


def _mend_lead(shop: Shop, block: Block, wanted: int) -> Block:
    slabs = shop.slabs[block[: max(wanted, 0)]]
    if slabs["marked"].all() and (np.diff(slabs["width"]) >= 0).all():
        return block
    first = [job for job in block[:wanted] if shop.slabs["marked"][job]]
    # In a block that goes on, break-in must not get narrower than it is.
    others = sorted(_spare_marked(shop, block[wanted:]), key=lambda job: -shop.slabs["width"][job])
    lead = [*first, *others, *(job for job in block[wanted:] if shop.slabs["marked"][job])]
    lead = list(dict.fromkeys(lead))[:wanted]
    return widening(shop, lead) + [job for job in block if job not in lead]


def _spare_marked(shop: Shop, body: Block) -> Block:
    """Marked slabs that a body can do without, since a twin stays in their place."""
    twins, marked = shop.slabs["twins"], shop.slabs["marked"]
    return [job for before, job in pairwise(body) if marked[job] and twins[job] == twins[before]]


def mend(case: Case, state: State, wanted: WantedBlocks) -> None:
    """Makes the wanted blocks valid, adds all that they lack, and leaves that as the best sequence."""
    shop = case.shop
    load(shop, state, with_break_in(shop, wanted), loose=wanted.loose)
    # Many slabs deserve blocks of their own; one by one they would fall into a heap of short ones.
    if shop.slabs["wear"][yard_of(state)].sum() < shop.rules["block_km"][0] / 2 and len(yard_of(state)) < len(
        shop.jobs
    ):
        place_yard(shop, state)
    for borrow in (False, True):
        if yard_of(state):
            _give_yard_blocks(shop, state, borrow)
            place_yard(shop, state)
    if unplaced(state) != state.scores["unplanned"][NOW]:
        load(shop, state, best_layout(shop, state))


def _give_yard_blocks(shop: Shop, state: State, borrow: bool) -> None:
    layout, yard = current_layout(shop, state), yard_of(state)
    if borrow:
        lent = _to_lend(shop, layout, yard)
        layout, yard = WantedBlocks(layout, np.zeros(0, np.bool_)).without(set(lent)).layout, yard + lent
    marks = state.position[len(shop.jobs) + 2 :]
    load(shop, state, add_blocks(shop, layout, yard, state.times["end"][marks - 1].tolist()))


def _to_lend(shop: Shop, layout: Layout, yard: Block) -> Block:
    """Marked slabs from other blocks' bodies, enough to break in rolls for the slabs of the yard."""
    rules, slabs = shop.rules[0], shop.slabs[yard]
    types = len(set(slabs["block_type"].tolist()) - {ANY})
    blocks = 1 + types + int(1.5 * slabs["wear"].sum() / rules["block_km"])
    owners = {NOBODY, *slabs["owner"].tolist()}
    spare = [
        job
        for blocks_of_line in layout
        for block in reversed(blocks_of_line)
        for job in _spare_marked(shop, block[rules["lead"] :])
        if shop.slabs["owner"][job] in owners
    ]
    return spare[: rules["lead"] * blocks]
