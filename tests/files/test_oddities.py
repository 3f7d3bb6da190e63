"""What is accepted but not meant is said, and nothing is said of ordinary plants."""

from pathlib import Path

import pytest

from millwise.cli.offline.generate import PLANTS
from millwise.files.notices import collected_notes
from millwise.files.oddities import oddities
from millwise.files.order_book import load_orders, parse_orders
from millwise.files.plant.plant_file import load_plant
from millwise.samples.generated import csv_text
from millwise.stages.registry import KINDS, load_sample, read_plant, samples_of
from tests.files.exports import EXPORT, book, works

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*/plant.yaml"))
SLAB = {"due": "2026-01-06", "width_mm": 1200, "thickness_mm": 3, "weight_t": 20, "wear_km": 1}
ROWS = [{"id": name, "family": name, "hot_mill.minutes": 2} | SLAB for name in ("soft", "hard")]
CASTER = {
    "lines": [{"name": "CC1", "rate_t_per_h": 120}],
    "turnaround": {"minutes": 50},
    "changeovers": [{"from": "soft", "to": "hard", "minutes": 10}],
}
COLD_MILL = {"lines": [{"name": "CM"}], "thinner_after_thicker_cost": 1}
COIL = {"alloy": "3003", "finish_min": "20|20"}


def notes(cells=(), *, first=(), plant=(), **stages):
    """`cells` change every row and `first` the first one, where `None` takes a column away."""
    base = {"caster": CASTER, "hot_mill": {"lines": [{"name": "HSM"}]}}
    stages = base | {name: base.get(name, {}) | settings for name, settings in stages.items()}
    loaded = read_plant({"start": "2026-01-05T06:00", "stages": stages, **dict(plant)})
    rows = [ROWS[0] | dict(cells) | dict(first), ROWS[1] | dict(cells)]
    text = csv_text([{name: cell for name, cell in row.items() if cell is not None} for row in rows])
    with collected_notes() as found:
        orders = parse_orders(loaded, text.encode(), "book")
    assert len(oddities(loaded, orders)) == len(found)
    return found


def second_caster(**settings):
    return {"lines": [*CASTER["lines"], {"name": "CC2", "rate_t_per_h": 100, **settings}]}


