"""The whole problem as a CP-SAT model, in which each block is a circuit through fresh rolls.

Wear, counts and times are rounded in the model's favour, so that its bound is true.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.search.cpsat import solve
from millwise.stages.hot_mill.arcs import COST_UNITS, arcs_from
from millwise.stages.hot_mill.layout import Layout, empty_layout
from millwise.stages.hot_mill.one_block import Proof
from millwise.stages.hot_mill.records import ANY, Mill

Var = cp_model.IntVar

_ALL_ARCS = 120  # with more slabs, each may be followed only by its cheapest few, and nothing is proven
_FEW_ARCS = 16
_PER_MM, _PER_KM, _PER_MIN = 100, 10_000, 100


def _down(number: float, units: float) -> int:
    return math.floor(number * units + 1e-6)


class _Slab(NamedTuple):
    opens: Var
    in_body: Var
    opens_group: Var
    lead_count: Var
    wear: Var
    group_wear: Var
    top: Var
    bottom: Var
    block_type: Var
    line: Var
    start: Var
    block_end: Var


class BlockModel:
    def __init__(self, mill: Mill, hint: Layout) -> None:
        self.mill, self.rules, self.model = mill, mill.rules[0], cp_model.CpModel()
        self.widths = [round(width * _PER_MM) for width in mill.slabs["width"].tolist()]
        self.wears = [_down(wear, _PER_KM) for wear in mill.slabs["wear"].tolist()]
        self.minutes = [_down(minutes, _PER_MIN) for minutes in mill.slabs["minutes"].tolist()]
        self.change = _down(self.rules["roll_min"], _PER_MIN)
        self.horizon = _down(mill.jobs["ready"].max(), _PER_MIN) + sum(m + self.change for m in self.minutes)
        self.hinted = {
            arc for blocks in hint for block in blocks if block for arc in pairwise([-1, *block, -1])
        }
        self.slabs: list[_Slab] = []
        self.arcs: dict[tuple[int, int], Var] = {}
        self.costs: list[cp_model.LinearExprT] = []

    def solve(self, budget: Budget, seed: int) -> Proof:
        countdown, jobs = budget.start(), range(len(self.mill.jobs))
        self.slabs = [self._slab(job) for job in jobs]
        for job in jobs:
            if countdown.over:
                return Proof(None, 0.0)
            self._arcs_from(job)
        self.model.add_multiple_circuit([(a + 1, b + 1, used) for (a, b), used in self.arcs.items()])
        for arc, used in self.arcs.items():
            self.model.add_hint(used, arc in self.hinted)
        if self.rules["timed"]:
            self._one_block_at_a_time()
            self._job_costs()
        self.model.minimize(cp_model.LinearExpr.sum(self.costs))
        solved = solve(self.model, countdown.left(), seed)
        bound = solved.bound / COST_UNITS if len(jobs) <= _ALL_ARCS and solved.bound < math.inf else 0.0
        return Proof(None if solved.solver is None else self._layout(solved.solver), bound)

    def _slab(self, job: int) -> _Slab:
        model, rules, slab, width = self.model, self.rules, self.mill.slabs[job], self.widths[job]
        lines = [line for line in range(rules["yard"]) if slab["lines"] >> line & 1]
        its = _Slab(
            opens=model.new_bool_var(""),
            in_body=model.new_bool_var(""),
            opens_group=model.new_bool_var(""),
            lead_count=model.new_int_var(0, len(self.mill.jobs), ""),
            wear=model.new_int_var(self.wears[job], _down(rules["block_km"], _PER_KM), ""),
            group_wear=model.new_int_var(0, _down(rules["group_km"], _PER_KM), ""),
            top=model.new_int_var(width, max(self.widths), ""),
            bottom=model.new_int_var(0, width, ""),
            block_type=model.new_int_var(0, max(0, int(self.mill.slabs["block_type"].max())), ""),
            line=model.new_int_var_from_domain(cp_model.Domain.from_values(lines), ""),
            start=model.new_int_var(_down(self.mill.jobs["ready"][job], _PER_MIN), self.horizon, ""),
            block_end=model.new_int_var(0, self.horizon + self.change, ""),
        )
        self.arcs[-1, job], self.arcs[job, -1] = its.opens, model.new_bool_var("")
        self.costs.append(_down(rules["roll_cost"], COST_UNITS) * its.opens)
        model.add(its.lead_count == 0).only_enforce_if(its.opens)
        model.add(its.lead_count >= int(rules["lead"])).only_enforce_if(its.in_body)
        model.add(its.lead_count < int(rules["lead"])).only_enforce_if(~its.in_body)
        model.add(its.in_body >= int(not slab["marked"]))
        if slab["block_type"] != ANY:
            model.add(its.block_type == int(slab["block_type"])).only_enforce_if(its.in_body)
        if rules["groups"]:
            model.add(its.top - its.bottom <= round(rules["span_mm"] * _PER_MM))
            model.add(its.group_wear >= self.wears[job]).only_enforce_if(its.in_body)
        else:
            model.add(its.top == width).only_enforce_if(its.opens)
        return its

    def _arcs_from(self, a: int) -> None:
        slabs = self.mill.slabs[: len(self.mill.jobs)]
        prices, smooth = arcs_from(self.mill, a)
        allowed = smooth | (slabs["marked"][a] & (self.rules["lead"] > 0))
        allowed &= (slabs["owner"] == slabs["owner"][a]) & (np.arange(len(slabs)) != a)
        heads = np.flatnonzero(allowed)
        if len(slabs) > _ALL_ARCS:
            distance = prices[heads] / COST_UNITS + abs(slabs["width"][heads] - slabs["width"][a]) / 4
            near = set(heads[np.argsort(distance, kind="stable")[:_FEW_ARCS]].tolist())
            heads = np.array([b for b in heads.tolist() if b in near or (a, b) in self.hinted], np.int64)
        for b in heads.tolist():
            used = self.arcs[a, b] = self.model.new_bool_var("")
            self.costs.append(int(prices[b]) * used)
            if not smooth[b]:
                self.model.add_implication(used, ~self.slabs[a].in_body)
            self._same_block(a, b, used)
            self._widths(a, b, used)

    def _same_block(self, a: int, b: int, used: Var) -> None:
        first, second = self.slabs[a], self.slabs[b]
        holds = [second.wear >= first.wear + self.wears[b]]
        if self.rules["lead"]:
            holds.append(second.lead_count == first.lead_count + 1)
        if self.mill.slabs["block_type"].max() > 0:
            holds.append(second.block_type == first.block_type)
        if self.rules["yard"] > 1:
            holds.append(second.line == first.line)
        if self.rules["timed"]:
            holds += [second.start >= first.start + self.minutes[a], second.block_end == first.block_end]
        for constraint in holds:
            self.model.add(constraint).only_enforce_if(used)

    def _widths(self, a: int, b: int, used: Var) -> None:
        model, first, second = self.model, self.slabs[a], self.slabs[b]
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
        model = self.model
        for its, minutes in zip(self.slabs, self.minutes, strict=False):
            model.add(its.block_end >= its.start + minutes + self.change)
        for line in range(self.rules["yard"]):
            blocks = []
            for its in self.slabs:
                here, length = model.new_bool_var(""), model.new_int_var(0, self.horizon + self.change, "")
                model.add(its.line != line).only_enforce_if(its.opens, ~here)
                blocks.append(model.new_optional_interval_var(its.start, length, its.block_end, here, ""))
            model.add_no_overlap(blocks)

    def _job_costs(self) -> None:
        model, per_tick, lates = self.model, COST_UNITS / _PER_MIN, []
        makespan = model.new_int_var(0, self.horizon + _down(self.mill.jobs["tail"].max(), _PER_MIN), "")
        for its, job, minutes in zip(self.slabs, self.mill.jobs, self.minutes, strict=False):
            end = its.start + minutes
            model.add(makespan >= end + _down(job["tail"], _PER_MIN))
            for moment, price in (("due", "late_per_min"), ("needed_by", "need_per_min")):
                if job[moment] < math.inf and job[price]:
                    limit = -_down(-job[moment], _PER_MIN)
                    over = model.new_int_var(0, max(0, self.horizon - limit), "")
                    model.add(over >= end - limit)
                    self.costs.append(_down(job[price], per_tick) * over)
            if job["due"] < math.inf:
                lates.append(model.new_bool_var(""))
                model.add(end <= _down(job["due"] + EPS, _PER_MIN)).only_enforce_if(~lates[-1])
                self.costs.append(_down(job["late_cost"], COST_UNITS) * lates[-1])
        beyond = model.new_int_var(0, max(0, len(lates) - int(self.rules["max_late"])), "")
        model.add(beyond >= sum(lates) - int(self.rules["max_late"]))
        self.costs.append(_down(SERVICE_PRICE, COST_UNITS) * beyond)
        self.costs.append(_down(self.rules["makespan_per_min"], per_tick) * makespan)

    def _layout(self, solver: cp_model.CpSolver) -> Layout:
        taken = [arc for arc, used in self.arcs.items() if solver.value(used)]
        onward, layout = dict(taken), empty_layout(self.mill)
        for first in sorted((b for a, b in taken if a < 0), key=lambda b: solver.value(self.slabs[b].start)):
            block = [first]
            while onward[block[-1]] >= 0:
                block.append(onward[block[-1]])
            layout[solver.value(self.slabs[first].line)].append(block)
        return layout
