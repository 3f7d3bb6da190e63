"""An exact CP-SAT model: a circuit through each line, whose arcs either go on casting or turn round.

Times are whole ticks. Where a time is no whole number of ticks it is rounded in the solver's favour, so the
bound is true; the schedule is then timed exactly from the solver's order.
"""

import math
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.stages.caster.arrays import Case, case_of
from millwise.stages.caster.decode import schedule_of
from millwise.stages.caster.kernel import lay_out
from millwise.stages.caster.layout import Layout, Lineup
from millwise.stages.caster.origin import Casting
from millwise.stages.caster.table import BARRED, changeover_matrix
from millwise.stages.common.optimiser import Outcome

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar

_MOST_ARCS = 400_000
_FINE_TICKS_PER_MIN = 10_000
_UNITS_PER_T = 1_000_000


class Proof(NamedTuple):
    layout: Layout
    bound: float
    optimal: bool


def solve(problem: Casting, budget: Budget, seed: int = 0) -> Outcome | None:
    countdown, case = budget.start(), case_of(problem)
    proof = prove(case, countdown.left(), seed) if is_modelled(problem, case) else None
    return proof and Outcome(schedule_of(problem, case, proof.layout), proof.bound)


def is_modelled(problem: Casting, case: Case) -> bool:
    """The model knows no past, stops, pins, price of change or earliness."""
    disturbed = (
        problem.past.operations or problem.past.activities or problem.links or case.calendar[:, 0, 2].any()
    )
    small = 0 < len(case.jobs) ** 2 * len(case.origins) <= _MOST_ARCS
    runnable = np.isfinite(case.minutes).any(axis=0).all()
    return bool(small and runnable and not (disturbed or case.idles or case.jobs["pinned"].any()))


def prove(case: Case, budget: Budget, seed: int) -> Proof | None:
    from ortools.sat.python.cp_model import CpModel

    from millwise.search import cpsat

    countdown, model = budget.start(), _Model(CpModel(), case)
    for line in range(len(case.origins)):
        if countdown.over:
            return None
        model.add_line(line)
    model.minimise()
    solved = cpsat.solve(model.model, countdown.left(), seed)
    if solved.solver is None:
        return None
    layout = lay_out(case, model.lineup(solved.solver))
    return Proof(layout, min(solved.bound, layout.value), solved.optimal)


