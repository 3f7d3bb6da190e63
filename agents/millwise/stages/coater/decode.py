"""Writes the search's choices out as a schedule."""

from collections.abc import Iterator

import numpy as np

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.search.jit import Ints, Records
from millwise.stages.coater.arrays import NONE
from millwise.stages.coater.clock import WorkClock
from millwise.stages.coater.encode import Case
from millwise.stages.coater.model import COLOUR_CHANGE, REFILL, ROLLER_CHANGE, SAMPLE, SCRAP
from millwise.stages.coater.past import LinePast
from millwise.stages.coater.state import Search


def schedule_of(case: Case, search: Search) -> Schedule:
    """The search must come fresh from `Case.timed`."""
    problem, numbers = case.problem, case.no_tanks()
    before = case.number_tanks(search.choices, numbers)
    heads = search.position[len(problem.jobs) :].tolist()
    operations: list[Operation] = []
    activities: list[Activity] = []
    for line, (head, end) in enumerate(zip(heads, [*heads[1:], len(search.position)], strict=True)):
        writer = _LineWriter(case, search, line, slice(head + 1, end), numbers, before)
        operations += writer.operations()
        activities += (*writer.scrap_and_samples(), *writer.new_changes(), *writer.begun_changes())
    return problem.schedule(operations, activities)


class _LineWriter:
    def __init__(self, case: Case, search: Search, line: int, places: slice, numbers: Ints, before: Ints):
        self.problem, self.coils, self.past = case.problem, case.coils, case.pasts[line]
        self.name, self.head = case.problem.settings.resources[line], case.coils.head[line]
        self.nodes, self.steps = search.choices.order[places], search.kept.step[places]
        self.began, self.numbers, self.before = search.began[places], numbers[self.nodes], before[self.nodes]
        self.jobs = [case.problem.jobs[node] for node in self.nodes.tolist()]
        self.first_tank = len(search.position) + 2 * line
        self.clock = self._clock(self.past, self.steps)

    def _clock(self, past: LinePast, steps: Records) -> WorkClock:
        now = self.problem.now
        return WorkClock(
            now,
            np.concatenate([[now], steps["start"] - steps["sample"]]),
            np.concatenate([[self.head["end"] if past.sample else now], steps["start"]]),
            np.concatenate([[self.head["end"]], steps["end"]]),
            self.problem.settings.slowdown,
        )

    def operations(self) -> list[Operation]:
        stage, names = self.problem.stage, [coater.name for coater in self.problem.settings.coaters]
        times = self.steps[["line_ready", "start", "end"]].tolist()
        return [
            Operation(
                job.id,
                stage,
                self.name,
                start,
                end,
                line_ready,
                job.ready,
                None,
                {"tanks": {name: tank for name, tank in zip(names, tanks, strict=True) if tank}},
            )
            for job, (line_ready, start, end), tanks in zip(
                self.jobs, times, self.numbers.tolist(), strict=True
            )
        ]

    def scrap_and_samples(self) -> Iterator[Activity]:
        """Scrap runs as early as it can. The first coil makes use of a scrap coil that has begun."""
        stage, free = self.problem.stage, float(self.head["end"] + self.head["scrap_left"])
        credit = float(self.head["scrap_min"])
        steps = self.steps[["scrap", "sample", "start", "end"]].tolist()
        for job, (scrap, sample, start, end) in zip(self.jobs, steps, strict=True):
            if scrap > credit:
                yield Activity(stage, self.name, SCRAP, free, free + scrap, job.id)
            if sample:
                yield Activity(stage, self.name, SAMPLE, start - sample, start, job.id)
            free, credit = end, 0.0

    def new_changes(self) -> Iterator[Activity]:
        coaters = self.problem.settings.coaters
        coat, tank = self.coils.coat[self.nodes], self.coils.coat[self.before, np.arange(len(coaters))]
        used = (coat["colour"] != NONE) & (tank["colour"] != NONE)
        colour, roller = used & (tank["filled"] != coat["colour"]), used & (coat["width"] > tank["roller"])
        refill = colour & (tank["colour"] == coat["colour"])
        for kind, needed in ((COLOUR_CHANGE, colour & ~refill), (REFILL, refill), (ROLLER_CHANGE, roller)):
            rows, columns = np.nonzero(needed)
            second = colour[rows, columns] & (kind == ROLLER_CHANGE)
            starts, ends = self.clock.change(
                self.began[rows, 2 * columns + second], self.problem.settings.change_min
            )
            numbers = self.numbers[rows, columns].tolist()
            for row, column, number, start, end in zip(
                rows.tolist(), columns.tolist(), numbers, starts, ends, strict=True
            ):
                job = self.jobs[row]
                details = {"coater": coaters[column].name, "tank": number}
                if kind != ROLLER_CHANGE:
                    details["colour"] = job.spec.colours[column]
                yield Activity(self.problem.stage, self.name, kind, start, end, job.id, details)

    def begun_changes(self) -> list[Activity]:
        """Restates the ends of changes under way, and hands begun ones to the coils that they now serve."""
        left = np.array([change.left_min for change in self.past.in_hand])
        ends = self.clock.change(np.zeros_like(left), left)[1]
        restated = {id(a): a._replace(end=end) for (_, a), end in zip(self.past.in_hand, ends, strict=True)}
        for activity, order in self._handed_on():
            for shadow in self._later_for(activity, order):
                restated.setdefault(id(shadow), shadow)
                if restated[id(shadow)].order == order:
                    restated[id(shadow)] = restated[id(shadow)]._replace(order=f"{order} (abandoned)")
            restated[id(activity)] = restated.get(id(activity), activity)._replace(order=order)
        return list(restated.values())

    def _handed_on(self) -> Iterator[tuple[Activity, str]]:
        """Each begun change that its tank's next coil needs, with that coil."""
        for row, coater in np.argwhere(self.before >= self.first_tank).tolist():
            node, job = self.before[row, coater], self.jobs[row]
            tank, held = self.past.tanks[coater][node - self.first_tank], self.coils.coat[node, coater]
            if (
                tank.filled
                and held["colour"] != held["filled"] == self.coils.coat["colour"][self.nodes[row], coater]
            ):
                yield tank.filled, job.id
            if tank.new_roller and job.spec.width_mm > held["width"]:
                yield tank.new_roller, job.id

    def _later_for(self, activity: Activity, order: str) -> Iterator[Activity]:
        """Like changes begun later for this order. Its latest would be taken for the one that counts."""
        for other in reversed(self.problem.past.activities_by_line[self.name]):
            if other.start < activity.start:
                return
            alike = other.kind == activity.kind and other.details.get("coater") == activity.details["coater"]
            if alike and other.order == order and other is not activity:
                yield other
