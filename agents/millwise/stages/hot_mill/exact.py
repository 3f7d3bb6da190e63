"""The whole problem as a CP-SAT model, in which each block is a circuit through fresh rolls.

Wear is rounded in the model's favour, so that its bound is true.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from millwise.search.budget import Budget, Countdown
from millwise.stages.common.exact import ExactModel, Proof, is_fresh
from millwise.stages.hot_mill.arrays import ANY, Case, State, new_state
from millwise.stages.hot_mill.blocks.layout import Layout, best_layout, empty_layout, load, yard_of
from millwise.stages.hot_mill.blocks.one_block import COST_UNITS, arcs_from, is_one_block, solve_one_block
from millwise.stages.hot_mill.schedules import written

_ALL_ARCS = 120  # with more slabs, each may be followed only by its cheapest few, and nothing is proven
_FEW_ARCS = 16
_PER_MM, _PER_KM, _PER_MIN = 100, 10_000, 100


def is_modelled(case: Case) -> bool:
    """The models need widths in hundredths of a millimetre."""
    widths = np.append(case.shop.slabs["width"], case.shop.rules["span_mm"]) * _PER_MM
    whole = np.abs(widths - widths.round()).max() <= 1e-6
    left_out = case.shop.rules["lends"][0] or case.terms.earliness or case.settings.forbids_sequences
    return bool(whole and is_fresh(case) and not left_out)


def proven(case: Case, start: State, budget: Budget, seed: int) -> Proof | None:
    countdown, shop, hint = budget.start(), case.shop, best_layout(case.shop, start)
    layout, bound = solve_one_block(shop, hint, budget, seed) if is_one_block(shop) else (None, math.inf)
    complete = layout is not None
    if bound >= 2 * shop.rules["roll_cost"][0]:
        layout, bound, complete = _Model(case, hint).solve(countdown, seed)
    if layout is None:
        return None
    load(shop, state := new_state(shop), layout)
    if yard_of(state):
        return None
    return Proof(
        written(case, state), bound, complete and (not is_one_block(shop) or state.value <= bound + 0.01)
    )


def _down(number: float, units: float) -> int:
    return math.floor(number * units + 1e-6)


class _Slab(NamedTuple):
    opens: Any
    in_body: Any
    opens_group: Any
    lead_count: Any
    wear: Any
    group_wear: Any
    top: Any
    bottom: Any
    block_type: Any
    line: Any
    start: Any
    block_end: Any


class _Model(ExactModel):
    def __init__(self, case: Case, hint: Layout) -> None:
        shop, change_min = case.shop, case.settings.roll_change.minutes
        super().__init__(
            case, _PER_MIN, shop.jobs["ready"].max() + (shop.slabs["minutes"] + change_min).sum()
        )
        self.shop, self.rules, self.change = shop, shop.rules[0], self.ticks(change_min)
        self.widths = [round(width * _PER_MM) for width in shop.slabs["width"].tolist()]
        self.wears = [_down(wear, _PER_KM) for wear in shop.slabs["wear"].tolist()]
        self.minutes = [self.ticks(minutes) for minutes in shop.slabs["minutes"].tolist()]
        self.hinted = {
            arc for blocks in hint for block in blocks if block for arc in pairwise([-1, *block, -1])
        }
        self.slabs: list[_Slab] = []
        self.arcs: dict[tuple[int, int], Any] = {}

    def solve(self, countdown: Countdown, seed: int) -> tuple[Layout | None, float, bool]:
        self.slabs = [self._slab(job) for job in range(len(self.jobs))]
        for job in range(len(self.jobs)):
            if countdown.over:
                return None, 0.0, False
            self._arcs_from(job)
        self.cp.add_multiple_circuit([(a + 1, b + 1, used) for (a, b), used in self.arcs.items()])
        for arc, used in self.arcs.items():
            self.cp.add_hint(used, arc in self.hinted)
        if self.rules["timed"]:
            self._one_block_at_a_time()
            self.price_jobs(
                [own.start + minutes for own, minutes in zip(self.slabs, self.minutes, strict=False)]
            )
        solver, bound, complete = self.minimise(countdown.left(), seed)
        whole = len(self.jobs) <= _ALL_ARCS and bound < math.inf
        return self._layout(solver) if solver else None, bound if whole else 0.0, complete and whole

    def _slab(self, job: int) -> _Slab:
        model, rules, slab, width = self.cp, self.rules, self.shop.slabs[job], self.widths[job]
        own = _Slab(
            opens=self.flag(),
            in_body=self.flag(),
            opens_group=self.flag(),
            lead_count=self.number(0, len(self.shop.jobs)),
            wear=self.number(self.wears[job], _down(rules["block_km"], _PER_KM)),
            group_wear=self.number(0, _down(rules["group_km"], _PER_KM)),
            top=self.number(width, max(self.widths)),
            bottom=self.number(0, width),
            block_type=self.number(0, max(0, int(self.shop.slabs["block_type"].max()))),
            line=self.number(0, rules["yard"] - 1),
            start=self.number(self.ticks(self.jobs["ready"][job]), self.horizon),
            block_end=self.number(0, self.horizon + self.change),
        )
        self.arcs[-1, job], self.arcs[job, -1] = own.opens, self.flag()
        self.charge(rules["roll_cost"], own.opens)
        for line in np.flatnonzero(~self.allowed[job]).tolist():
            model.add(own.line != line)
        model.add(own.lead_count == 0).only_enforce_if(own.opens)
        model.add(own.lead_count >= int(rules["lead"])).only_enforce_if(own.in_body)
        model.add(own.lead_count < int(rules["lead"])).only_enforce_if(~own.in_body)
        model.add(own.in_body >= int(not slab["marked"]))
        if slab["block_type"] != ANY:
            model.add(own.block_type == int(slab["block_type"])).only_enforce_if(own.in_body)
        if rules["groups"]:
            model.add(own.top - own.bottom <= round(rules["span_mm"] * _PER_MM))
            model.add(own.group_wear >= self.wears[job]).only_enforce_if(own.in_body)
        else:
            model.add(own.top == width).only_enforce_if(own.opens)
        return own

    def _arcs_from(self, a: int) -> None:
        slabs = self.shop.slabs[: len(self.shop.jobs)]
        prices, smooth = arcs_from(self.shop, a)
        allowed = smooth | (slabs["marked"][a] & (self.rules["lead"] > 0))
        allowed &= (slabs["owner"] == slabs["owner"][a]) & (np.arange(len(slabs)) != a)
        heads = np.flatnonzero(allowed)
        if len(slabs) > _ALL_ARCS:
            distance = prices[heads] / COST_UNITS + abs(slabs["width"][heads] - slabs["width"][a]) / 4
            near = set(heads[np.argsort(distance, kind="stable")[:_FEW_ARCS]].tolist())
            heads = np.array([b for b in heads.tolist() if b in near or (a, b) in self.hinted], np.int64)
        for b in heads.tolist():
            used = self.arcs[a, b] = self.flag()
            self.charge(prices[b] / COST_UNITS, used)
            if not smooth[b]:
                self.cp.add_implication(used, ~self.slabs[a].in_body)
            self._same_block(a, b, used)
            self._widths(a, b, used)

    def _same_block(self, a: int, b: int, used: Any) -> None:
        first, second = self.slabs[a], self.slabs[b]
        holds = [second.wear >= first.wear + self.wears[b]]
        if self.rules["lead"]:
            holds.append(second.lead_count == first.lead_count + 1)
        if self.shop.slabs["block_type"].max() > 0:
            holds.append(second.block_type == first.block_type)
        if self.rules["yard"] > 1:
            holds.append(second.line == first.line)
        if self.rules["timed"]:
            holds += [second.start >= first.start + self.minutes[a], second.block_end == first.block_end]
        for constraint in holds:
            self.cp.add(constraint).only_enforce_if(used)

    def _widths(self, a: int, b: int, used: Any) -> None:
        model, first, second = self.cp, self.slabs[a], self.slabs[b]
        if self.widths[b] < self.widths[a]:
            model.add_implication(used, second.in_body)
        if not self.rules["groups"]:
            model.add(second.top == first.top).only_enforce_if(used, first.in_body)
            model.add(second.top == self.widths[b]).only_enforce_if(used, ~first.in_body)
            return
        model.add(second.top <= first.bottom).only_enforce_if(used, first.in_body, second.opens_group)
        worn = second.group_wear >= first.group_wear + self.wears[b]
        for constraint in (second.top == first.top, second.bottom == first.bottom, worn):
            model.add(constraint).only_enforce_if(used, first.in_body, ~second.opens_group)

    def _one_block_at_a_time(self) -> None:
        model = self.cp
        for own, minutes in zip(self.slabs, self.minutes, strict=False):
            model.add(own.block_end >= own.start + minutes + self.change)
        for line in range(self.rules["yard"]):
            blocks = []
            for own in self.slabs:
                here, length = self.flag(), self.number(0, self.horizon + self.change)
                model.add(own.line != line).only_enforce_if(own.opens, ~here)
                blocks.append(model.new_optional_interval_var(own.start, length, own.block_end, here, ""))
            model.add_no_overlap(blocks)

    def _layout(self, solver: Any) -> Layout:
        taken = [arc for arc, used in self.arcs.items() if solver.value(used)]
        onward, layout = dict(taken), empty_layout(self.shop)
        for first in sorted((b for a, b in taken if a < 0), key=lambda b: solver.value(self.slabs[b].start)):
            block = [first]
            while onward[block[-1]] >= 0:
                block.append(onward[block[-1]])
            layout[solver.value(self.slabs[first].line)].append(block)
        return layout