class _Model:
    def __init__(self, model: "CpModel", case: Case) -> None:
        self.model, self.case, self.count = model, case, len(case.jobs)
        jobs, families = case.jobs, case.slabs["family"]
        self.changes = changeover_matrix(case.table, families, families[: self.count])
        minutes = case.minutes[np.isfinite(case.minutes)]
        fixed = [jobs[name] for name in ("ready", "due", "needed_by", "tail")]
        times = np.concatenate(
            [minutes, self.changes[..., 0].ravel(), *fixed, case.origins["turned_at"], [case.turnaround_min]]
        )
        self.whole = bool((times == np.floor(times)).all())
        self.ticks_per_min = 1 if self.whole else _FINE_TICKS_PER_MIN
        longest = minutes.max() + max(self.changes[..., 0].max(), case.turnaround_min)
        self.horizon = self._ticks(
            max(jobs["ready"].max(), case.origins["turned_at"].max()) + self.count * longest + 1
        )
        self.starts = [model.new_int_var(self._ticks(ready), self.horizon, "") for ready in jobs["ready"]]
        self.ends = [model.new_int_var(0, self.horizon, "") for _ in jobs]
        self.opens = [model.new_bool_var("") if case.casts else model.new_constant(0) for _ in jobs]
        self.weights = np.floor(case.slabs["weight"] * _UNITS_PER_T).astype(np.int64).tolist()
        limit = min(sum(self.weights), math.floor(case.limit_t * _UNITS_PER_T))
        self.loads = [model.new_int_var(weight, limit, "") for weight in self.weights[: self.count]]
        self.lines_of: list[list[IntVar]] = [[] for _ in jobs]
        self.arcs: list[list[tuple[int, int, Any]]] = []
        self.costs: list[Any] = []
        self.timed = bool(
            np.isfinite(jobs["due"]).any() or jobs["need_per_min"].any() or case.makespan_per_min
        )

    def _ticks(self, minutes: float) -> int:
        return math.floor(minutes * self.ticks_per_min)

    def add_line(self, line: int) -> None:
        """Node 0 is the line's start and end; job j is node j + 1."""
        model, minutes = self.model, self.case.minutes[line]
        jobs = np.flatnonzero(np.isfinite(minutes)).tolist()
        unused = model.new_bool_var("")
        arcs: list[tuple[int, int, Any]] = [(0, 0, unused)]
        intervals = []
        for job in jobs:
            here, ticks = model.new_bool_var(""), self._ticks(minutes[job])
            self.lines_of[job].append(here)
            model.add_implication(here, ~unused)
            intervals.append(
                model.new_optional_interval_var(self.starts[job], ticks, self.ends[job], here, "")
            )
            arcs += [(job + 1, job + 1, ~here), (job + 1, 0, model.new_bool_var(""))]
            arcs += [(0, job + 1, arc) for arc in self._first(line, job)]
        for before, job in permutations(jobs, 2):
            arcs += [
                (before + 1, job + 1, arc)
                for arc in (*self._going_on(before, job), *self._turning(before, job))
            ]
        model.add_circuit(arcs)
        if self.timed:
            model.add_no_overlap(intervals)
        self.arcs.append(arcs)

    def _arc(self, cost: float) -> "IntVar":
        arc = self.model.new_bool_var("")
        self.costs.append(float(cost) * arc)
        return arc

    def _first(self, line: int, job: int) -> list["IntVar"]:
        minutes, cost = self.changes[self.count + line, job]
        if cost >= BARRED:
            if not self.case.casts:
                return []
            minutes, cost = self.case.turnaround_min, self.case.turnaround_cost
        arc = self._arc(cost)
        ready = self._ticks(self.case.origins[line]["free_at"] + minutes)
        self.model.add(self.starts[job] >= ready).only_enforce_if(arc)
        return [arc]

    def _going_on(self, before: int, job: int) -> list["IntVar"]:
        (minutes, cost), widths = self.changes[before, job], self.case.slabs["width"]
        if cost >= BARRED or abs(widths[before] - widths[job]) > self.case.step_mm:
            return []
        model, arc = self.model, self._arc(cost)
        gap, ticks = self.starts[job] - self.ends[before], self._ticks(minutes)
        if self.case.casts:
            model.add_linear_constraint(gap, ticks, ticks + (0 if self.whole else 2)).only_enforce_if(arc)
            model.add(self.loads[job] >= self.loads[before] + self.weights[job]).only_enforce_if(arc)
            model.add_implication(arc, ~self.opens[job])
        elif self.timed:
            model.add(gap >= ticks).only_enforce_if(arc)
        return [arc]

    def _turning(self, before: int, job: int) -> list["IntVar"]:
        if not self.case.casts:
            return []
        arc = self._arc(self.case.turnaround_cost)
        ticks = self._ticks(self.case.turnaround_min)
        self.model.add(self.starts[job] >= self.ends[before] + ticks).only_enforce_if(arc)
        self.model.add_implication(arc, self.opens[job])
        return [arc]

    def minimise(self) -> None:
        model, case, late_jobs = self.model, self.case, []
        makespan = model.new_int_var(0, self.horizon + self._ticks(case.jobs["tail"].max()), "")
        for job, end, lines in zip(case.jobs, self.ends, self.lines_of, strict=True):
            model.add_exactly_one(lines)
            model.add(makespan >= end + self._ticks(job["tail"]))
            self._price_lateness(end, job["due"], job["late_per_min"])
            self._price_lateness(end, job["needed_by"], job["need_per_min"])
            if job["due"] < math.inf:
                late_jobs.append(late := model.new_bool_var(""))
                model.add(end <= self._ticks(job["due"] + EPS)).only_enforce_if(~late)
                self.costs.append(float(job["late_cost"]) * late)
        too_many = model.new_int_var(0, max(0, self.count - case.max_late), "")
        model.add(too_many >= sum(late_jobs) - case.max_late)
        makespan_cost = case.makespan_per_min / self.ticks_per_min * makespan
        model.minimize(sum(self.costs) + SERVICE_PRICE * too_many + makespan_cost)

    def _price_lateness(self, end: "IntVar", due: float, per_min: float) -> None:
        if per_min and due < math.inf:
            deadline = self._ticks(due + EPS) + (not self.whole)
            over = self.model.new_int_var(0, max(0, self.horizon - deadline), "")
            self.model.add(over >= end - deadline)
            self.costs.append(float(per_min) / self.ticks_per_min * over)

    def lineup(self, solver: "CpSolver") -> Lineup:
        lines = []
        for arcs in self.arcs:
            following = {tail: head for tail, head, used in arcs if solver.boolean_value(used)}
            nodes = [following[0]]
            while nodes[-1]:
                nodes.append(following[nodes[-1]])
            lines.append([node - 1 for node in nodes[:-1]])
        return Lineup(lines, np.array([solver.boolean_value(opens) for opens in self.opens], np.bool_))
