"""The generated steel works, with the rules that it does not have by itself."""

from dataclasses import replace

from millwise.samples import steel_works

MORE = {
    "hot_mill": {
        "campaign_sizes": [{"column": "width_mm", "sum": "wear_km", "max": 4}],
        "transitions": [{"column": "grade_index", "drop_above": 4, "cost": "forbidden"}],
    },
    "cold_mill": {
        "anneal_cycles": [{"when": {"family": ["DC01"], "width_mm": {"min": 1300}}, "final_anneal_h": 9}],
        "load_columns": ["width_mm"],
        "restart": {"after_min": 60, "cost": 100},
        "transitions": [{"column": "thickness_mm", "rise_above": 0.3, "cost": "forbidden"}],
    },
    "annealing": {"transitions": [{"column": "family", "differs": True, "cost": 80}]},
    "galvanizing": {"campaign_sizes": [{"column": "coating", "sum": "weight_t", "min": 100, "cost": 500}]},
    "coater": {
        "restart": {"after_min": 90, "cost": 400},
        "yard": {"capacity_t": 50, "overflow_cost_per_t_h": 1},
    },
    "heat_treatment": {"restart": {"after_min": 30, "cost": 700}},
}


def with_every_rule(orders, seed=0, **settings):
    works = steel_works(orders, seed)
    stages = {name: own | MORE.get(name, {}) for name, own in works.document["stages"].items()}
    return replace(works, document={**works.document, "stages": stages, "customer_orders": {}, **settings})
