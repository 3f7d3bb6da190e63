"""Makes a valid plan from a wanted one, changing as little as it can."""

from collections.abc import Collection
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.jit import Flags
from millwise.stages.hot_mill.arrays import Case
from millwise.stages.hot_mill.baseline import add_blocks
from millwise.stages.hot_mill.layout import (
    Block,
    Layout,
    best_layout,
    best_score,
    current_layout,
    empty_layout,
    load,
    place_yard,
    widening,
    yard_of,
)
from millwise.stages.hot_mill.records import ANY, NOBODY, NOW, Mill, State


class Wish(NamedTuple):
    layout: Layout
    loose: Flags
    """The jobs that name no block: where one breaks a rule, a new block may begin."""

    def without(self, jobs: Collection[int]) -> "Wish":
        kept = [[[job for job in block if job not in jobs] for block in blocks] for blocks in self.layout]
        return self._replace(layout=kept)


def wish_of(case: Case, wanted: Schedule) -> Wish:
    problem, loose = case.problem, np.zeros(len(case.problem.jobs), np.bool_)
    index, layout = problem.index, empty_layout(case.mill)
    operations = {op.order: op for op in problem.to_come(wanted)}.values()
    for blocks, line, start in zip(layout, problem.settings.resources, case.starts, strict=True):
        for campaign, run in groupby((op for op in operations if op.line == line), lambda op: op.campaign):
            block = [index[op.order] for op in run]
            loose[block] = campaign is None
            if blocks == [[]] and start.slabs and campaign in (None, start.campaign):
                blocks[0] = block
            else:
                blocks.append(block)
    return Wish(layout, loose)


def with_break_in(mill: Mill, wish: Wish) -> Layout:
    """The wish, where a block that has lost break-in slabs takes others from its own body."""
    lead = int(mill.rules["lead"][0])
    if not lead:
        return wish.layout
    return [
        [_mend_lead(mill, block, lead - (0 if n else rolled)) for n, block in enumerate(blocks)]
        for blocks, rolled in zip(wish.layout, mill.openings["count"][1:].tolist(), strict=False)
    ]


def _mend_lead(mill: Mill, block: Block, wanted: int) -> Block:
    slabs = mill.slabs[block[: max(wanted, 0)]]
    if slabs["marked"].all() and (np.diff(slabs["width"]) >= 0).all():
        return block
    first = [job for job in block[:wanted] if mill.slabs["marked"][job]]
    # In a block that goes on, break-in must not get narrower than it is.
    others = sorted(_spare_marked(mill, block[wanted:]), key=lambda job: -mill.slabs["width"][job])
    lead = [*first, *others, *(job for job in block[wanted:] if mill.slabs["marked"][job])]
    lead = list(dict.fromkeys(lead))[:wanted]
    return widening(mill, lead) + [job for job in block if job not in lead]


def _spare_marked(mill: Mill, body: Block) -> Block:
    """Marked slabs that a body can do without, since a twin stays in their place."""
    twins, marked = mill.slabs["twins"], mill.slabs["marked"]
    return [job for before, job in pairwise(body) if marked[job] and twins[job] == twins[before]]


def mend(case: Case, state: State, wish: Wish) -> None:
    """Leaves the wish, made valid and with all the slabs that it lacks, as the state's best sequence."""
    mill = case.mill
    load(mill, state, with_break_in(mill, wish), loose=wish.loose)
    # Many slabs deserve blocks of their own; one by one they would fall into a heap of short ones.
    if mill.slabs["wear"][yard_of(state)].sum() < mill.rules["block_km"][0] / 2 and len(yard_of(state)) < len(
        mill.jobs
    ):
        place_yard(mill, state)
    for borrow in (False, True):
        if yard_of(state):
            _give_yard_blocks(mill, state, borrow)
            place_yard(mill, state)
    if best_score(state)[0] != state.scores["unplanned"][NOW]:
        load(mill, state, best_layout(mill, state))


def _give_yard_blocks(mill: Mill, state: State, borrow: bool) -> None:
    layout, yard = current_layout(mill, state), yard_of(state)
    if borrow:
        lent = _to_lend(mill, layout, yard)
        layout, yard = Wish(layout, np.zeros(0, np.bool_)).without(set(lent)).layout, yard + lent
    marks = state.position[len(mill.jobs) + 2 :]
    load(mill, state, add_blocks(mill, layout, yard, state.times["end"][marks - 1].tolist()))


def _to_lend(mill: Mill, layout: Layout, yard: Block) -> Block:
    """Marked slabs from other blocks' bodies, enough to break in rolls for the slabs of the yard."""
    rules, slabs = mill.rules[0], mill.slabs[yard]
    types = len(set(slabs["block_type"].tolist()) - {ANY})
    blocks = 1 + types + int(1.5 * slabs["wear"].sum() / rules["block_km"])
    owners = {NOBODY, *slabs["owner"].tolist()}
    spare = [
        job
        for its in layout
        for block in reversed(its)
        for job in _spare_marked(mill, block[rules["lead"] :])
        if mill.slabs["owner"][job] in owners
    ]
    return spare[: rules["lead"] * blocks]