def furnaces(*sizes_t):
    return COLD_MILL | {"furnaces": [{"name": f"F{n}", "capacity_t": size} for n, size in enumerate(sizes_t)]}


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (
            {"cells": {"due": None, "Delivery date": "2026-01-06"}},
            "Delivery date: is not read; if it means due",
        ),
        ({"cells": {"due": None, "WT-KUNDE": "6.1.2026"}}, "WT-KUNDE: holds dates, and no order has a due"),
        ({"cells": {"Prio": 2}}, "if it means priority"),
        (
            {"cells": {"Prio": 2}, "plant": {"files": {"columns": {"priority": {"default": "1"}}}}},
            "Prio: is not",
        ),
        ({"cells": {"Force (tons)": 2000}}, "if it means force_t"),
        ({"cells": {"hotmil.width_mm": 900}}, "if it means hot_mill.width_mm"),
        ({"first": {"family": "softer"}}, "'softer' is in no row of the changeovers of caster"),
        ({"caster": second_caster(current_family="sof")}, "'sof' is in no row"),
        (
            {"caster": second_caster(max_width_mm=900)},
            "no order fits CC2 of caster: it takes widths up to 900",
        ),
        ({"caster": second_caster(rate_t_per_h=None)}, "no order fits CC2 of caster: none has a time on it"),
        ({"caster": second_caster(accepts={"family": ["mild"]})}, "CC2 accepts no family of soft"),
        ({"caster": second_caster(accepts={"family": {"except": ["Hard"]}})}, "'Hard', which misses 'hard'"),
        ({"caster": second_caster(accepts={"weight_t": {"max": 25_000}})}, "weight_t runs from 20 to 20"),
        ({"caster": second_caster(rate_t_per_h=120_000)}, "lines.1.rate_t_per_h is 120,000, far above"),
        (
            {"caster": {"cast_limit_t": 1_100_000}},
            "cast_limit_t is 1,100,000, far above what is usual; is it in kg",
        ),
        ({"caster": {"max_width_step_mm": 0.15}}, "is it in m?"),
        ({"caster": {"heat": {"max_t": 250_000}}}, "heat.max_t is 250,000"),
        ({"hot_mill": {"block_wear_km": 130_000}}, "stages.hot_mill.block_wear_km is 130,000"),
        ({"hot_mill": {"transitions": [{"column": "thickness_mm", "rise_above": 500}]}}, "rise_above is 500"),
        (
            {"hot_mill": {"campaign_sizes": [{"sum": "weight_t", "max": 9e5}]}},
            "campaign_sizes.0.max is 900,000",
        ),
        ({"cells": {"width_mm": 1.2}}, "field width_mm: is typically 1.2, far below"),
        ({"cells": {"weight_t": 20_000}}, "field weight_t: is typically 20,000"),
        ({"cells": {"hot_mill.minutes": None, "minutes": 2}}, "is read by caster and by hot_mill for every"),
        ({"cells": {"hot_mill.minutes": 0}}, "no order has any work at hot_mill"),
        ({"cells": COIL, "cold_mill": furnaces(60)}, "thickness_mm: is read by hot_mill and by cold_mill"),
        ({"cells": COIL | {"route": "cold_mill"}, "cold_mill": furnaces(60, 6)}, "no order fits F1"),
        ({"cells": {"block_type": "Wide"}, "first": {"block_type": "wide"}}, "count as two different names"),
        ({"cells": {"due": "2025-01-06"}}, "over a month before the plant's start"),
        ({"first": {"release": "2026-05-01"}}, "over a week after the due date for 'soft'"),
        ({"cells": {"priority": 0}}, "is 0 for 2 of 2 orders"),
        ({"plant": {"objective": {"makespan_per_h": 5}}}, "lateness is free"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_oddity_is_said_once(case, said):
    (note,) = notes(**case)
    assert said in note


@pytest.mark.parametrize(
    "case",
    [
        {},
        {
            "cells": {
                "Delivery date": "2026-01-09",
                "customer": "A",
                "remarks": "B",
                "Order date": "2025-12-01",
            }
        },
        {"cells": {"due": None, "Delivery": "by rail", "Ready": "yes"}},
        {"cells": {"minutes": 12}},
        {"cells": {"hot_mill.minutes": None, "minutes": 2, "CC1.minutes": 12}},
        {"cells": {"family": "other"}},
        {"first": {"family": "other"}, "caster": {"default_changeover": {"minutes": 5}}},
        {"first": {"due": "2025-06-01", "priority": 0}},
        {"cells": COIL | {"finish_min": 20, "cold_mill.thickness_mm": 1}, "cold_mill": furnaces(60, 60)},
        {"plant": {"objective": {"makespan_per_h": 5, "tardiness_per_h": 0}}},
    ],
)
def test_what_may_well_be_meant_is_not(case):
    assert notes(**case) == []


def test_a_table_that_can_never_be_used_is_said(tmp_path):
    plant = works(tmp_path, family="{from: Güte, table: {S355*: hard}, default: soft}")
    assert oddities(plant, book(plant)) == []
    (said,) = oddities(plant, book(plant, EXPORT.replace("Güte", "Sorte")))
    assert said == "no order has 'Güte', so the default stands in for the table for family"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_nothing_is_said_of_an_example(path, caplog):
    assert load_orders(load_plant(path), path.with_name("orders.csv"))
    assert caplog.text == ""


@pytest.mark.parametrize("kind", [*PLANTS, *KINDS])
def test_nothing_is_said_of_a_generated_plant(kind):
    if kind in PLANTS:
        make, usual = PLANTS[kind]
        cases = [make(usual, seed, 0.5).load() for seed in range(2)]
    else:
        samples = samples_of(kind)
        cases = [load_sample(samples.sample(name, usual, 0)) for name, usual in samples.VARIANTS.items()]
    assert [said for case in cases for said in oddities(*case)] == []
