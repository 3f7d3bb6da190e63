"""Final anneals, cycles by any column, and what may share a load."""

import pytest

from tests.coordination.going_live.works import cold_mill, plant_of
from tests.coordination.plants import LivePlant, book

CYCLES = [
    {"when": {"temper": ["O"]}, "final_anneal_h": 20},
    {"when": {"thickness_mm": {"min": 2}}, "anneal_h": 30, "anneal_cooling_h": 0},
]


def mill(**settings):
    given = cold_mill().stages["cold_mill"].model_dump(exclude_none=True)
    return plant_of(cold_mill=given | {"anneal_cycles": CYCLES, "anneal_load_cost": 5000} | settings)


def coil(**cells):
    return {"width_mm": "1200", "weight_t": "20", "alloy": "X", "finish_min": "10"} | cells


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ({}, [("finish", 10, 0)]),
        ({"temper": "O"}, [("finish", 10, 0), ("anneal", 1200, 0)]),
        ({"temper": "O", "finish_min": "", "rough_min": "5"}, [("rough", 5, 0), ("anneal", 1200, 0)]),
        ({"temper": "O", "finish_min": ""}, []),
        (
            {"thickness_mm": "2", "finish_min": "1|2"},
            [("finish", 1, 0), ("anneal", 1800, 0), ("finish", 2, 0)],
        ),
        ({"temper": "H14", "finish_min": "1|2"}, [("finish", 1, 0), ("anneal", 600, 120), ("finish", 2, 0)]),
    ],
)
def test_a_coil_has_the_first_cycle_that_holds_for_it(cells, steps):
    settings = mill().stages["cold_mill"]
    assert list(settings.steps(settings.read(coil(**cells)))) == steps


@pytest.mark.parametrize(("columns", "loads"), [(None, 3), (["temper"], 2), ([], 2)])
async def test_a_load_has_one_cycle_and_is_alike_in_the_load_columns(columns, loads):
    plant = mill(load_columns=columns)
    rows = {"A": coil(temper="O"), "B": coil(temper="O", alloy="Y"), "C": coil(finish_min="10|10")}
    live = await LivePlant.start(plant, book(plant, **rows))
    assert live.plan.reports["cold_mill"].figures["furnace_loads"] == loads


async def test_only_final_anneals_are_left_after_a_breakdown_of_the_furnace():
    plant = mill()
    live = await LivePlant.start(plant, book(plant, A=coil(temper="O"), B=coil(temper="O")))
    await live.send("line_down", 15, line="BA", until=300)
    await live.improve()
    assert [(op.start, op.end) for op in live.plan.operations if op.line == "BA"] == [(300, 1500)] * 2


async def test_a_final_anneal_without_a_furnace_is_unplanned():
    plant = mill(furnaces=[])
    live = await LivePlant.start(plant, book(plant, A=coil(temper="O"), B=coil()))
    assert "annealed after its last pass" in live.plan.unplanned["A"] and len(live.plan.unplanned) == 1
