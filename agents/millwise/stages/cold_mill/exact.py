"""An exact CP-SAT model: for proofs on small cases, and as the benchmark's peer.

Each pass picks one of its mills' roll sets, and each pair of passes an order. Each anneal joins the load
of one with a lower number, or leads its own in some furnace.
"""

import math
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.budget import Budget, Countdown
from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, KIND_NAMES, ROUGH, Case, as_sequence, entry_of
from millwise.stages.cold_mill.schedules import written
from millwise.stages.cold_mill.timing import State, timed_state
from millwise.stages.common.exact import ExactModel, Proof, is_fresh, whole_ticks

_MOST_STEPS = 400  # the model has a choice for every pair of passes
_GRAMS_PER_T = 1e6


def _ticks_per_min(case: Case) -> int | None:
    return whole_ticks(
        case, *(case.steps[name] for name in ("minutes", "cooling")), case.settings.roll_change_min
    )


def is_modelled(case: Case) -> bool:
    covered = (
        len(case.keys) <= _MOST_STEPS and is_fresh(case) and not (case.unplanned or case.terms.earliness)
    )
    return covered and _ticks_per_min(case) is not None


def proven(case: Case, hint: State, budget: Budget, seed: int) -> Proof | None:
    countdown, model = budget.start(), _Model(case, hint)
    if not model.build(countdown):
        return None
    solver, bound, complete = model.minimise(countdown.left(), seed)
    if solver is None:
        return None
    return Proof(written(case, timed_state(case, as_sequence(model.entries(solver)))), bound, complete)


