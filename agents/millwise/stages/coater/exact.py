"""An exact CP-SAT model of order, tanks and crews together, for lines with no past and no stops.

Each coil has a start in time and one on the crews' work clock, where every change is equally long. One
circuit orders each line and another each tank; the changes of a line share its crews.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.search.budget import Budget, Countdown
from millwise.stages.coater.baseline import dispatch
from millwise.stages.coater.clock import WorkClock
from millwise.stages.coater.model import COLOUR_CHANGE, ROLLER_CHANGE, SAME, SAMPLE, SCRAP
from millwise.stages.coater.past import CoaterProblem
from millwise.stages.common.optimiser import Outcome
from millwise.stages.common.value import value

_MOST_ARCS = 300_000
_DEPOT = -1


def solve(problem: CoaterProblem, budget: Budget, seed: int = 0) -> Outcome | None:
    """The best schedule found and a bound; `None` if none was found or the problem is beyond the model."""
    countdown = budget.start()
    if (ticks := ticks_per_min(problem)) is None:
        return None
    from millwise.search import cpsat

    model = _Model(problem, ticks)
    if not model.build(countdown):
        return None
    solved = cpsat.solve(model.cp, countdown.left(), seed)
    if solved.solver is None:
        return None
    schedule = model.schedule(solved.solver)
    found = value(problem, schedule)
    return Outcome(schedule, found if solved.optimal else min(found, solved.bound))


def ticks_per_min(problem: CoaterProblem) -> int | None:
    """The coarsest time grid that loses nothing; `None` if the model does not cover the problem."""
    settings, jobs = problem.settings, problem.jobs
    arcs = len(jobs) ** 2 * len(settings.lines) * (1 + sum(coater.tanks for coater in settings.coaters))
    if problem.past.operations or problem.past.activities or problem.links or not 0 < arcs <= _MOST_ARCS:
        return None
    if any(c.spans for c in problem.calendars.values()) or any(j.pinned or j.early_per_min for j in jobs):
        return None
    times = [
        problem.now,
        settings.change_min,
        settings.sample_min,
        *(rule.minutes for rule in settings.scrap),
    ]
    for job in jobs:
        times += [job.spec.minutes, job.spec.minutes / settings.slowdown, job.ready, job.tail]
        times += [time for time in (job.due, job.needed_by) if time < math.inf]
    grid = np.unique(times)
    return next((n for n in range(1, 601) if np.abs(grid * n - np.round(grid * n)).max() < 1e-6), None)


class _Model:
    def __init__(self, problem: CoaterProblem, ticks: int):
        from ortools.sat.python import cp_model

        self.problem, self.settings, self.jobs, self.ticks = problem, problem.settings, problem.jobs, ticks
        self.cp: Any = cp_model.CpModel()
        settings, cp = self.settings, self.cp
        longest_gap = settings.sample_min + 2 * len(settings.coaters) * settings.change_min
        longest_gap += max((rule.minutes for rule in settings.scrap), default=0)
        self.horizon = self.tick(
            max(job.ready for job in self.jobs) + sum(job.spec.minutes + longest_gap for job in self.jobs)
        )
        self.start = [cp.new_int_var(self.tick(job.ready), self.horizon, "") for job in self.jobs]
        self.clock = [cp.new_int_var(0, self.horizon, "") for _ in self.jobs]
        self.sampled = [cp.new_bool_var("") for _ in self.jobs]
        self.on = [{line: cp.new_bool_var("") for line in job.lines} for job in self.jobs]
        self.sample_reasons: list[list[Any]] = [[] for _ in self.jobs]
        self.tank: dict[tuple[str, int, int], list[Any]] = {}
        """By line, job and coater: whether it takes each tank."""
        self.changes: dict[str, list[tuple[int, int, str, Any, Any]]] = {}
        """By line: the job, coater and kind of each change, whether it is needed, and its start."""
        self.gaps: list[Any] = []

    def tick(self, minutes: float) -> int:
        return round(minutes * self.ticks)

    def end(self, job: int) -> Any:
        return self.start[job] + self.tick(self.jobs[job].spec.minutes)

    def clock_at_end(self, job: int) -> Any:
        return self.clock[job] + self.tick(self.jobs[job].spec.minutes / self.settings.slowdown)

    def sample(self, job: int) -> Any:
        return self.tick(self.settings.sample_min) * self.sampled[job]

    def scrap_min(self, before: int, job: int) -> float:
        pairs = zip(
            self.settings.scrap, self.jobs[before].spec.measures, self.jobs[job].spec.measures, strict=True
        )
        return max((rule.minutes for rule, a, b in pairs if abs(a - b) > rule.above + SAME), default=0.0)

    def build(self, countdown: Countdown) -> bool:
        """Says whether the model was complete in time."""
        lines = self.settings.resources
        for line, by_rule in zip(lines, dispatch(self.problem, [()] * len(lines)), strict=True):
            self.order_line(line, by_rule)
            self.changes[line] = []
            for coater in range(len(self.settings.coaters)):
                if countdown.over:
                    return False
                self.choose_tanks(line, coater)
            self.share_crews(line)
        for job, reasons in enumerate(self.sample_reasons):
            self.cp.add_exactly_one(self.on[job].values())
            self.cp.add_max_equality(self.sampled[job], [0, *reasons])
        self.cp.minimize(sum(self.costs()))
        return True

    def circuit(self, members: dict[int, Any]) -> dict[tuple[int, int], Any]:
        """Arcs that put those members in a row whose literals are true."""
        arcs = {pair: self.cp.new_bool_var("") for pair in permutations([_DEPOT, *members], 2)}
        empty = self.cp.new_bool_var("")
        for present in members.values():
            self.cp.add_implication(empty, ~present)
        loops = [(0, 0, empty), *((job + 1, job + 1, ~present) for job, present in members.items())]
        self.cp.add_circuit([*loops, *((a + 1, b + 1, used) for (a, b), used in arcs.items())])
        return {pair: used for pair, used in arcs.items() if pair[1] != _DEPOT}

    def order_line(self, line: str, by_rule: Sequence[int]) -> None:
        """Between coils, time and the work clock advance together, but for a sample run."""
        hinted = set(pairwise([_DEPOT, *by_rule]))
        for (a, b), used in self.circuit({j: on[line] for j, on in enumerate(self.on) if line in on}).items():
            self.cp.add_hint(used, (a, b) in hinted)
            free, clock = (
                (self.tick(self.problem.now), 0) if a == _DEPOT else (self.end(a), self.clock_at_end(a))
            )
            self.cp.add(self.start[b] - self.sample(b) - free == self.clock[b] - clock).only_enforce_if(used)
            if a != _DEPOT:
                scrap = self.tick(self.scrap_min(a, b))
                self.cp.add(self.clock[b] >= clock + scrap).only_enforce_if(used)
                self.gaps.append(scrap * used)
                if self.jobs[b].spec.laminated and not self.jobs[a].spec.laminated:
                    self.sample_reasons[b].append(used)

    def choose_tanks(self, line: str, coater: int) -> None:
        cp, tanks = self.cp, range(self.settings.coaters[coater].tanks)
        specs = {
            j: job.spec for j, job in enumerate(self.jobs) if line in job.lines and job.spec.colours[coater]
        }
        idle_from = {job: cp.new_int_var(0, self.horizon, "") for job in specs}
        needs: dict[tuple[int, str], list[Any]] = {}
        for number, job in enumerate(specs):
            takes = self.tank[line, job, coater] = [cp.new_bool_var("") for _ in tanks]
            cp.add(sum(takes) == self.on[job][line])
            if number == 0:  # unused tanks are alike, so this job may as well take tank 1
                cp.add(sum(takes[1:]) == 0)
        for tank in tanks:
            for (a, b), used in self.circuit(
                {job: self.tank[line, job, coater][tank] for job in specs}
            ).items():
                new_colour = a == _DEPOT or specs[a].colours[coater] != specs[b].colours[coater]
                if new_colour and specs[b].colours[coater] in self.settings.sample_colours:
                    self.sample_reasons[b].append(used)
                if a == _DEPOT:
                    continue
                cp.add(idle_from[b] >= self.clock_at_end(a)).only_enforce_if(used)
                for kind, needed in (
                    (COLOUR_CHANGE, new_colour),
                    (ROLLER_CHANGE, specs[b].width_mm > specs[a].width_mm),
                ):
                    if needed:
                        needs.setdefault((b, kind), []).append(used)
        for job in specs:
            cp.add(self.clock[job] >= idle_from[job])
        for (job, kind), arcs in needs.items():
            present, start = cp.new_bool_var(""), cp.new_int_var(0, self.horizon, "")
            cp.add(present == sum(arcs))
            cp.add(start >= idle_from[job]).only_enforce_if(present)
            cp.add(start + self.tick(self.settings.change_min) <= self.clock[job]).only_enforce_if(present)
            self.changes[line].append((job, coater, kind, present, start))

    def share_crews(self, line: str) -> None:
        work = [
            self.cp.new_optional_fixed_size_interval_var(
                start, self.tick(self.settings.change_min), present, ""
            )
            for *_, present, start in self.changes[line]
        ]
        self.cp.add_cumulative(work, [1] * len(work), self.settings.crews)

    def costs(self) -> Iterator[Any]:
        problem, cp, late = self.problem, self.cp, []
        for changes in self.changes.values():
            yield from (self.settings.change_cost * present for *_, present, _ in changes)
        for number, job in enumerate(self.jobs):
            for due, price in ((job.due, job.late_per_min), (job.needed_by, job.need_per_min)):
                if due < math.inf:
                    yield price / self.ticks * self.at_least([self.end(number) - self.tick(due)])
            if job.due < math.inf:
                late.append(cp.new_bool_var(""))
                cp.add(self.end(number) <= self.tick(job.due)).only_enforce_if(~late[-1])
                yield job.late_cost * late[-1]
        if problem.max_late is not None:
            yield SERVICE_PRICE * self.at_least([sum(late) - problem.max_late])
        ends = [self.end(number) + self.tick(job.tail) for number, job in enumerate(self.jobs)]
        makespan = self.at_least(ends)
        busy = [self.tick(job.spec.minutes) + self.sample(number) for number, job in enumerate(self.jobs)]
        cp.add(len(self.settings.lines) * makespan >= sum(busy) + sum(self.gaps))  # implied, but a good bound
        yield problem.makespan_per_min / self.ticks * makespan

    def at_least(self, expressions: Sequence[Any]) -> Any:
        variable = self.cp.new_int_var(0, 2**40, "")
        for expression in expressions:
            self.cp.add(variable >= expression)
        return variable

    def schedule(self, solver: Any) -> Schedule:
        operations: list[Operation] = []
        activities: list[Activity] = []
        for line in self.settings.resources:
            jobs = [job for job, on in enumerate(self.on) if line in on and solver.value(on[line])]
            jobs.sort(key=lambda job: solver.value(self.start[job]))
            coils = {job: self.operation(solver, line, job) for job in jobs}
            operations += coils.values()
            activities += self.setups(solver, line, coils)
        return self.problem.schedule(operations, activities)

    def operation(self, solver: Any, line: str, number: int) -> Operation:
        job, start = self.jobs[number], solver.value(self.start[number]) / self.ticks
        tanks = {
            coater.name: 1 + [solver.value(takes) for takes in self.tank[line, number, index]].index(1)
            for index, coater in enumerate(self.settings.coaters)
            if job.spec.colours[index]
        }
        end = start + job.spec.minutes
        return Operation(
            job.id, self.problem.stage, line, start, end, start, job.ready, None, {"tanks": tanks}
        )

    def setups(self, solver: Any, line: str, coils: dict[int, Operation]) -> Iterator[Activity]:
        stage, settings = self.problem.stage, self.settings
        for a, b in pairwise(coils):
            if scrap := self.scrap_min(a, b):
                yield Activity(stage, line, SCRAP, coils[a].end, coils[a].end + scrap, coils[b].order)
        samples = np.array([solver.value(self.sampled[job]) * settings.sample_min for job in coils])
        for op, minutes in zip(coils.values(), samples.tolist(), strict=True):
            if minutes:
                yield Activity(stage, line, SAMPLE, op.start - minutes, op.start, op.order)
        starts, ends = np.array([op[3:5] for op in coils.values()]).reshape(-1, 2).T
        clock = WorkClock(self.problem.now, starts - samples, starts, ends, settings.slowdown)
        for job, coater, kind, present, began in self.changes[line]:
            if solver.value(present):
                (start,), (end,) = clock.change(
                    np.array([solver.value(began) / self.ticks]), settings.change_min
                )
                name = settings.coaters[coater].name
                details = {"coater": name, "tank": coils[job].details["tanks"][name]}
                if kind == COLOUR_CHANGE:
                    details["colour"] = self.jobs[job].spec.colours[coater]
                yield Activity(stage, line, kind, start, end, coils[job].order, details)
