"""An exact CP-SAT model: for proofs on small cases, and as the benchmark's peer.

Each pass picks one of its mills' roll sets, and each pair of passes an order. Each anneal joins the load
of one with a lower number, or leads its own in some furnace.
"""

import math
from itertools import combinations, pairwise, permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.budget import Budget, Countdown
from millwise.stages.cold_mill.arrays import (
    ANNEAL,
    FINISH,
    KIND_NAMES,
    ROUGH,
    Layout,
    as_sequence,
    entry_of,
    lay_out,
)
from millwise.stages.cold_mill.baseline import dispatch, usual_habits
from millwise.stages.cold_mill.output import schedule_of
from millwise.stages.cold_mill.past import MillProblem
from millwise.stages.cold_mill.timing import timed_plan
from millwise.stages.common.optimiser import Outcome

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar

_MOST_STEPS = 400  # the model has a choice for every pair of passes
_COST_UNITS = 60_000
_GRAMS_PER_T = 1e6


def solve(problem: MillProblem, budget: Budget, seed: int = 0) -> Outcome | None:
    countdown, layout = budget.start(), lay_out(problem)
    ticks = _ticks_per_min(layout)
    if not is_modelled(layout) or ticks is None:
        return None
    from ortools.sat.python import cp_model

    from millwise.search import cpsat

    model = _Model(cp_model.CpModel(), layout, ticks)
    if not model.build(countdown):
        return None
    solved = cpsat.solve(model.model, countdown.left(), seed)
    if solved.solver is None:
        return None
    plan = timed_plan(layout, as_sequence(model.entries(solved.solver)))
    return Outcome(schedule_of(layout, plan), solved.bound / _COST_UNITS)


def is_modelled(layout: Layout) -> bool:
    problem = layout.problem
    return 0 < len(layout.keys) <= _MOST_STEPS and not (
        problem.past.operations
        or problem.links
        or layout.unplanned
        or any(calendar.spans for calendar in problem.calendars.values())
        or any(job.pinned or job.early_per_min or job.need_per_min for job in problem.jobs)
        or problem.max_late is not None
        or max(problem.makespan_per_min, *(max(job.late_per_min, job.late_cost) for job in problem.jobs))
        > 1e6
    )


def _ticks_per_min(layout: Layout) -> int | None:
    """The coarsest unit in which all the problem's times are whole, if there is one."""
    steps, jobs = layout.steps, layout.shop.jobs
    change = layout.shop.rules["change_min"]
    times = np.concatenate(
        [steps["minutes"], steps["cooling"], steps["earliest"], jobs["due"], jobs["tail"], change]
    )
    times = times[np.isfinite(times)]
    return next((n for n in (1, 10, 60, 600) if np.allclose(times * n, np.round(times * n), 0, 1e-6)), None)


def _units(price: float) -> int:
    """Rounded down, so that the model's bound is a true one."""
    return math.floor(price * _COST_UNITS + 1e-6)


