"""The planner's rule of thumb.

Set break-in slabs aside. For the line that is free first, fill a block by due date with slabs that will have
arrived, order it wide to narrow, and leave a slab that breaks a rule for a later block.
"""

import math
from collections.abc import Iterable

import numpy as np

from millwise.search.jit import Flags, Ints
from millwise.stages.common.prices import wanted_by
from millwise.stages.hot_mill.arrays import ANY, NOBODY, Shop
from millwise.stages.hot_mill.blocks.layout import Block, Layout, arranged, widening

_REFILLS = 3


def add_blocks(shop: Shop, layout: Layout, jobs: Iterable[int], free_at: list[float]) -> Layout:
    """The layout with these jobs in further blocks, as far as break-in slabs last."""
    planner = _Planner(shop, jobs)
    layout, free_at = [list(blocks) for blocks in layout], list(free_at)
    for line, blocks in enumerate(layout):
        if blocks == [[]] and shop.openings["count"][1 + line] > 0:
            blocks[0] = planner.next_block(line, free_at[line], goes_on=True)
            free_at[line] = planner.end_of(blocks[0], free_at[line])
    while len(planner.waiting) and min(free_at) < math.inf:
        line = free_at.index(min(free_at))
        block = planner.next_block(line, free_at[line], goes_on=False)
        layout[line] += [block] if block else []
        free_at[line] = planner.end_of(block, free_at[line]) if block else math.inf
    return layout


class _Planner:
    def __init__(self, shop: Shop, jobs: Iterable[int]) -> None:
        self.shop, self.slabs, self.rules = shop, shop.slabs, shop.rules[0]
        heap = np.fromiter(jobs, np.int32)
        own = shop.jobs[heap]
        due = np.where(own["pinned"], -math.inf, wanted_by(own))
        # Among slabs that are due together, like gauges go together.
        self.waiting = heap[np.lexsort((self.slabs["thickness"][heap], own["ready"], due))]

    def end_of(self, block: Block, free_at: float) -> float:
        left_min = np.cumsum(self.slabs["minutes"][block][::-1])[::-1]
        ends = np.maximum(self.shop.jobs["ready"][block], free_at) + left_min
        return float(ends.max(initial=free_at) + self.rules["roll_min"])

    def next_block(self, line: int, free_at: float, goes_on: bool) -> Block:
        """Takes the line's next block from the waiting slabs. Empty if none can be made."""
        usable = self.waiting[(self.slabs["lines"][self.waiting] >> line) & 1 > 0]
        opening = self.shop.openings[1 + line if goes_on else 0]
        block: list[int] = []
        while len(usable) and not block:
            owner = opening["owner"] if opening["owner"] != ANY else self.slabs["owner"][usable[0]]
            own = self.slabs["owner"][usable] == owner
            lenders = usable[~own & (self.slabs["owner"][usable] == NOBODY) & self.rules["lends"]]
            mark = len(self.shop.jobs) + 1 + line
            block = self._block(self._arriving(usable[own], free_at, owner), lenders, opening, mark)
            usable = usable[~own] if opening["owner"] == ANY else usable[:0]
        self.waiting = self.waiting[~np.isin(self.waiting, block)]
        return block

    def _arriving(self, jobs: Ints, free_at: float, owner: int) -> Ints:
        """The jobs, with those last that arrive only after enough for a full block has."""
        if owner != NOBODY or not len(jobs):
            return jobs
        ready = self.shop.jobs["ready"][jobs]
        order = np.argsort(ready, kind="stable")
        full = np.searchsorted(np.cumsum(self.slabs["wear"][jobs[order]]), self.rules["block_km"])
        in_time = ready <= max(free_at, ready[order[min(full, len(jobs) - 1)]])
        return np.concatenate((jobs[in_time], jobs[~in_time]))

    def _block(self, jobs: Ints, lenders: Ints, opening: np.void, mark: int) -> Block:
        wanted, room_km = (
            max(0, self.rules["lead"] - opening["count"]),
            self.rules["block_km"] - opening["wear"],
        )
        offered = np.concatenate((jobs, lenders))
        marked = offered[self.slabs["marked"][offered]]
        if wanted and opening["count"]:
            marked = marked[self.slabs["width"][marked] >= self.slabs["width"][mark]]
        lead = marked[:wanted]
        lead = lead[np.cumsum(self.slabs["wear"][lead]) <= room_km]
        if len(lead) < wanted or not len(jobs):
            return widening(self.shop, lead[np.isin(lead, jobs)].tolist())
        jobs, room_km = jobs[~np.isin(jobs, lead)], room_km - self.slabs["wear"][lead].sum()
        previous = mark if opening["count"] > self.rules["lead"] else -1
        body = self._body(jobs[self._may_join(jobs, opening)], room_km, previous)
        if self.rules["lead"] and len(body) < len(jobs):
            # More blocks must follow, and each needs break-in slabs of its own.
            left_km = self.slabs["wear"][jobs].sum() - self.slabs["wear"][body].sum()
            later = self.rules["lead"] * (2 + int(1.5 * left_km / self.rules["block_km"]))
            jobs = jobs[~np.isin(jobs, jobs[self.slabs["marked"][jobs]][-later:])]
            body = self._body(jobs[self._may_join(jobs, opening)], room_km, previous)
        return widening(self.shop, lead.tolist()) + body

    def _may_join(self, jobs: Ints, opening: np.void) -> Flags:
        slabs, block_type = self.slabs[jobs], opening["block_type"]
        if self.rules["groups"]:
            fits = (slabs["width"] <= opening["bottom"]) & (slabs["wear"] <= self.rules["group_km"])
        else:
            fits = slabs["width"] <= (opening["top"] or math.inf)
        typed = slabs["block_type"][fits & (slabs["block_type"] != ANY)]
        block_type = typed[0] if block_type == ANY and len(typed) else block_type
        return np.asarray(fits & ((slabs["block_type"] == ANY) | (slabs["block_type"] == block_type)))

    def _within_sizes(self, jobs: Ints) -> Ints:
        """Without those that would take the like slabs before them beyond one of the `campaign_sizes`."""
        for rule in range(self.rules["size_rules"]):
            cells = self.shop.cells[jobs, rule]
            order = np.argsort(cells["value"], kind="stable")
            amounts, begins = cells["amount"][order], np.diff(cells["value"][order], prepend=np.nan) != 0
            sizes = np.cumsum(amounts)
            sizes -= np.maximum.accumulate((sizes - amounts) * begins)
            jobs = jobs[np.sort(order[begins | (sizes <= cells["most"][order])])]
        return jobs

    def _body(self, jobs: Ints, room_km: float, previous: int) -> Block:
        """The most urgent slabs that fit. Where some must be left out, the next ones are tried."""
        best: Block = []
        if self.rules[
            "size_rules"
        ]:  # no later slabs make up for those left out: the mill would wait for them
            jobs = self._within_sizes(jobs[np.cumsum(self.slabs["wear"][jobs]) <= room_km])
        for _ in range(_REFILLS):
            chosen = jobs[np.cumsum(self.slabs["wear"][jobs]) <= room_km]
            body = arranged(self.shop, chosen.tolist(), previous, strict=True)
            best = max(best, body, key=len)
            if len(chosen) in (len(body), len(jobs)):
                break
            jobs = jobs[~np.isin(jobs, np.setdiff1d(chosen, body))]
        return best
