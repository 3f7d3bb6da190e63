"""An exact CP-SAT model of order, tanks and crews together, for lines with no past and no stops.

Each coil has a start in time and one on the crews' work clock, where every change is equally long. One
circuit orders each line and another each tank; the changes of a line share its crews.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget, Countdown
from millwise.search.jit import Ints
from millwise.stages.coater.arrays import Case, State
from millwise.stages.coater.model import COLOUR_CHANGE, ROLLER_CHANGE, SAME, SAMPLE, SCRAP
from millwise.stages.coater.setups.clock import WorkClock
from millwise.stages.common.arrays import rows_in
from millwise.stages.common.exact import DEPOT, ExactModel, Proof, is_fresh, whole_ticks
from millwise.stages.common.schedules import Writer

_MOST_ARCS = 300_000


def _ticks_per_min(case: Case) -> int | None:
    settings, minutes = case.settings, case.column("minutes")
    setups = [settings.change_min, settings.sample_min, *(rule.minutes for rule in settings.scrap)]
    return whole_ticks(case, setups, minutes, minutes / settings.slowdown)


def is_modelled(case: Case) -> bool:
    arcs = len(case.jobs) ** 2 * len(case.lines) * (1 + sum(coater.tanks for coater in case.settings.coaters))
    return (
        arcs <= _MOST_ARCS
        and is_fresh(case)
        and not case.terms.earliness
        and _ticks_per_min(case) is not None
    )


def proven(case: Case, hint: State, budget: Budget, seed: int) -> Proof | None:
    countdown, model = budget.start(), _Model(case)
    if not model.build(hint.choices.order, countdown):
        return None
    solver, bound, complete = model.minimise(countdown.left(), seed)
    return Proof(model.schedule(solver), bound, complete) if solver else None


class _Model(ExactModel):
    def __init__(self, case: Case):
        self.case, self.settings, self.specs, settings = case, case.settings, case.specs, case.settings
        longest_gap = settings.sample_min + 2 * len(settings.coaters) * settings.change_min
        longest_gap += max((rule.minutes for rule in settings.scrap), default=0)
        horizon_min = case.jobs["ready"].max() + (case.column("minutes") + longest_gap).sum()
        super().__init__(case, _ticks_per_min(case) or 1, horizon_min)
        self.start, self.clock = self.times(case.jobs["ready"]), self.times([0] * len(case.jobs))
        self.sampled, self.on = [self.flag() for _ in self.jobs], self.choose_lines()
        self.sample_reasons: list[list[Any]] = [[] for _ in self.jobs]
        self.tank: dict[tuple[int, int, int], list[Any]] = {}
        """By line, job and coater: whether it takes each tank."""
        self.changes: dict[int, list[tuple[int, int, str, Any, Any]]] = {}
        """By line: the job, coater and kind of each change, whether it is needed, and its start."""
        self.gaps: list[Any] = []

    def end(self, job: int) -> Any:
        return self.start[job] + self.ticks(self.specs[job].minutes)

    def clock_at_end(self, job: int) -> Any:
        return self.clock[job] + self.ticks(self.specs[job].minutes / self.settings.slowdown)

    def sample(self, job: int) -> Any:
        return self.ticks(self.settings.sample_min) * self.sampled[job]

    def scrap_min(self, before: int, job: int) -> float:
        pairs = zip(self.settings.scrap, self.specs[before].measures, self.specs[job].measures, strict=True)
        return max((rule.minutes for rule, a, b in pairs if abs(a - b) > rule.above + SAME), default=0.0)

    def build(self, hint: Ints, countdown: Countdown) -> bool:
        """Says whether the model was complete in time."""
        for line, row in enumerate(rows_in(hint, len(self.jobs))):
            self.order_line(line, hint[row].tolist())
            self.changes[line] = []
            for coater in range(len(self.settings.coaters)):
                if countdown.over:
                    return False
                self.choose_tanks(line, coater)
            self.share_crews(line)
        for sampled, reasons in zip(self.sampled, self.sample_reasons, strict=True):
            self.cp.add_max_equality(sampled, [0, *reasons])
        makespan = self.price_jobs([self.end(job) for job in range(len(self.jobs))])
        busy = sum(self.ticks(spec.minutes) + self.sample(job) for job, spec in enumerate(self.specs))
        self.cp.add(len(self.case.lines) * makespan >= busy + sum(self.gaps))  # implied, but a good bound
        return True

    def order_line(self, line: int, hint: Sequence[int]) -> None:
        """Between coils, time and the work clock advance together, but for a sample run."""
        arcs = self.circuit({job: on[line] for job, on in enumerate(self.on) if line in on})
        self.suggest(arcs, hint)
        for a, b, used in arcs:
            free, clock = (
                (self.ticks(self.case.problem.now), 0) if a == DEPOT else (self.end(a), self.clock_at_end(a))
            )
            self.cp.add(self.start[b] - self.sample(b) - free == self.clock[b] - clock).only_enforce_if(used)
            if a != DEPOT:
                scrap = self.ticks(self.scrap_min(a, b))
                self.cp.add(self.clock[b] >= clock + scrap).only_enforce_if(used)
                self.gaps.append(scrap * used)
                if self.specs[b].laminated and not self.specs[a].laminated:
                    self.sample_reasons[b].append(used)

    def choose_tanks(self, line: int, coater: int) -> None:
        cp, tanks = self.cp, range(self.settings.coaters[coater].tanks)
        specs = {j: spec for j, spec in enumerate(self.specs) if line in self.on[j] and spec.colours[coater]}
        idle_from = {job: self.number(0, self.horizon) for job in specs}
        needs: dict[tuple[int, str], list[Any]] = {}
        for number, job in enumerate(specs):
            takes = self.tank[line, job, coater] = [self.flag() for _ in tanks]
            cp.add(sum(takes) == self.on[job][line])
            if number == 0:  # unused tanks are alike, so this job may as well take tank 1
                cp.add(sum(takes[1:]) == 0)
        for tank in tanks:
            for a, b, used in self.circuit({job: self.tank[line, job, coater][tank] for job in specs}):
                new_colour = a == DEPOT or specs[a].colours[coater] != specs[b].colours[coater]
                if new_colour and specs[b].colours[coater] in self.settings.sample_colours:
                    self.sample_reasons[b].append(used)
                if a == DEPOT:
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
            present, start = self.flag(), self.number(0, self.horizon)
            cp.add(self.charge(self.settings.change_cost, present) == sum(arcs))
            cp.add(start >= idle_from[job]).only_enforce_if(present)
            cp.add(start + self.ticks(self.settings.change_min) <= self.clock[job]).only_enforce_if(present)
            self.changes[line].append((job, coater, kind, present, start))

    def share_crews(self, line: int) -> None:
        work = [
            self.cp.new_optional_fixed_size_interval_var(
                start, self.ticks(self.settings.change_min), present, ""
            )
            for *_, present, start in self.changes[line]
        ]
        self.cp.add_cumulative(work, [1] * len(work), self.settings.crews)

    def schedule(self, solver: Any) -> Schedule:
        writer, settings, read = Writer(self.case), self.settings, solver.value
        for line, changes in self.changes.items():
            jobs = sorted(
                (j for j, on in enumerate(self.on) if read(on.get(line, 0))),
                key=lambda j: read(self.start[j]),
            )
            starts = np.array([read(self.start[job]) for job in jobs]) / self.ticks_per_min
            ends = starts + self.case.column("minutes")[jobs]
            tanks = {job: self.tanks(solver, line, job) for job in jobs}
            details = [{"tanks": own} for own in tanks.values()]
            writer.add_operations(line, jobs, start=starts, end=ends, line_ready=starts, details=details)
            samples = np.array([read(self.sampled[job]) for job in jobs]) * settings.sample_min
            scraps = np.array([0.0, *(self.scrap_min(a, b) for a, b in pairwise(jobs))])[: len(jobs)]
            for kind, since, minutes in (
                (SCRAP, np.roll(ends, 1), scraps),
                (SAMPLE, starts - samples, samples),
            ):
                own = minutes > 0
                writer.add_setups(
                    line, kind, np.array(jobs, int)[own], start=since[own], end=(since + minutes)[own]
                )
            clock = WorkClock(self.case.problem.now, starts - samples, starts, ends, settings.slowdown)
            for job, coater, kind, _, began in (change for change in changes if read(change[3])):
                start, end = clock.change(np.array([read(began) / self.ticks_per_min]), settings.change_min)
                name, colour = settings.coaters[coater].name, self.specs[job].colours[coater]
                change = {"coater": name, "tank": tanks[job][name]} | (
                    {"colour": colour} if kind == COLOUR_CHANGE else {}
                )
                writer.add_setups(line, kind, [job], start=start, end=end, details=[change])
        return writer.schedule()

    def tanks(self, solver: Any, line: int, job: int) -> dict[str, int]:
        return {
            coater.name: 1 + [solver.value(takes) for takes in self.tank[line, job, index]].index(1)
            for index, coater in enumerate(self.settings.coaters)
            if self.specs[job].colours[index]
        }
