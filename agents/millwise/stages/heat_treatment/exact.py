"""An exact CP-SAT model: each line is a circuit through the jobs that it takes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.budget import Budget
from millwise.search.jit import Ints
from millwise.stages.common.optimiser import Outcome
from millwise.stages.heat_treatment.arrays import Shop, sequence_of, shop_of
from millwise.stages.heat_treatment.bound import fixed_cost
from millwise.stages.heat_treatment.handover import HeatProblem
from millwise.stages.heat_treatment.solution import schedule_of, timed

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntVar, LinearExpr, LiteralT

_TICKS_PER_MIN = 60_000  # times are rounded down to these, so that the model's bound is a true one
_MOST_JOBS = 200  # beyond this, writing the arcs down takes longer than any budget


class _Arc(NamedTuple):
    """`after` follows `before` on the line. A line's head stands for both its start and its end."""

    line: int
    before: int
    after: int
    used: "IntVar"


def can_model(problem: HeatProblem) -> bool:
    """The model knows nothing of stops, slow spans, pins, earliness or the price of change."""
    return (
        0 < len(problem.jobs) <= _MOST_JOBS
        and not problem.links
        and not any(job.pinned or job.early_per_min for job in problem.jobs)
        and not any(any(calendar.between(problem.now)) for calendar in problem.calendars.values())
    )


def solve(problem: HeatProblem, budget: Budget, seed: int = 0, hint: Ints | None = None) -> Outcome | None:
    """The best schedule that CP-SAT finds, from a known sequence if one is given, and its bound."""
    if not can_model(problem):
        return None
    countdown = budget.start()
    from millwise.search import cpsat

    shop = shop_of(problem)
    circuits = _Circuits(shop, problem.settings.gas_price)
    if hint is not None:
        circuits.suggest(hint.tolist())
    # Without the gaps in its linear relaxation, CP-SAT shortens a wait one tick at a time.
    level = 2 if problem.settings.holding_gas_nm3_per_h else 1
    solved = cpsat.solve(circuits.model, countdown.left(), seed, linearization_level=level)
    if solved.solver is None:
        return None
    schedule = schedule_of(problem, shop, timed(shop, circuits.sequence(solved.solver)))
    # Rounded-down times can lengthen each wait by two ticks.
    rounding = 2 * len(problem.jobs) * float(shop.terms[0]["holding_per_min"]) / _TICKS_PER_MIN
    return Outcome(schedule, fixed_cost(problem) + max(0.0, solved.bound - rounding))


def _ticks(minutes: float) -> int:
    return math.floor(minutes * _TICKS_PER_MIN + 1e-6)


