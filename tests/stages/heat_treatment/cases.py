"""A two-furnace line small enough to work out by hand.

A piece dwells 10 minutes in each furnace. From `mild` to `hot` the gap is 10 + 30 minutes, and back 10 + 60.
"""

import math

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.common.checks import Work
from millwise.stages.common.problem import Job, Problem
from millwise.stages.heat_treatment.model import Lot, Settings

STAGE = "heat_treatment"
FURNACE = {"capacity": 10, "heat_c_per_h": 100, "cool_c_per_h": 50}
MILD = {"name": "mild", "cycle_s": 60, "temperatures_c": [800, 500], "gas_nm3_per_h": [600, 300]}
HOT = {"name": "hot", "cycle_s": 60, "temperatures_c": [850, 500], "gas_nm3_per_h": [660, 300]}


def settings(**changes):
    return Settings.model_validate(
        {
            "lines": [{"name": "QT"}],
            "machines": [{"name": "hardening", **FURNACE}, {"name": "tempering", **FURNACE}],
            "recipes": [MILD, HOT],
            **changes,
        }
    )


def job(name, recipe="mild", pieces=30, ready=0.0, due=math.inf, lines=("QT",), **prices):
    spec = Lot(recipe=recipe, pieces=pieces)
    return Job(name, spec, lines, ready, due, **{"late_per_min": 1.0, **prices})


def problem(*jobs, **changes):
    stage = settings(**changes)
    return Problem(
        STAGE, stage, jobs, {j.id: j.spec for j in jobs}, dict.fromkeys(stage.resources, Calendar())
    )


def in_order(*names):
    return Schedule.of(Operation(name, STAGE, "QT", n, n) for n, name in enumerate(names))


def work(problem, schedule):
    return Work(problem.settings, problem.specs, schedule, problem.calendars, problem.now)


def starts(schedule):
    return {op.order: round(op.start, 3) for op in schedule.operations}
