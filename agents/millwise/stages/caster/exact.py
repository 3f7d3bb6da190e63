"""An exact CP-SAT model: a circuit through each line, whose arcs either go on casting or turn round."""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from millwise.search.budget import Budget
from millwise.stages.caster.arrays import NO_SLAB, Case, between_all
from millwise.stages.caster.kernel import timed
from millwise.stages.caster.schedules import written
from millwise.stages.caster.setups.table import BARRED, changeovers
from millwise.stages.caster.timing import Lineup, State
from millwise.stages.common.exact import DEPOT, Arc, ExactModel, Proof, is_fresh, row_along, whole_ticks

_MOST_ARCS = 400_000
_FINE_TICKS_PER_MIN = 10_000
_UNITS_PER_T = 1_000_000


def is_modelled(case: Case) -> bool:
    small = len(case.jobs) ** 2 * len(case.lines) <= _MOST_ARCS
    plain = is_fresh(case) and not (case.terms.earliness or case.settings.heat)
    return bool(small and plain and case.allowed.any(axis=1).all() and _parts_can_be_kept(case))


def _parts_can_be_kept(case: Case) -> bool:
    shop = case.shop
    for slabs in (shop.slabs[part.jobs] for part in case.parts):
        costs = changeovers(shop.table, slabs["family"][:-1], slabs["family"][1:])[:, 1]
        steps = np.abs(np.diff(slabs["width"]))
        if slabs["weight"].sum() > shop.limit_t or (steps > shop.step_mm).any() or (costs >= BARRED).any():
            return False
    return True


def proven(case: Case, _hint: State, budget: Budget, seed: int) -> Proof | None:
    countdown, model, lines = budget.start(), _Model(case), []
    for line in range(len(case.lines)):
        if countdown.over:
            return None
        lines.append(model.add_line(line))
    model.price_jobs(model.ends)
    solver, bound, complete = model.minimise(countdown.left(), seed)
    if solver is None:
        return None
    opens = np.array([solver.boolean_value(opens) for opens in model.opens], np.bool_)
    state = timed(case.shop, Lineup([row_along(solver, arcs) for arcs in lines], opens))
    return Proof(written(case, state), min(bound, state.value), complete)


class _Model(ExactModel):
    def __init__(self, case: Case) -> None:
        shop, count = case.shop, len(case.jobs)
        self.shop, self.changes = shop, between_all(shop, range(len(shop.slabs)), range(count))
        minutes, setups = shop.minutes[case.allowed.T], np.append(self.changes[..., 0], shop.turnaround_min)
        whole = whole_ticks(case, minutes, setups, shop.origins["turned_at"])
        since = max(case.jobs["ready"].max(), shop.origins["turned_at"].max())
        super().__init__(case, whole or _FINE_TICKS_PER_MIN, since + count * (minutes.max() + setups.max()))
        self.follows, self.given = shop.slabs["follows"].tolist(), shop.slabs["given"].tolist()
        self.rounding = 0 if whole else 2
        self.timed = case.terms.dated or case.terms.makespan_per_min > 0
        self.starts, self.ends, self.on = (
            self.times(case.jobs["ready"]),
            self.times([0] * count),
            self.choose_lines(),
        )
        self.opens = [self.flag() if shop.casts else self.cp.new_constant(0) for _ in range(count)]
        self.weights = np.floor(shop.slabs["weight"] * _UNITS_PER_T).astype(np.int64).tolist()
        limit = min(sum(self.weights), math.floor(shop.limit_t * _UNITS_PER_T))
        self.loads = [self.number(weight, limit) for weight in self.weights[:count]]

    def add_line(self, line: int) -> Sequence[Arc]:
        members = {job: own[line] for job, own in enumerate(self.on) if line in own}
        arcs = [(DEPOT, job, arc) for job in members for arc in self._first(line, job)]
        for before, job in permutations(members, 2):
            arcs += [
                (before, job, arc) for arc in (*self._going_on(before, job), *self._turning(before, job))
            ]
        intervals = [
            self.cp.new_optional_interval_var(
                self.starts[job], self.ticks(self.shop.minutes[line, job]), self.ends[job], here, ""
            )
            for job, here in members.items()
        ]
        if self.timed:
            self.cp.add_no_overlap(intervals)
        return self.circuit(members, arcs)

    def _first(self, line: int, job: int) -> list[Any]:
        if self.follows[job] != NO_SLAB:
            return []
        minutes, cost = self.changes[len(self.jobs) + line, job]
        if cost >= BARRED:
            if not self.shop.casts:
                return []
            minutes, cost = self.shop.turnaround_min, self.shop.turnaround_cost
        arc = self.charge(cost, self.flag())
        ready = self.ticks(self.shop.origins[line]["free_at"] + minutes)
        self.cp.add(self.starts[job] >= ready).only_enforce_if(arc)
        return [arc]

    def _going_on(self, before: int, job: int) -> list[Any]:
        (minutes, cost), widths = self.changes[before, job], self.shop.slabs["width"]
        if cost >= BARRED or abs(widths[before] - widths[job]) > self.shop.step_mm:
            return []
        if (self.given[before] or self.given[job]) and self.follows[job] != before:
            return []
        model, arc = self.cp, self.charge(cost, self.flag())
        gap, ticks = self.starts[job] - self.ends[before], self.ticks(minutes)
        if self.shop.casts:
            model.add_linear_constraint(gap, ticks, ticks + self.rounding).only_enforce_if(arc)
            model.add(self.loads[job] >= self.loads[before] + self.weights[job]).only_enforce_if(arc)
            model.add_implication(arc, ~self.opens[job])
        elif self.timed:
            model.add(gap >= ticks).only_enforce_if(arc)
        return [arc]

    def _turning(self, before: int, job: int) -> list[Any]:
        if not self.shop.casts or self.follows[job] != NO_SLAB:
            return []
        arc = self.charge(self.shop.turnaround_cost, self.flag())
        ticks = self.ticks(self.shop.turnaround_min)
        self.cp.add(self.starts[job] >= self.ends[before] + ticks).only_enforce_if(arc)
        self.cp.add_implication(arc, self.opens[job])
        return [arc]
