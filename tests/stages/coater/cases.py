"""Small hand-made coating problems."""

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.coater import rules
from millwise.stages.coater.model import Settings
from millwise.stages.common.checks import Work
from millwise.stages.common.problem import Job, Problem


def settings_with(tanks=2, **changes):
    """One coater, `top`. Gold needs a sample run, and a step of over 300 mm a scrap coil of 8 minutes."""
    return Settings.model_validate(
        {
            "lines": [{"name": "CCL"}],
            "coaters": [{"name": "top", "tanks": tanks}],
            "sample_colours": ["gold"],
            "scrap": [{"column": "width_mm", "above": 300, "minutes": 8}],
            **changes,
        }
    )


def problem_with(settings, **coils):
    """Each coil is its top colour, or a dict of columns. By default 1000 mm wide, for 60 minutes."""
    specs = {}
    for name, coil in coils.items():
        columns = {"minutes": 60, "width_mm": 1000, **({"top": coil} if isinstance(coil, str) else coil)}
        specs[name] = settings.read({column: str(cell) for column, cell in columns.items()})
    jobs = [Job(name, spec, settings.resources, 0.0) for name, spec in specs.items()]
    calendars = dict.fromkeys(settings.resources, Calendar())
    return Problem("coater", settings, jobs, specs, calendars, makespan_per_min=1.0)


def in_order(**tanks):
    """A running order, with each coil's tank on `top`."""
    return Schedule.of(
        Operation(order, "coater", "CCL", n, n, details={"tanks": {"top": tank}})
        for n, (order, tank) in enumerate(tanks.items())
    )


def work_of(problem, schedule):
    return Work(problem.settings, problem.specs, schedule, problem.calendars, problem.now)


def broken_rules(problem, schedule):
    return {(v.rule, v.operation.order) for v in rules.violations(work_of(problem, schedule))}


def setups(schedule):
    return [(a.kind, a.order, round(a.start, 3), round(a.end, 3)) for a in schedule.activities]
