"""An exact CP-SAT model of lines with no past, stops, pins or links.

Runs of welded coils are routes through the graph of coils that can fit, so the model has no arc for a pair
that needs a stringer anyway. A coil holds its line from the end of the coil that it is welded to, or else
from a stringer's length before its start. Times and prices are rounded in the schedule's favour, so the
model's bound is a true one.
"""

import math
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.stages.annealing.arrays import ANY, AnnealingProblem, Shop
from millwise.stages.annealing.bound import priced_shop
from millwise.stages.annealing.layout import Layout, layout_of, schedule_of, timed
from millwise.stages.common.optimiser import Outcome

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver

_TICKS = 1000  # in a minute
_FINEST_MONEY = 1e9  # whole numbers for each unit of money
_MOST_JOBS = 600
_MOST_SPEEDS = 200


class Attempt(NamedTuple):
    layout: Layout | None
    bound: float
    """No schedule has a lower value."""
    complete: bool
    """Whether the solver has finished its proof."""


def can_model(problem: AnnealingProblem) -> bool:
    if problem.past.operations or problem.past.activities or problem.links:
        return False
    return (
        0 < len(problem.jobs) <= _MOST_JOBS
        and not any(next(calendar.between(problem.now), None) for calendar in problem.calendars.values())
        and not any(
            job.pinned or len(problem.settings.speeds(job.spec)) > _MOST_SPEEDS for job in problem.jobs
        )
    )


def solve(problem: AnnealingProblem, budget: Budget, seed: int = 0) -> Outcome | None:
    if not can_model(problem):
        return None
    countdown, shop = budget.start(), priced_shop(problem)
    layout, bound, _ = attempt(shop, countdown.left(), seed)
    return None if layout is None else Outcome(schedule_of(problem, timed(shop, layout)), bound)


def attempt(shop: Shop, budget: Budget, seed: int, below: float = math.inf) -> Attempt:
    """Looks for the best layout with a value under `below`. If there is none, `below` is the bound."""
    countdown = budget.start()
    from millwise.search import cpsat

    model = _Model(shop)
    scale = model.minimise(below)
    solved = cpsat.solve(model.cp, countdown.left(), seed, linearization_level=2)
    layout = model.layout(solved.solver) if solved.solver else None
    return Attempt(layout, min(below, solved.bound / scale), solved.optimal or solved.bound == math.inf)


def _ticks(minutes: float) -> int:
    return math.floor(minutes * _TICKS)


