"""Small plants of one kind of stage, and a file of what they have done."""

import csv
import tempfile
from pathlib import Path

from millwise import api
from millwise.plant.order import read_order
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant

TIMES = ("start", "end", "busy_until", "as_of", "due")


def plant_of(replanning=None, downtime=(), **stages):
    document = {"start": START.isoformat(), "objective": {"tardiness_per_h": 60, "makespan_per_h": 1}}
    replanning = {"improve_s": 0, **(replanning or {})}
    return read_plant(document | {"stages": stages, "replanning": replanning, "downtime": downtime})


def spelled(row):
    """Times are minutes after the plant's start."""
    return {key: after(value) if key in TIMES else str(value) for key, value in row.items()}


def book(plant, **rows):
    return [read_order(plant, order, spelled(row)) for order, row in rows.items()]


def done_of(plant, orders, *rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "done.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(map(spelled, rows))
        return api.load_done(plant, orders, path)


def planned(plant, orders, *rows):
    done = done_of(plant, orders, *rows)
    plan = api.plan(plant, orders, done=done, time_limit=0.2)
    assert (api.check(plant, orders, plan, done=done).violations, plan.unplanned) == ([], {})
    return plan


def coming(plan):
    return [op for op in plan.operations if not op.reported]


def starts(plan):
    return [round(op.start, 1) for op in coming(plan)]


def campaigns(plan):
    return [op.campaign for op in coming(plan)]


def setups(plan):
    return [activity.kind for activity in plan.activities]


def caster(**settings):
    casts = {"turnaround": {"minutes": 50, "cost": 1000}, "cast_limit_t": 100, "max_width_step_mm": 100}
    changeover = {"default_changeover": {"minutes": 7, "cost": 5}}
    return plant_of(caster={"lines": [{"name": "CC"}], **casts, **changeover}, **settings)


def slabs(plant, count, **cells):
    slab = {"family": "A", "width_mm": 1200, "weight_t": 20, "minutes": 10} | cells
    return book(plant, **{f"S{n}": slab for n in range(count)})


CAST = {"line": "CC", "campaign": "C7", "family": "A", "width_mm": 1200, "weight_t": 60}


def cold_mill(**settings):
    equipment = {"lines": [{"name": "CRM"}], "furnaces": [{"name": "BA", "capacity_t": 100}]}
    lives = {"rough_roll_life_h": 10, "finish_roll_life_h": 5, "roll_set_cost": 500, "max_same_width": 3}
    return plant_of(cold_mill=equipment | lives | {"anneal_h": 10, "anneal_cooling_h": 2}, **settings)


def coils(plant, count, **cells):
    coil = {"width_mm": 1200, "weight_t": 20, "alloy": "X"} | cells
    return book(plant, **{f"K{n}": coil for n in range(count)})
