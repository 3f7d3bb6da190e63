"""Small enough for one file, and for plain Python."""

from random import Random
from typing import NamedTuple

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.stages.common.arrays import StageCase
from millwise.stages.common.baseline import LineQueue, dispatch
from millwise.stages.common.bound import time_bound
from millwise.stages.common.schedules import Writer
from millwise.stages.common.search import Cooling, anneal, best_of
from millwise.stages.common.solver import Solver
from millwise.stages.common.value import value

_MOVES_PER_TRY = 25


class Line(LineQueue):
    def __init__(self, case, line, row):
        name = case.lines[line]
        super().__init__(case.problem, name, case.problem.line_state(name).free_at)
        self.times = []
        for job in row:
            self.run(job)

    def rank(self, job):
        return self.jobs[job].due, self.jobs[job].spec.width_mm, ()

    def minutes(self, job):
        return self.jobs[job].spec.minutes

    def run(self, job):
        start, end = self.calendar.place(max(self.free_at, self.jobs[job].ready), self.minutes(job))
        self.times.append((start, end, self.free_at))
        self.free_at, self.group = end, self.jobs[job].spec.width_mm


class Timed(NamedTuple):
    rows: list
    schedule: Schedule
    value: float


def timed(case, rows):
    writer, lines = Writer(case), [Line(case, line, row) for line, row in enumerate(rows)]
    rows = dispatch(lines, rows)
    for line, row in enumerate(rows):
        start, end, ready = np.array(lines[line].times, float).reshape(-1, 3).T
        writer.add_operations(line, row, start=start, end=end, line_ready=ready)
    return Timed(rows, schedule := writer.schedule(), value(case.problem, schedule))


class Optimiser(Solver):
    prepare = StageCase

    def followed(self, case, wanted):
        return timed(case, wanted.rows)

    def repaired(self, case, followed, wanted):
        return followed

    def searched(self, case, start, effort):
        cooling = Cooling(effort.exploration * case.settings.knife_change_cost, 0.5, quench=0.2)

        def cool(best, cycle):
            random, now = Random(int(cycle.rng[0])), best
            for progress, moves in cycle.slices(None):
                for _ in range(moves // _MOVES_PER_TRY):
                    job = random.randrange(len(case.jobs))
                    rows = [[other for other in row if other != job] for row in now.rows]
                    row = rows[random.choice(np.flatnonzero(case.allowed[job]))]
                    row.insert(random.randint(0, len(row)), job)
                    if (trial := timed(case, rows)).value <= now.value + cooling.at(
                        progress
                    ) * random.expovariate(1):
                        now, best = trial, best_of(best, trial)
            return best

        return anneal(start, effort, cool)

    def written(self, case, found):
        return found.schedule

    def fixed_cost(self, case):
        return 0.0

    def least_value(self, case, seconds):
        ready, minutes = case.jobs["ready"], case.column("minutes")
        return time_bound(case, ready + minutes, ready.min(), minutes / len(case.lines))
