"""Small casting problems, written out or drawn at random."""

import random

from millwise.plant.calendar import Calendar
from millwise.stages.caster.model import Settings, Slab
from millwise.stages.common.problem import Job, Problem

TURNAROUND = {"minutes": 45, "cost": 4000}


def change(before, after, minutes=0, cost=0):
    return {"from": before, "to": after, "minutes": minutes, "cost": cost}


def settings(**given):
    return Settings.model_validate({"lines": [{"name": "A"}], **given})


def slab(family="x", minutes=10, width_mm=1000, weight_t=20):
    return Slab(family=family, minutes=minutes, width_mm=width_mm, weight_t=weight_t)


def problem(stage, slabs, calendars=None, **prices):
    """`prices` gives `Job` fields by order id."""
    jobs = [
        Job(name, spec, tuple(stage.fitting(spec)), 0.0)._replace(**prices.get(name, {}))
        for name, spec in slabs.items()
    ]
    calendars = dict.fromkeys(stage.resources, Calendar()) | (calendars or {})
    return Problem("caster", stage, jobs, slabs, calendars)


def random_problem(seed, casts, lines, orders):
    rng = random.Random(seed)
    table = [
        change(a, b, rng.choice([0, 5, 15]), rng.choice([0, 30, 90, 400, "forbidden"]))
        for a in "wxyz"
        for b in "wxyz"
        if a != b
    ]
    rules = {"turnaround": {"minutes": 20, "cost": 200}, "cast_limit_t": 70, "max_width_step_mm": 150}
    stage = settings(
        lines=[{"name": name, "current_family": rng.choice([None, "x"])} for name in "AB"[:lines]],
        changeovers=table,
        **(rules if casts else {}),
    )
    slabs = {
        f"s{n}": slab(
            rng.choice("wxyz"), rng.randint(5, 30), rng.choice([1000, 1100, 1200]), rng.randint(15, 30)
        )
        for n in range(orders)
    }
    prices = {
        name: {
            "ready": rng.choice([0.0, 0.0, 40.0]),
            "due": rng.randint(10, 80),
            "late_per_min": rng.randint(0, 4),
            "late_cost": rng.choice([0, 25]),
        }
        for name in slabs
    }
    return problem(stage, slabs, **prices)
