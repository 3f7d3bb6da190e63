"""Any kind's sample with rules of the plant's own, on columns that are added for them."""

import random

from millwise.stages.registry import samples_of
from tests.stages.problems import problem_of

RULES = {
    "priced steps": {
        "transitions": [
            {"column": "gauge", "rise_above": 1, "cost": 700},
            {"column": "pot", "differs": True, "cost": 300},
        ]
    },
    "barred steps": {"transitions": [{"column": "gauge", "drop_above": 3, "cost": "forbidden"}]},
    "priced sizes": {
        "campaign_sizes": [
            {"column": "pot", "sum": "km", "min": 9, "cost": 200, "cost_per_unit": 150},
            {"column": "gauge", "max": 1, "cost_per_unit": 400},
        ]
    },
    "barred sizes": {"campaign_sizes": [{"column": "pot", "only": ["GI"], "sum": "km", "max": 11}]},
    "restart": {"restart": {"after_min": 10, "cost": 900}},
}


def joined(*names):
    rules = {}
    for key, own in (item for name in names for item in RULES[name].items()):
        rules[key] = (
            [*rules.get(key, []), *own][-2 if key == "campaign_sizes" else 0 :] if key != "restart" else own
        )
    return rules


def ruled_sample(kind, rules, orders, seed, one_line=False):
    sample, rng = (
        samples_of(kind).sample(next(iter(samples_of(kind).VARIANTS)), orders, seed),
        random.Random(seed),
    )
    cells = {
        "gauge": ["1", "2", "3", "4", "5", ""],
        "pot": ["GI", "GI", "GA", "GA", ""],
        "km": ["2", "3.5", "6"],
    }
    rows = [{**row, **{name: rng.choice(values) for name, values in cells.items()}} for row in sample.rows]
    settings = {**sample.settings, **rules}
    if one_line:
        rows = [row | {"rough_min": "", "finish_min": "40"} for row in rows]  # one pass on a cold mill
        settings["lines"] = [{k: v for k, v in settings["lines"][0].items() if "width" not in k}]
    return sample._replace(settings=settings, rows=rows)


def ruled_problem(kind, rules, orders, seed, one_line=False):
    return problem_of(ruled_sample(kind, rules, orders, seed, one_line))
