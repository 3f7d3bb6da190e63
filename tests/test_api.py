"""The public Python surface."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from millwise import api
from tests.coordination.plants import three_in_a_row, two_stages

EXAMPLE = Path(__file__).parents[1] / "examples/aluminium-plant"


def test_load_plan_check_and_write(tmp_path):
    plant = api.load_plant(EXAMPLE / "plant.yaml")
    orders = api.load_orders(plant, EXAMPLE / "orders.csv")
    best = api.plan(plant, orders, strategy="rules")
    assert api.check(plant, orders, best).violations == []
    assert api.check(plant, orders, replace(best, schedules={})).violations
    api.write_plan(plant, best, tmp_path / "plan.json", orders)
    assert json.loads((tmp_path / "plan.json").read_text())["kpis"]["cost"] == best.kpis.cost


def test_a_scheduler_applies_an_event_once_and_refuses_a_bad_one():
    plant = two_stages()
    orders = three_in_a_row(plant)
    scheduler = api.Scheduler(plant, orders, api.plan(plant, orders, strategy="rules"))
    stop = {
        "id": "e1",
        "kind": "line_down",
        "line": "A1",
        "at": "2026-01-05T06:30",
        "until": "2026-01-05T06:50",
    }
    assert scheduler.apply(stop).kpis.cost == pytest.approx(60)
    assert scheduler.apply(stop).version == 2
    for bad in (stop | {"line": "B"}, stop | {"id": "e2", "line": "nowhere"}):
        with pytest.raises(api.InputError):
            scheduler.apply(bad)
    assert scheduler.plan.version == 2
