"""An exact CP-SAT model of lines with no past, stops, pins or links.

Runs of welded coils are routes through the graph of coils that can fit, so the model has no arc for a pair
that needs a stringer anyway. A coil holds its line from the end of the coil that it is welded to, or else
from a stringer's length before its start.
"""

from itertools import permutations
from typing import Any

import numpy as np

from millwise.search.budget import Budget
from millwise.stages.annealing.arrays import Case
from millwise.stages.annealing.schedules import written
from millwise.stages.annealing.timing import Layout, Timed, timed
from millwise.stages.common.exact import ExactModel, Proof, is_fresh

_TICKS_PER_MIN = 1000
_MOST_JOBS = 600
_MOST_SPEEDS = 200


def is_modelled(case: Case) -> bool:
    few_speeds = (case.shop.jobs["fastest"] - case.shop.jobs["slowest"] < _MOST_SPEEDS).all()
    return bool(is_fresh(case) and len(case.jobs) <= _MOST_JOBS and few_speeds)


def proven(case: Case, known: Timed, budget: Budget, seed: int) -> Proof | None:
    """Looks only for what is better than the `known` layout."""
    countdown, model = budget.start(), _Model(case)
    below = known.value + float(case.shop.jobs["least"].sum())
    solver, bound, complete = model.minimise(countdown.left(), seed, below, linearization_level=2)
    best = timed(case.shop, model.layout(solver)) if solver else known
    return Proof(written(case, best), bound, complete)


class _Model(ExactModel):
    def __init__(self, case: Case) -> None:
        coils, stringer_min = case.shop.jobs, case.settings.stringer.minutes
        wait_until = max(
            coils["ready"].max(), np.max(coils["due"], where=coils["early_per_min"] > 0, initial=0)
        )
        super().__init__(
            case, _TICKS_PER_MIN, wait_until + np.sum(coils["step_min"] / coils["slowest"] + stringer_min)
        )
        self.shop, self.jobs, self.rules, self.on = case.shop, coils, case.shop.terms, self.choose_lines()
        self.stringer = self.ticks(stringer_min)
        self._choose_modes()
        self._weld_runs()
        self._share_lines()
        self.price_jobs(self.ends)

    def _choose_modes(self) -> None:
        cp, number = self.cp, self.number
        self.temperatures = [number(job["coolest"], job["hottest"]) for job in self.jobs]
        self.speeds = [number(job["slowest"], job["fastest"]) for job in self.jobs]
        self.starts, self.ends = self.times(self.jobs["ready"]), self.times(self.jobs["ready"])
        for job, speed, start, end in zip(self.jobs, self.speeds, self.starts, self.ends, strict=True):
            durations = [
                self.ticks(job["step_min"] / steps) for steps in range(job["slowest"], job["fastest"] + 1)
            ]
            duration = number(durations[-1], durations[0])
            cp.add_element(speed - int(job["slowest"]), durations, duration)
            cp.add(end == start + duration)

    def _can_fit(self, one: int, other: int) -> bool:
        first, second, terms = self.jobs[one], self.jobs[other], self.rules
        return bool(
            first["lines"] & second["lines"]
            and all(abs(first[size] - second[size]) <= terms[size] for size in ("width_mm", "thickness_mm"))
            and max(first["coolest"] - second["hottest"], second["coolest"] - first["hottest"])
            <= terms["temperature_steps"]
            and max(first["slowest"] - second["fastest"], second["slowest"] - first["fastest"])
            <= terms["speed_steps"]
        )

    def _weld_runs(self) -> None:
        cp, jobs = self.cp, range(len(self.jobs))
        self.opens = [self.flag() for _ in jobs]
        self.held_from = [self.number(-self.stringer, self.horizon) for _ in jobs]
        arcs = [(0, n + 1, self.opens[n]) for n in jobs] + [(n + 1, 0, self.flag()) for n in jobs]
        for n in jobs:
            cp.add(self.held_from[n] <= self.starts[n])
            cp.add(self.held_from[n] == self.starts[n] - self.stringer).only_enforce_if(self.opens[n])
        arcs += [(a + 1, b + 1, self._weld(a, b)) for a, b in permutations(jobs, 2) if self._can_fit(a, b)]
        cp.add_multiple_circuit(arcs)

    def _weld(self, before: int, after: int) -> Any:
        cp, welded = self.cp, self.flag()
        cp.add(self.held_from[after] == self.ends[before]).only_enforce_if(welded)
        for mode, name in ((self.temperatures, "temperature_steps"), (self.speeds, "speed_steps")):
            steps = int(self.rules[name])
            cp.add_linear_constraint(mode[before] - mode[after], -steps, steps).only_enforce_if(welded)
        for line, chosen in self.on[before].items():
            cp.add_bool_or([~welded, ~chosen, self.on[after].get(line, False)])
        return welded

    def _share_lines(self) -> None:
        """Each run but the first of its line costs a stringer."""
        cp, used = self.cp, []
        held = [
            self.number(self.ticks(least), self.horizon + self.stringer) for least in self.shop.shortest_min
        ]
        for line in range(len(self.shop.heads)):
            chosen = {n: choices[line] for n, choices in enumerate(self.on) if line in choices}
            cp.add_no_overlap(
                cp.new_optional_interval_var(self.held_from[n], held[n], self.ends[n], here, "")
                for n, here in chosen.items()
            )
            used.append(self.flag())
            cp.add_bool_or([~used[-1], *chosen.values()])
        stringers = self.charge(self.rules["stringer_cost"], self.number(0, len(self.jobs)), len(self.jobs))
        cp.add(stringers == sum(self.opens) - sum(used))

    def layout(self, solver: Any) -> Layout:
        rows: list[list[int]] = [[] for _ in self.shop.heads]
        for n in sorted(range(len(self.jobs)), key=lambda n: solver.value(self.starts[n])):
            rows[next(line for line, here in self.on[n].items() if solver.value(here))].append(n)
        return Layout.of(
            rows, *([solver.value(mode) for mode in modes] for modes in (self.temperatures, self.speeds))
        )
