"""What the stages' CP-SAT models are built from: time in ticks, circuits, and the jobs' prices.

Times and prices are rounded in the schedule's favour, so a model's bound is a true one.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.stages.common.arrays import StageCase
from millwise.stages.common.search import GAIN

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver

DEPOT = -1
"""The start and the end of a circuit."""
Arc = tuple[int, int, Any]
"""Two nodes, and the literal that says whether the second follows the first."""
_FINEST_MONEY = 3.6e12  # units in one of money; a price by the hour stays whole by the minute and the tick


class Proof(NamedTuple):
    schedule: Schedule
    lower_bound: float
    """No schedule has a lower value."""
    complete: bool
    """Whether the solver has finished its proof."""


def is_undisturbed(case: StageCase[Any, Any]) -> bool:
    """No model knows of stops, pins, the price of change or the plant's own rules."""
    disturbed = case.has_spans or case.jobs["pinned"].any() or case.problem.links
    return len(case.jobs) > 0 and not (disturbed or case.has_rules)


def is_fresh(case: StageCase[Any, Any]) -> bool:
    """Undisturbed, and with nothing begun."""
    return is_undisturbed(case) and not (case.problem.past.operations or case.problem.past.activities)


def whole_ticks(case: StageCase[Any, Any], *own_times: ArrayLike) -> int | None:
    """The fewest ticks in a minute that make the jobs' times and these others whole, if 600 or fewer do."""
    given = (case.jobs[name] for name in ("ready", "due", "needed_by", "tail"))
    times = np.unique(np.concatenate([np.ravel(times) for times in (case.problem.now, *given, *own_times)]))
    times = times[np.isfinite(times)]
    return next((n for n in range(1, 601) if np.abs(times * n - np.round(times * n)).max() < 1e-6), None)


class ExactModel:
    """Each kind extends it with its own rules, and calls `price_jobs` with the jobs' ends."""

    def __init__(self, case: StageCase[Any, Any], ticks_per_min: int, horizon_min: float) -> None:
        from ortools.sat.python import cp_model

        self.cp: Any = cp_model.CpModel()
        self.jobs, self.terms, self.allowed = case.jobs, case.terms, case.allowed
        self.ticks_per_min = ticks_per_min
        self.horizon = self.ticks(horizon_min + 1)
        self._costs: list[tuple[float, Any, int]] = []

    def ticks(self, minutes: float) -> int:
        return math.floor(minutes * self.ticks_per_min + 1e-6)

    def flag(self) -> Any:
        return self.cp.new_bool_var("")

    def number(self, least: Any, most: Any) -> Any:
        return self.cp.new_int_var(int(least), int(most), "")

    def times(self, earliest_min: Iterable[float]) -> list[Any]:
        return [self.number(self.ticks(minutes), self.horizon) for minutes in earliest_min]

    def choose_lines(self) -> list[dict[int, Any]]:
        """For each job, by line: whether it runs there."""
        on = [{line: self.flag() for line in np.flatnonzero(row).tolist()} for row in self.allowed]
        for choices in on:
            self.cp.add_exactly_one(choices.values())
        return on

    def circuit(self, members: Mapping[int, Any], arcs: Sequence[Arc] | None = None) -> Sequence[Arc]:
        """Puts the members whose literals are true in a row, along the arcs into them; by default, any."""
        if arcs is None:
            arcs = [(a, b, self.flag()) for a in (DEPOT, *members) for b in members if a != b]
        empty = self.flag()
        closing = [(DEPOT, DEPOT, empty)]
        for node, present in members.items():
            self.cp.add_implication(empty, ~present)
            closing += [(node, node, ~present), (node, DEPOT, self.flag())]
        self.cp.add_circuit([(a + 1, b + 1, used) for a, b, used in (*arcs, *closing)])
        return arcs

    def suggest(self, arcs: Iterable[Arc], row: Sequence[int]) -> None:
        known = set(pairwise([DEPOT, *row]))
        for a, b, used in arcs:
            self.cp.add_hint(used, (a, b) in known)

    def charge(self, price: float, amount: Any, most: int = 1) -> Any:
        """Adds a price for each unit of the amount, and returns that."""
        self._costs.append((float(price), amount, most))
        return amount

    def _charge_excess(self, price: float, amounts: Iterable[Any], most: int) -> Any:
        excess = self.charge(price, self.number(0, max(0, most)), max(0, most))
        for amount in amounts:
            self.cp.add(excess >= amount)
        return excess

    def price_jobs(self, ends: Sequence[Any]) -> Any:
        """Charges for lateness, earliness, the service level and the makespan. Returns the makespan."""
        per_tick, limited, late = 1 / self.ticks_per_min, self.terms.max_late < len(ends), []
        for job, end in zip(self.jobs, ends, strict=True):
            for due, price in ((job["due"], job["late_per_min"]), (job["needed_by"], job["need_per_min"])):
                if price and due < math.inf:
                    limit = -self.ticks(-due)
                    self._charge_excess(price * per_tick, [end - limit], self.horizon - limit)
            if job["due"] == math.inf:
                continue
            due = self.ticks(job["due"] + EPS)
            if job["early_per_min"]:
                limit = self.ticks(job["due"]) - 1
                self._charge_excess(job["early_per_min"] * per_tick, [limit - end], limit)
            if job["late_cost"] or limited:
                late.append(self.charge(job["late_cost"], self.flag()))
                self.cp.add(end <= due).only_enforce_if(~late[-1])
        if limited:
            self._charge_excess(SERVICE_PRICE, [sum(late) - self.terms.max_late], len(late))
        past, tails = self.ticks(self.terms.past_end), [self.ticks(tail) for tail in self.jobs["tail"]]
        reaches = [past, *(end + tail for end, tail in zip(ends, tails, strict=True))]
        return self._charge_excess(
            self.terms.makespan_per_min * per_tick, reaches, max(past, self.horizon + max(tails))
        )

    def minimise(
        self, budget: Budget, seed: int, below: float = math.inf, **parameters: object
    ) -> "tuple[CpSolver | None, float, bool]":
        """The solver, if it has found a value under `below`; a bound; and whether its proof is complete."""
        countdown = budget.start()
        from millwise.search import cpsat

        dearest = sum(price * most for price, _, most in self._costs)
        scale = 1.0 if all(price.is_integer() for price, _, _ in self._costs) else _FINEST_MONEY
        while scale * dearest > 1e17:
            scale /= 10
        total = sum(math.floor(price * scale + 1e-3) * amount for price, amount, most in self._costs if most)
        if below < math.inf:
            self.cp.add(total <= math.ceil((below - GAIN) * scale) - 1)
        self.cp.minimize(total)
        solver, bound, optimal = cpsat.solve(self.cp, countdown.left(), seed, **parameters)
        return solver, min(below, bound / scale), optimal or bound == math.inf


def row_along(solver: "CpSolver", arcs: Iterable[Arc]) -> list[int]:
    """The members of a circuit, in their order."""
    following, row = {a: b for a, b, used in arcs if solver.boolean_value(used)}, [DEPOT]
    while row[-1] in following:
        row.append(following[row[-1]])
    return row[1:]
