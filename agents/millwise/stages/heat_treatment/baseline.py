"""The planner's rule of thumb: by due day, then recipe, hottest first."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

from millwise.plant.timeline import EPS
from millwise.stages.heat_treatment.handover import HeatProblem, handover

_DAY_MIN = 24 * 60
_Group = tuple[str, tuple[str, ...]]  # a recipe, and the lines that its orders may use
_Turn = tuple[float, float, int]  # due day, due time, job


class _Line:
    """A line that is being filled."""

    def __init__(self, problem: HeatProblem, name: str, first: Sequence[int]) -> None:
        self.problem, self.name = problem, name
        _, self.recipe, _, self.free = handover(problem, name)
        self.jobs: list[int] = []
        for number in first:
            self.charge(number)

    def charge(self, number: int) -> None:
        job, settings = self.problem.jobs[number], self.problem.settings
        calendar, recipe = self.problem.calendars[self.name], job.spec.recipe
        gap_min = settings.between[self.recipe, recipe].gap_min if self.recipe else 0.0
        start = max(job.ready, self.free + gap_min)
        if calendar.spans:
            start, _ = calendar.place(start, settings.minutes(job.spec))
        self.recipe, self.free = recipe, start + job.spec.pieces * settings.courses[recipe].cycle_min
        self.jobs.append(number)


def by_rule(problem: HeatProblem, kept: Sequence[Sequence[int]] = ()) -> list[list[int]]:
    """Each line's jobs: those `kept` on it, then the others.

    The line that is free first takes an order of the earliest due day among those that have arrived. It
    stays with its recipe while that day has any, and then takes the hottest.
    """
    jobs, names = problem.jobs, problem.settings.resources
    lines = [
        _Line(problem, name, first) for name, first in zip(names, kept or [()] * len(names), strict=True)
    ]
    heat = {r.name: sum(r.temperatures_c or r.gas_nm3_per_h) for r in problem.settings.recipes}
    placed = {number for line in lines for number in line.jobs}
    coming = sorted(((job.ready, n) for n, job in enumerate(jobs) if n not in placed), reverse=True)
    arrived: dict[_Group, list[_Turn]] = defaultdict(list)
    clocks = {line: line.free for line in lines}
    while coming or arrived:
        line = min(clocks, key=clocks.__getitem__)
        while coming and coming[-1][0] <= clocks[line] + EPS:
            number = coming.pop()[1]
            job = jobs[number]
            due = -math.inf if job.pinned else min(job.due, job.needed_by)
            day = (due - EPS) // _DAY_MIN if math.isfinite(due) else due
            heapq.heappush(arrived[job.spec.recipe, job.lines], (day, due, number))
        choices = [
            (turns[0][0], recipe != line.recipe, -heat[recipe], turns[0], (recipe, usable))
            for (recipe, usable), turns in arrived.items()
            if line.name in usable
        ]
        if choices:
            group = min(choices)[-1]
            line.charge(heapq.heappop(arrived[group])[2])
            clocks[line] = line.free
            if not arrived[group]:
                del arrived[group]
        elif coming:
            clocks[line] = coming[-1][0]
        else:
            del clocks[line]
    return [line.jobs for line in lines]