class _Circuits:
    def __init__(self, shop: Shop, gas_price: float) -> None:
        from ortools.sat.python.cp_model import CpModel

        self.shop, self.model, self.count = shop, CpModel(), len(shop.jobs)
        work_min = shop.lots["minutes"].sum() + self.count * shop.gap_min.max()
        self.horizon = _ticks(max(shop.jobs["ready"].max(), shop.heads["free"].max()) + work_min)
        self.starts = [self.model.new_int_var(_ticks(at), self.horizon, "") for at in shop.jobs["ready"]]
        self.ends = [at + _ticks(span) for at, span in zip(self.starts, shop.lots["minutes"], strict=True)]
        self.arcs: list[_Arc] = []
        self._jobs_take_turns()
        gas = sum(float(shop.gas_nm3[shop.kind[a.before], shop.kind[a.after]]) * a.used for a in self.arcs)
        self.model.minimize(gas_price * gas + self._gaps_and_holding() + self._lateness() + self._makespan())

    def _jobs_take_turns(self) -> None:
        model = self.model
        on_a_line: list[list[LiteralT]] = [[] for _ in range(self.count)]
        for line in range(len(self.shop.heads) - 1):
            head, chargings = self.count + line, []
            jobs = [job for job in range(self.count) if self.shop.allowed[job, line]]
            nodes = [head, *jobs]
            arcs = [_Arc(line, a, b, model.new_bool_var("")) for a in nodes for b in nodes if a != b]
            idle = model.new_bool_var("")
            loops = [(head, head, idle)]
            for job in jobs:
                elsewhere, ticks = model.new_bool_var(""), _ticks(self.shop.lots["charging_min"][job])
                model.add_implication(idle, elsewhere)
                loops.append((job, job, elsewhere))
                on_a_line[job].append(~elsewhere)
                chargings.append(
                    model.new_optional_fixed_size_interval_var(self.starts[job], ticks, ~elsewhere, "")
                )
            model.add_circuit([*(arc[1:] for arc in arcs), *loops])
            model.add_no_overlap(chargings)
            self.arcs += arcs
        for choices in on_a_line:
            model.add_exactly_one(choices)

    def _gaps_and_holding(self) -> "LinearExpr | float":
        """Keeps each gap, and returns the cost of waiting beyond it."""
        shop, price = self.shop, float(self.shop.terms[0]["holding_per_min"]) / _TICKS_PER_MIN
        longest = self.horizon - min(0, _ticks(shop.heads["free"].min()))
        waits = [self.model.new_int_var(0, longest, "") for _ in self.starts if price]
        for line, before, after, used in self.arcs:
            if after >= self.count:
                continue
            entry: LinearExpr | int = _ticks(shop.gap_min[shop.kind[before], shop.kind[after]])
            if before < self.count:
                entry += self.starts[before] + _ticks(shop.lots["charging_min"][before])
            else:
                entry += _ticks(shop.heads["free"][line])
            if price and (before < self.count or shop.heads["warm"][line]):
                self.model.add(self.starts[after] == entry + waits[after]).only_enforce_if(used)
            else:
                self.model.add(self.starts[after] >= entry).only_enforce_if(used)
        return price * sum(waits)

    def _beyond(self, end: "LinearExpr", time: float) -> "IntVar":
        """The ticks by which `end` lies after this time, if it does."""
        ticks = math.ceil(time * _TICKS_PER_MIN)
        excess = self.model.new_int_var(0, max(0, 2 * self.horizon - ticks), "")
        self.model.add(excess >= end - ticks)
        return excess

    def _lateness(self) -> "LinearExpr | float":
        costs: list[LinearExpr] = []
        late: list[IntVar] = []
        max_late = self.shop.terms[0]["max_late"]
        for job, end in zip(self.shop.jobs, self.ends, strict=True):
            if job["needed_by"] < math.inf:
                costs.append(
                    float(job["need_per_min"]) / _TICKS_PER_MIN * self._beyond(end, job["needed_by"])
                )
            if job["due"] == math.inf:
                continue
            costs.append(float(job["late_per_min"]) / _TICKS_PER_MIN * self._beyond(end, job["due"]))
            if job["late_cost"] or max_late < self.count:
                late.append(self.model.new_bool_var(""))
                self.model.add(end <= _ticks(job["due"] + EPS)).only_enforce_if(~late[-1])
                costs.append(float(job["late_cost"]) * late[-1])
        if max_late < self.count:
            too_many = self.model.new_int_var(0, self.count, "")
            self.model.add(too_many >= sum(late) - int(max_late))
            costs.append(SERVICE_PRICE * too_many)
        return sum(costs)

    def _makespan(self) -> "LinearExpr | float":
        terms, tails = self.shop.terms[0], [_ticks(tail) for tail in self.shop.jobs["tail"]]
        if not terms["makespan_per_min"]:
            return 0
        past = _ticks(terms["past_makespan"])
        makespan = self.model.new_int_var(past, past + 2 * self.horizon + max(tails), "")
        for end, tail in zip(self.ends, tails, strict=True):
            self.model.add(makespan >= end + tail)
        return float(terms["makespan_per_min"]) / _TICKS_PER_MIN * makespan

    def suggest(self, sequence: Sequence[int]) -> None:
        known, head = set(), self.count
        for before, after in pairwise(sequence):
            head = max(head, before)
            known.add((head - self.count, before, min(after, head)))
        for arc in self.arcs:
            self.model.add_hint(arc.used, arc[:3] in known)

    def sequence(self, solver: "CpSolver") -> Ints:
        following = {arc.before: arc.after for arc in self.arcs if solver.boolean_value(arc.used)}
        lines: list[list[int]] = [[] for _ in range(len(self.shop.heads) - 1)]
        for line, jobs in enumerate(lines):
            node = self.count + line
            while (node := following.get(node, self.count)) < self.count:
                jobs.append(node)
        return sequence_of(lines)
