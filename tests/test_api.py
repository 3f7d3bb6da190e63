"""The public Python surface."""

import json
from dataclasses import replace
from pathlib import Path

from millwise import api

EXAMPLE = Path(__file__).parents[1] / "examples/aluminium-plant"


def test_load_plan_check_and_write(tmp_path):
    plant = api.load_plant(EXAMPLE / "plant.yaml")
    orders = api.load_orders(plant, EXAMPLE / "orders.csv")
    best = api.plan(plant, orders, strategy="rules")
    assert api.check(plant, orders, best).violations == []
    assert api.check(plant, orders, replace(best, schedules={})).violations
    api.write_plan(plant, best, tmp_path / "plan.json", orders)
    assert json.loads((tmp_path / "plan.json").read_text())["kpis"]["cost"] == best.kpis.cost
