"""Small hand-made hot mill problems."""

from millwise.plant.calendar import Calendar
from millwise.stages.common.problem import Job, Problem
from millwise.stages.hot_mill.model import Settings, Slab


def slab(width_mm=1200, **columns):
    return Slab(**{"width_mm": width_mm, "thickness_mm": 3, "wear_km": 1, "minutes": 2, **columns})


def problem_with(slabs, **settings):
    """The slabs are called by their positions: "0", "1" and so on."""
    settings = Settings.model_validate({"lines": [{"name": "HSM"}], **settings})
    jobs = [Job(str(n), spec, settings.resources, 0.0) for n, spec in enumerate(slabs)]
    calendars = dict.fromkeys(settings.resources, Calendar())
    return Problem("hot_mill", settings, jobs, {job.id: job.spec for job in jobs}, calendars)


def blocks_of(schedule):
    blocks = {}
    for op in schedule.operations:
        blocks.setdefault(op.campaign, []).append(int(op.order))
    return list(blocks.values())