class _Model:
    def __init__(self, shop: Shop) -> None:
        from ortools.sat.python import cp_model

        self.cp: Any = cp_model.CpModel()
        self.shop, self.jobs, self.limits = shop, shop.jobs, shop.limits
        self.costs: list[tuple[float, Any, int]] = []
        """Each price, the variable that it is paid for, and the most that this can be."""
        self.stringer, self.horizon = _ticks(self.limits["stringer_min"]), self._horizon()
        self._choose_modes()
        self._choose_lines()
        self._weld_runs()
        self._share_lines()
        self._price_times()

    def _horizon(self) -> int:
        jobs = self.jobs
        wait_until = max(jobs["ready"].max(), np.max(jobs["due"], where=jobs["early_per_min"] > 0, initial=0))
        return _ticks(
            wait_until + np.sum(jobs["step_min"] / jobs["slowest"] + self.limits["stringer_min"]) + 1
        )

    def _choose_modes(self) -> None:
        cp, number = self.cp, self.cp.new_int_var
        self.temperatures = [number(int(job["coolest"]), int(job["hottest"]), "") for job in self.jobs]
        self.speeds = [number(int(job["slowest"]), int(job["fastest"]), "") for job in self.jobs]
        self.starts = [number(_ticks(job["ready"]), self.horizon, "") for job in self.jobs]
        self.ends = [number(_ticks(job["ready"]), self.horizon, "") for job in self.jobs]
        for job, speed, start, end in zip(self.jobs, self.speeds, self.starts, self.ends, strict=True):
            durations = [
                _ticks(job["step_min"] / steps) for steps in range(job["slowest"], job["fastest"] + 1)
            ]
            duration = number(durations[-1], durations[0], "")
            cp.add_element(speed - int(job["slowest"]), durations, duration)
            cp.add(end == start + duration)

    def _choose_lines(self) -> None:
        lines = range(len(self.shop.heads))
        self.on = [
            {line: self.cp.new_bool_var("") for line in lines if int(bits) >> line & 1}
            for bits in self.jobs["lines"]
        ]
        for choices in self.on:
            self.cp.add_exactly_one(choices.values())

    def _can_fit(self, one: int, other: int) -> bool:
        first, second, limits = self.jobs[one], self.jobs[other], self.limits
        return bool(
            first["lines"] & second["lines"]
            and all(abs(first[size] - second[size]) <= limits[size] for size in ("width_mm", "thickness_mm"))
            and max(first["coolest"] - second["hottest"], second["coolest"] - first["hottest"])
            <= limits["temperature_steps"]
            and max(first["slowest"] - second["fastest"], second["slowest"] - first["fastest"])
            <= limits["speed_steps"]
        )

    def _weld_runs(self) -> None:
        cp, jobs = self.cp, range(len(self.jobs))
        self.opens = [cp.new_bool_var("") for _ in jobs]
        self.held_from = [cp.new_int_var(-self.stringer, self.horizon, "") for _ in jobs]
        arcs = [(0, n + 1, self.opens[n]) for n in jobs] + [(n + 1, 0, cp.new_bool_var("")) for n in jobs]
        for n in jobs:
            cp.add(self.held_from[n] <= self.starts[n])
            cp.add(self.held_from[n] == self.starts[n] - self.stringer).only_enforce_if(self.opens[n])
        arcs += [(a + 1, b + 1, self._weld(a, b)) for a, b in permutations(jobs, 2) if self._can_fit(a, b)]
        cp.add_multiple_circuit(arcs)

    def _weld(self, before: int, after: int) -> Any:
        cp, welded = self.cp, self.cp.new_bool_var("")
        cp.add(self.held_from[after] == self.ends[before]).only_enforce_if(welded)
        for mode, name in ((self.temperatures, "temperature_steps"), (self.speeds, "speed_steps")):
            steps = int(self.limits[name])
            cp.add_linear_constraint(mode[before] - mode[after], -steps, steps).only_enforce_if(welded)
        for line, chosen in self.on[before].items():
            cp.add_bool_or([~welded, ~chosen, self.on[after].get(line, False)])
        return welded

    def _share_lines(self) -> None:
        """Each run but the first of its line costs a stringer."""
        cp, used = self.cp, []
        held = [
            cp.new_int_var(_ticks(least), self.horizon + self.stringer, "")
            for least in self.shop.shortest_min
        ]
        for line in range(len(self.shop.heads)):
            chosen = {n: choices[line] for n, choices in enumerate(self.on) if line in choices}
            cp.add_no_overlap(
                cp.new_optional_interval_var(self.held_from[n], held[n], self.ends[n], here, "")
                for n, here in chosen.items()
            )
            used.append(cp.new_bool_var(""))
            cp.add_bool_or([~used[-1], *chosen.values()])
        stringers = self._priced(self.limits["stringer_cost"], len(self.jobs))
        cp.add(stringers == sum(self.opens) - sum(used))

    def _price_times(self) -> None:
        cp, late = self.cp, []
        longest = self.horizon + _ticks(self.jobs["tail"].max())
        makespan = self._priced(self.limits["makespan_per_min"] / _TICKS, longest)
        for job, end in zip(self.jobs, self.ends, strict=True):
            cp.add(makespan >= end + _ticks(job["tail"]))
            self._price_excess(job["need_per_min"], end, job["needed_by"])
            self._price_excess(job["late_per_min"], end, job["due"] + EPS)
            if job["early_per_min"] and job["due"] < math.inf:
                self._price_excess(job["early_per_min"], -end - 1, -job["due"])
            if job["due"] < math.inf and (job["late_cost"] or self.limits["max_late"] < ANY):
                late.append(cp.new_bool_var(""))
                cp.add(end <= _ticks(job["due"] + EPS)).only_enforce_if(~late[-1])
                self.costs.append((job["late_cost"], late[-1], 1))
        if self.limits["max_late"] < len(late):
            cp.add(self._priced(SERVICE_PRICE, len(late)) >= sum(late) - int(self.limits["max_late"]))

    def _price_excess(self, per_min: float, ticks: Any, beyond_min: float) -> None:
        if per_min and beyond_min < math.inf:
            beyond = math.ceil(beyond_min * _TICKS)
            self.cp.add(self._priced(per_min / _TICKS, self.horizon + abs(beyond)) >= ticks - beyond)

    def _priced(self, price: float, most: int) -> Any:
        amount = self.cp.new_int_var(0, most, "")
        self.costs.append((price, amount, most))
        return amount

    def minimise(self, below: float) -> float:
        """Sets the objective in whole numbers, and returns how many of them make a unit of money."""
        dearest = sum(price * most for price, _, most in self.costs)
        whole = all(price == int(price) for price, _, _ in self.costs)
        scale = min(1.0 if whole else _FINEST_MONEY, 1e17 / (1 + dearest))
        total = sum(math.floor(price * scale) * amount for price, amount, _ in self.costs)
        if below < math.inf:
            self.cp.add(total <= math.ceil((below - 1e-6) * scale) - 1)
        self.cp.minimize(total)
        return float(scale)

    def layout(self, solver: "CpSolver") -> Layout:
        rows: list[list[int]] = [[] for _ in self.shop.heads]
        for n in sorted(range(len(self.jobs)), key=lambda n: solver.value(self.starts[n])):
            rows[next(line for line, here in self.on[n].items() if solver.value(here))].append(n)
        return layout_of(
            rows, *([solver.value(mode) for mode in modes] for modes in (self.temperatures, self.speeds))
        )