class _Model:
    def __init__(self, model: "CpModel", layout: Layout, ticks: int) -> None:
        self.model, self.layout, self.ticks, self.settings = model, layout, ticks, layout.problem.settings
        steps = self.steps = layout.steps
        self.minutes = [self._ticks(minutes) for minutes in steps["minutes"]]
        self.change = self._ticks(self.settings.roll_change_min)
        one_by_one = steps["earliest"].max() + (steps["minutes"] + steps["cooling"]).sum()
        self.horizon = self._ticks(one_by_one) + self.change * len(steps)
        self.starts = [model.new_int_var(self._ticks(at), self.horizon, "") for at in steps["earliest"]]
        self.ends = [start + minutes for start, minutes in zip(self.starts, self.minutes, strict=True)]
        self.of_kind = [np.flatnonzero(steps["kind"] == kind).tolist() for kind in (ROUGH, FINISH, ANNEAL)]
        self.on_line: dict[tuple[int, int], IntVar] = {}
        self.leads: dict[int, IntVar] = {}
        """Whether a pass opens a roll set, or an anneal leads a load."""
        self.follows: dict[tuple[int, int], IntVar] = {}
        """Whether a pass is the next on another's set, or an anneal is in another's load."""
        self.set_starts = [model.new_int_var(0, self.horizon, "") for _ in steps]
        """When each pass's roll set is begun."""
        self.costs: list[Any] = []

    def _ticks(self, minutes: float) -> int:
        return round(minutes * self.ticks)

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
        self._objective()
        self._hint()
        return True

    def _steps_in_turn(self) -> None:
        for step, following in pairwise(range(len(self.steps))):
            if not self.steps["last"][step]:
                cooling = self._ticks(self.steps["cooling"][step])
                self.model.add(self.starts[following] >= self.ends[step] + cooling)

    def _one_line_each(self) -> None:
        for step, lines in enumerate(self.layout.usable):
            self.leads[step] = self.model.new_bool_var("")
            self.on_line |= {(step, line): self.model.new_bool_var("") for line in lines}
            # Of a load, only its leader stands in a furnace.
            present = self.leads[step] if self.steps["kind"][step] == ANNEAL else 1
            self.model.add(sum(self.on_line[step, line] for line in lines) == present)
        for line in range(len(self.settings.resources)):
            self.model.add_no_overlap(
                self.model.new_optional_fixed_size_interval_var(self.starts[step], self.minutes[step], on, "")
                for (step, its), on in self.on_line.items()
                if its == line
            )

    def _furnace_loads(self) -> None:
        model, steps, anneals, usable = self.model, self.steps, self.of_kind[ANNEAL], self.layout.usable
        grams = [math.floor(weight * _GRAMS_PER_T + 1e-3) for weight in steps["weight"]]
        for leader, step in combinations(anneals, 2):
            if steps["alloy"][leader] == steps["alloy"][step] and steps["job"][leader] != steps["job"][step]:
                joins = self.follows[leader, step] = model.new_bool_var("")
                model.add(self.starts[step] == self.starts[leader]).only_enforce_if(joins)
                shared = [self.on_line[leader, line] for line in usable[leader] if line in usable[step]]
                model.add_bool_or([~joins, *shared])
        for step in anneals:
            joined = [self.follows[other, step] for other in anneals if (other, step) in self.follows]
            model.add_exactly_one([self.leads[step], *joined])
            added = sum(grams[o] * self.follows[step, o] for o in anneals if (step, o) in self.follows)
            room = {n: round(self.layout.shop.capacity[n] * _GRAMS_PER_T) - grams[step] for n in usable[step]}
            model.add(added <= sum(left * self.on_line[step, line] for line, left in room.items()))
            self.costs.append(_units(self.settings.anneal_load_cost) * self.leads[step])

    def _roll_sets(self, kind: int) -> dict[int, "IntVar"]:
        """A set is a chain of passes, known by its first. Returns each pass's set."""
        model, steps, passes = self.model, self.steps, self.of_kind[kind]
        life = math.floor((self.settings.roll_life_min(KIND_NAMES[kind]) + EPS) * self.ticks)
        sets = {step: model.new_int_var(0, len(steps), "") for step in passes}
        wear = {step: model.new_int_var(self.minutes[step], min(life, self.horizon), "") for step in passes}
        same = {step: model.new_int_var(1, self.settings.max_same_width, "") for step in passes}
        arcs = []
        for step in passes:
            arcs += [(0, step + 1, self.leads[step]), (step + 1, 0, model.new_bool_var(""))]
            model.add(sets[step] == step).only_enforce_if(self.leads[step])
            model.add(self.set_starts[step] == self.starts[step]).only_enforce_if(self.leads[step])
            self.costs.append(_units(self.settings.roll_set_cost) * self.leads[step])
        for before, step in permutations(passes, 2):
            if kind == FINISH and steps["width"][step] > steps["width"][before]:
                continue
            follows = self.follows[before, step] = model.new_bool_var("")
            arcs.append((before + 1, step + 1, follows))
            model.add(sets[step] == sets[before]).only_enforce_if(follows)
            model.add(self.set_starts[step] == self.set_starts[before]).only_enforce_if(follows)
            model.add(self.starts[step] >= self.ends[before]).only_enforce_if(follows)
            model.add(wear[step] >= wear[before] + self.minutes[step]).only_enforce_if(follows)
            if kind == FINISH:
                self.costs.append(_units(self._soft_cost(before, step)) * follows)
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

    def _roll_change_between(self, one: int, other: int, sets: dict[int, "IntVar"]) -> None:
        """Passes of one set share a mill. Others on one mill lie a roll change apart, and sets of a kind
        do not interleave: the later pass's set begins after the earlier pass."""
        model, usable = self.model, self.layout.usable
        alike = self.steps["kind"][one] == self.steps["kind"][other]
        one_set, first, second = (model.new_bool_var("") for _ in range(3))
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

    def _objective(self) -> None:
        model, problem = self.model, self.layout.problem
        longest_tail = self._ticks(self.layout.shop.jobs["tail"].max())
        makespan = model.new_int_var(0, 2 * self.horizon + longest_tail, "")
        for step in np.flatnonzero(self.steps["last"]).tolist():
            job = problem.jobs[self.steps["job"][step]]
            model.add(makespan >= self.ends[step] + self._ticks(job.tail))
            if job.due < math.inf:
                due = self._ticks(job.due)
                over, late = model.new_int_var(0, 2 * self.horizon + abs(due), ""), model.new_bool_var("")
                model.add(over >= self.ends[step] - due)
                model.add(over == 0).only_enforce_if(~late)
                self.costs += [_units(job.late_per_min / self.ticks) * over, _units(job.late_cost) * late]
        model.minimize(sum(self.costs) + _units(problem.makespan_per_min / self.ticks) * makespan)

    def _hint(self) -> None:
        """Starts from the rule of thumb, as the search does."""
        plan = timed_plan(self.layout, as_sequence(dispatch(self.layout, usual_habits(self.layout))))
        for step, start in enumerate(self.starts):
            self.model.add_hint(start, self._ticks(plan.timed["start"][step]))

    def entries(self, solver: "CpSolver") -> list[int]:
        leader = {step: step for step in range(len(self.steps))}
        for (before, step), follows in self.follows.items():
            if self.steps["kind"][step] == ANNEAL and solver.boolean_value(follows):
                leader[step] = before
        lines = {step: line for (step, line), on in self.on_line.items() if solver.boolean_value(on)}
        order = sorted(leader, key=lambda step: (solver.value(self.starts[step]), leader[step], step))
        return [entry_of(step, lines[leader[step]], solver.boolean_value(self.leads[step])) for step in order]
