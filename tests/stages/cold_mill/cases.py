"""Small cold mill problems, written out or drawn at random."""

import random
from dataclasses import replace

from millwise.plant.calendar import Calendar
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.common.problem import Job, Problem


def settings(**changes):
    furnaces = [{"name": "BA1", "capacity_t": 50}, {"name": "BA2", "capacity_t": 50}]
    return Settings.model_validate({"lines": [{"name": "CRM"}], "furnaces": furnaces, **changes})


def coil(width=1000, rough="", finish="10", alloy="A", weight=20, **others):
    return Coil(width_mm=width, weight_t=weight, alloy=alloy, rough_min=rough, finish_min=finish, **others)


def problem(coils, mill=None, **others):
    mill = mill or settings(roll_set_cost=100, anneal_load_cost=100)
    jobs = [Job(name, spec, tuple(mill.fitting(spec)), 0.0) for name, spec in coils.items()]
    return Problem("cold_mill", mill, jobs, coils, dict.fromkeys(mill.resources, Calendar()), **others)


def with_job(given, name, **changes):
    return replace(given, jobs=[job._replace(**changes) if job.id == name else job for job in given.jobs])


def drawn(seed, shapes):
    """A problem in which every rule binds. `shapes` gives each coil's numbers of rough and finish passes."""
    rng = random.Random(seed)
    mill = settings(
        lines=[{"name": "CRM"}, {"name": "CRM2", "max_width_mm": 1000}][: rng.choice((1, 1, 2))],
        furnaces=[{"name": "BA1", "capacity_t": 50}, {"name": "BA2", "capacity_t": 25}][: rng.choice((1, 2))],
        rough_passes_before_cooling=rng.choice((1, 2)),
        rough_cooling_h=1,
        anneal_h=2,
        anneal_cooling_h=0.5,
        roll_change_min=rng.choice((0, 30)),
        rough_roll_life_h=1,
        finish_roll_life_h=rng.choice((1, 3)),
        max_same_width=rng.choice((1, 2, 6)),
        roll_set_cost=rng.choice((0, 50)),
        anneal_load_cost=rng.choice((0, 80)),
        softer_after_harder_cost=rng.choice((0, 20)),
        thinner_after_thicker_cost=rng.choice((0, 10)),
    )
    coils = {
        f"c{n}": coil(
            rng.choice((900, 1000, 1100)),
            [rng.randint(10, 40) for _ in range(rough)],
            [rng.randint(10, 40) for _ in range(finish)],
            rng.choice("AAB"),
            rng.choice((20, 24, 30)),
            hardness=rng.choice((None, 1, 2)),
            thickness_mm=rng.choice((0.5, 1)),
        )
        for n, (rough, finish) in enumerate(shapes)
    }
    given = problem(coils, mill, makespan_per_min=rng.choice((0, 1)))
    jobs = [
        job._replace(
            ready=float(rng.randint(0, 100)),
            due=rng.randint(50, 300),
            late_per_min=rng.choice((0, 1, 2)),
            late_cost=rng.choice((0, 30)),
            tail=rng.choice((0, 40)),
        )
        for job in given.jobs
    ]
    return replace(given, jobs=jobs)