class _Model(ExactModel):
    def __init__(self, case: Case, hint: State) -> None:
        self.case, self.settings, self.steps, steps = case, case.settings, case.steps, case.steps
        spans = steps["minutes"] + steps["cooling"] + self.settings.roll_change_min
        super().__init__(case, _ticks_per_min(case) or 1, steps["earliest"].max() + spans.sum())
        self.minutes = [self.ticks(minutes) for minutes in steps["minutes"]]
        self.change, self.starts = self.ticks(self.settings.roll_change_min), self.times(steps["earliest"])
        self.ends = [start + minutes for start, minutes in zip(self.starts, self.minutes, strict=True)]
        for start, minutes in zip(self.starts, hint.timed["start"], strict=False):
            self.cp.add_hint(start, self.ticks(minutes))
        self.of_kind = [np.flatnonzero(steps["kind"] == kind).tolist() for kind in (ROUGH, FINISH, ANNEAL)]
        self.on_line: dict[tuple[int, int], Any] = {}
        self.leads: dict[int, Any] = {}
        """Whether a pass opens a roll set, or an anneal leads a load."""
        self.follows: dict[tuple[int, int], Any] = {}
        """Whether a pass is the next on another's set, or an anneal is in another's load."""
        self.set_starts = [self.number(0, self.horizon) for _ in steps]
        """When each pass's roll set is begun."""

    def build(self, countdown: Countdown) -> bool:
        """False if the time ran out."""
        self._steps_in_turn()
        self._one_line_each()
        self._furnace_loads()
        sets = {**self._roll_sets(ROUGH), **self._roll_sets(FINISH)}
        for one, other in combinations(sorted(sets), 2):
            if countdown.over:
                return False
            self._roll_change_between(one, other, sets)
        self.price_jobs([self.ends[step] for step in np.flatnonzero(self.steps["last"])])
        return True

    def _steps_in_turn(self) -> None:
        for step, following in pairwise(range(len(self.steps))):
            if not self.steps["last"][step]:
                cooling = self.ticks(self.steps["cooling"][step])
                self.cp.add(self.starts[following] >= self.ends[step] + cooling)

    def _one_line_each(self) -> None:
        for step, lines in enumerate(self.case.usable):
            self.leads[step] = self.flag()
            self.on_line |= {(step, line): self.flag() for line in lines}
            # Of a load, only its leader stands in a furnace.
            present = self.leads[step] if self.steps["kind"][step] == ANNEAL else 1
            self.cp.add(sum(self.on_line[step, line] for line in lines) == present)
        for line in range(len(self.settings.resources)):
            self.cp.add_no_overlap(
                self.cp.new_optional_fixed_size_interval_var(self.starts[step], self.minutes[step], on, "")
                for (step, chosen_line), on in self.on_line.items()
                if chosen_line == line
            )

    def _furnace_loads(self) -> None:
        model, steps, anneals, usable = self.cp, self.steps, self.of_kind[ANNEAL], self.case.usable
        grams = [math.floor(weight * _GRAMS_PER_T + 1e-3) for weight in steps["weight"]]
        for leader, step in combinations(anneals, 2):
            if (
                steps["load_class"][leader] == steps["load_class"][step]
                and steps["job"][leader] != steps["job"][step]
            ):
                joins = self.follows[leader, step] = self.flag()
                model.add(self.starts[step] == self.starts[leader]).only_enforce_if(joins)
                shared = [self.on_line[leader, line] for line in usable[leader] if line in usable[step]]
                model.add_bool_or([~joins, *shared])
        for step in anneals:
            joined = [self.follows[other, step] for other in anneals if (other, step) in self.follows]
            model.add_exactly_one([self.leads[step], *joined])
            added = sum(grams[o] * self.follows[step, o] for o in anneals if (step, o) in self.follows)
            room = {n: round(self.case.shop.capacity[n] * _GRAMS_PER_T) - grams[step] for n in usable[step]}
            model.add(added <= sum(left * self.on_line[step, line] for line, left in room.items()))
            self.charge(self.settings.anneal_load_cost, self.leads[step])

    def _roll_sets(self, kind: int) -> dict[int, Any]:
        """A set is a chain of passes, known by its first. Returns each pass's set."""
        model, steps, passes = self.cp, self.steps, self.of_kind[kind]
        life = self.ticks(self.settings.roll_life_min(KIND_NAMES[kind]) + EPS)
        sets = {step: self.number(0, len(steps)) for step in passes}
        wear = {step: self.number(self.minutes[step], min(life, self.horizon)) for step in passes}
        same = {step: self.number(1, self.settings.max_same_width) for step in passes}
        arcs = []
        for step in passes:
            arcs += [(0, step + 1, self.leads[step]), (step + 1, 0, self.flag())]
            model.add(sets[step] == step).only_enforce_if(self.leads[step])
            model.add(self.set_starts[step] == self.starts[step]).only_enforce_if(self.leads[step])
            self.charge(self.settings.roll_set_cost, self.leads[step])
        for before, step in permutations(passes, 2):
            if kind == FINISH and steps["width"][step] > steps["width"][before]:
                continue
            follows = self.follows[before, step] = self.flag()
            arcs.append((before + 1, step + 1, follows))
            model.add(sets[step] == sets[before]).only_enforce_if(follows)
            model.add(self.set_starts[step] == self.set_starts[before]).only_enforce_if(follows)
            model.add(self.starts[step] >= self.ends[before]).only_enforce_if(follows)
            model.add(wear[step] >= wear[before] + self.minutes[step]).only_enforce_if(follows)
            if kind == FINISH:
                self.charge(self._soft_cost(before, step), follows)
                if steps["width"][step] == steps["width"][before]:
                    model.add(same[step] > same[before]).only_enforce_if(follows)
        if passes:
            nodes = {0: 0} | {step + 1: node for node, step in enumerate(passes, 1)}
            model.add_multiple_circuit([(nodes[tail], nodes[head], used) for tail, head, used in arcs])
            model.add(
                min(life, self.horizon) * sum(self.leads[s] for s in passes)
                >= sum(self.minutes[s] for s in passes)
            )
        return sets

    def _soft_cost(self, before: int, step: int) -> float:
        softer, thinner = (
            self.steps[name][step] < self.steps[name][before] for name in ("hardness", "gauge")
        )
        return float(
            softer * self.settings.softer_after_harder_cost
            + thinner * self.settings.thinner_after_thicker_cost
        )

    def _roll_change_between(self, one: int, other: int, sets: dict[int, Any]) -> None:
        """Passes of one set share a mill. Others on one mill lie a roll change apart, and sets of a kind
        do not interleave: the later pass's set begins after the earlier pass."""
        model, usable = self.cp, self.case.usable
        alike = self.steps["kind"][one] == self.steps["kind"][other]
        one_set, first, second = (self.flag() for _ in range(3))
        if alike:
            model.add(sets[one] == sets[other]).only_enforce_if(one_set)
            model.add(sets[one] != sets[other]).only_enforce_if(~one_set)
        else:
            model.add(one_set == 0)
        for line in usable[one]:
            here = self.on_line[one, line]
            if line in usable[other]:
                model.add_bool_or([~here, ~self.on_line[other, line], one_set, first, second])
                model.add_bool_or([~one_set, ~here, self.on_line[other, line]])
            else:
                model.add_bool_or([~one_set, ~here])
        for earlier, later, chosen in ((one, other, first), (other, one, second)):
            model.add(self.starts[later] >= self.ends[earlier] + self.change).only_enforce_if(chosen)
            if alike:
                model.add(self.set_starts[later] >= self.ends[earlier]).only_enforce_if(chosen)

    def entries(self, solver: Any) -> list[int]:
        leader = {step: step for step in range(len(self.steps))}
        for (before, step), follows in self.follows.items():
            if self.steps["kind"][step] == ANNEAL and solver.boolean_value(follows):
                leader[step] = before
        lines = {step: line for (step, line), on in self.on_line.items() if solver.boolean_value(on)}
        order = sorted(leader, key=lambda step: (solver.value(self.starts[step]), leader[step], step))
        return [entry_of(step, lines[leader[step]], solver.boolean_value(self.leads[step])) for step in order]
