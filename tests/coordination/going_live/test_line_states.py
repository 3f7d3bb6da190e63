"""Each kind of line goes on from the state that it is given."""

import pytest

from millwise import api
from millwise.stages.common.sample import after
from tests.coordination.going_live.works import (
    CAST,
    book,
    campaigns,
    caster,
    coils,
    cold_mill,
    coming,
    planned,
    plant_of,
    setups,
    slabs,
    starts,
)


def test_a_cast_goes_on_and_ends_at_the_limit_counted_from_its_tonnes():
    plan = planned(plant := caster(), slabs(plant, 7), CAST)
    assert starts(plan)[:3] == [0, 10, 70]
    assert campaigns(plan).count("C7") == 2
    assert {op.order for op in plan.operations} == {f"S{n}" for n in range(7)}


@pytest.mark.parametrize(
    "row", [{"start": -4}, {"remaining_min": 6}, {"start": -15, "end": -5, "campaign": "C7"}]
)
def test_the_tonnes_of_a_state_and_of_its_orders_add_up(row):
    plan = planned(plant := caster(), slabs(plant, 7), CAST, {"order": "S0", "line": "CC", **row})
    assert campaigns(plan).count("C7") == 1
    assert starts(plan)[0] == (0 if "end" in row else 6)


@pytest.mark.parametrize(
    ("state", "start", "goes_on"),
    [
        ({"family": "a"}, 0, True),
        ({"family": "B"}, 7, True),
        ({"width_mm": 1400}, 50, False),
        ({"running": "no"}, 50, False),
        ({"end": -20}, 30, False),
        ({"end": -200}, 0, False),
        ({"end": -3, "running": "yes"}, 0, True),
        ({"remaining_min": 25}, 25, True),
    ],
)
def test_what_the_next_slab_waits_for(state, start, goes_on):
    plan = planned(plant := caster(), slabs(plant, 1), CAST | state)
    assert (starts(plan), campaigns(plan) == ["C7"]) == ([start], goes_on)


@pytest.mark.parametrize(("end", "running", "start"), [(-5, "yes", 0), (-5, "", 45), (0, "no", 50)])
def test_a_row_says_only_whether_the_orders_cast_is_running(end, running, start):
    rows = [{"order": "S0", "line": "CC", "end": end}, *[{"line": "CC", "running": running}] * bool(running)]
    plan = planned(plant := caster(), slabs(plant, 2), *rows)
    assert starts(plan) == [start]


BLOCK = {"line": "HSM", "campaign": "B3", "wear_km": 70, "width_mm": 1300, "thickness_mm": 3}
SLAB = {"width_mm": 1250, "thickness_mm": 3, "wear_km": 25, "minutes": 2}


def hot_mill(**settings):
    return plant_of(hot_mill={"lines": [{"name": "HSM"}], **settings})


@pytest.mark.parametrize("rule", ["groups", "step"])
def test_worn_work_rolls_are_changed_in_time(rule):
    plant = hot_mill(width_rule=rule)
    plan = planned(plant, book(plant, **{f"S{n}": SLAB for n in range(7)}), BLOCK)
    assert (campaigns(plan).count("B3"), starts(plan)[:3]) == (2, [0, 2, 12])


@pytest.mark.parametrize(
    ("settings", "state", "slab", "goes_on"),
    [
        ({}, {}, {"width_mm": 1310}, False),
        ({}, {"gauge_group": 9}, {"gauge_group": 2}, False),
        ({}, {"block_type": "a"}, {"block_type": "b"}, False),
        ({}, {"planner_block": "P"}, {"block": "P"}, True),
        ({"width_rule": "step"}, {}, {"width_mm": 1320}, False),
        ({"width_rule": "step"}, {"first_width_mm": 1500}, {"width_mm": 1320}, True),
        ({"break_in_slabs": 2}, {}, {}, True),
    ],
)
def test_which_slab_may_join_the_open_block(settings, state, slab, goes_on):
    plant = hot_mill(**settings)
    assert (campaigns(planned(plant, book(plant, S=SLAB | slab), BLOCK | state)) == ["B3"]) == goes_on


def test_a_block_that_has_just_begun_gets_the_rest_of_its_break_in_slabs():
    plant = hot_mill(break_in_slabs=2)
    orders = book(plant, body=SLAB | {"width_mm": 1600}, lead=SLAB | {"width_mm": 1300, "break_in": "yes"})
    plan = planned(plant, orders, BLOCK | {"wear_km": 1, "slabs": 1})
    assert [(op.order, op.campaign) for op in coming(plan)] == [("lead", "B3"), ("body", "B3")]


ROUGH = {"line": "CRM", "campaign": "R1", "rolls": "rough", "rolled_h": 8}
FINISH = {"line": "CRM", "campaign": "F1", "rolls": "Finish", "rolled_h": 1, "width_mm": 1200}


def test_worn_cold_rolls_are_changed_in_time():
    plan = planned(plant := cold_mill(), coils(plant, 12, rough_min=60), ROUGH)
    assert (campaigns(plan).count("R1"), starts(plan)[:3]) == (2, [0, 60, 150])


@pytest.mark.parametrize(
    ("rows", "start", "goes_on"),
    [
        ([FINISH], 0, True),
        ([FINISH | {"width_mm": 1100}], 30, False),
        ([FINISH | {"same_width": 3}], 30, False),
        ([FINISH | {"rolled_h": 4.9}], 30, False),
        ([FINISH | {"rolled_h": 0, "width_mm": ""}], 0, True),
        ([FINISH | {"mounted": "yes"}, ROUGH], 0, True),
        ([FINISH, ROUGH | {"mounted": "yes"}], 30, True),
        ([FINISH | {"mounted": "no"}, ROUGH], 30, True),
    ],
)
def test_a_finish_set_goes_on_as_far_as_its_state_allows(rows, start, goes_on):
    plan = planned(plant := cold_mill(), coils(plant, 1, finish_min=20), *rows)
    assert (starts(plan), campaigns(plan) == ["F1"]) == ([start], goes_on)


@pytest.mark.parametrize(("mounted", "start"), [("", 30), ("yes", 0)])
def test_the_last_pass_shows_the_mounted_rolls_unless_a_row_says_otherwise(mounted, start):
    plant = cold_mill()
    orders = coils(plant, 1, rough_min=20, finish_min=20)
    rolled = {"order": "K0", "line": "CRM", "step_no": 1, "end": -60}
    plan = planned(plant, orders, FINISH | {"mounted": mounted}, rolled)
    assert (starts(plan), campaigns(plan)) == ([start], ["F1"])


@pytest.mark.parametrize("busy", [{"busy_until": 300}, {"remaining_min": 300}])
def test_a_busy_furnace_takes_its_next_load_when_it_is_free(busy):
    plan = planned(plant := cold_mill(), coils(plant, 1, finish_min="20|20"), {"line": "BA", **busy})
    assert (plan.now, starts(plan)[1]) == (0, 300)


def test_a_state_does_not_show_that_a_stopped_line_works():
    plant = cold_mill(downtime=[{"line": "CRM", "start": after(-3000), "end": after(100)}])
    orders = coils(plant, 1, finish_min="20|20")
    plan = planned(plant, orders, FINISH, {"line": "BA", "busy_until": 300})
    assert starts(plan)[0] == 100
    down = {"id": "e", "kind": "line_down", "line": "BA", "at": after(10), "until": after(900)}
    assert starts(api.Scheduler(plant, orders, plan).apply(down))[1] == 900


@pytest.mark.parametrize(
    ("state", "stringers"), [({}, 0), ({"width_mm": 1400}, 1), ({"temperature_c": 850}, 1)]
)
def test_the_first_coil_is_welded_to_the_last(state, stringers):
    plant = plant_of(annealing={"lines": [{"name": "CAL"}]})
    sizes = {"width_mm": 1200, "thickness_mm": 1}
    temperatures = {"min_temperature_c": 700, "max_temperature_c": 800}
    coil = {**sizes, **temperatures, "min_speed_m_per_min": 100, "max_speed_m_per_min": 200, "length_m": 2000}
    last = {"line": "CAL", **sizes, "temperature_c": 780, "speed_m_per_min": 100}
    plan = planned(plant, book(plant, K=coil), last | state)
    mode = coming(plan)[0].details
    assert setups(plan) == ["stringer"] * stringers
    assert stringers or (abs(mode["temperature_c"] - 780) <= 10 and mode["speed_m_per_min"] <= 120)


def coater():
    scrap = [{"column": "oven_c", "above": 10, "minutes": 6}]
    coaters = [{"name": "top", "tanks": 2}]
    return plant_of(coater={"lines": [{"name": "CCL"}], "coaters": coaters, "scrap": scrap, "change_cost": 9})


TANKS = [
    {"line": "CCL", "coater": "top", "tank": 1, "colour": "blue", "width_mm": 1300},
    {"line": "CCL", "coater": "top", "tank": 2, "colour": "RED", "width_mm": 1300},
]
COIL = {"top": "red", "width_mm": 1200, "minutes": 30, "oven_c": 240}


@pytest.mark.parametrize(
    ("coil", "needed"),
    [
        ({}, []),
        ({"top": "green"}, ["colour_change"]),
        ({"width_mm": 1400}, ["roller_change"]),
        ({"oven_c": 260}, ["scrap"]),
    ],
)
def test_a_tank_that_holds_the_colour_needs_no_change(coil, needed):
    plant = coater()
    plan = planned(plant, book(plant, K=COIL | coil), *TANKS, {"line": "CCL", "oven_c": 240})
    assert setups(plan) == needed
    assert "top" in coil or coming(plan)[0].details["tanks"] == {"top": 2}


@pytest.mark.parametrize("times", [{"start": -10}, {"end": -10}])
def test_an_order_is_the_coaters_last_coil(times):
    plant = coater()
    orders = book(plant, K=COIL, L=COIL | {"top": "blue"})
    plan = planned(plant, orders, *TANKS, {"order": "K", "line": "CCL", **times})
    assert (setups(plan), starts(plan)) == ([], [20 if "start" in times else 0])


@pytest.mark.parametrize(
    ("state", "start"),
    [
        ({"recipe": "hot"}, 0),
        ({"recipe": "cool"}, 80),
        ({"recipe": "cool", "end": -500}, 0),
        ({"recipe": "cool", "busy_until": 200}, 280),
    ],
)
def test_the_first_lot_waits_for_the_change_of_recipe(state, start):
    recipes = [{"name": name, "cycle_s": 60, "gas_nm3_per_h": [10]} for name in ("hot", "cool")]
    pairs = [{"from": a, "to": b, "minutes": 90, "gas_nm3": 5} for a, b in (("hot", "cool"), ("cool", "hot"))]
    line = {"lines": [{"name": "QT"}], "machines": [{"name": "furnace", "capacity": 10}]}
    plant = plant_of(heat_treatment=line | {"recipes": recipes, "changeovers": pairs})
    plan = planned(plant, book(plant, L={"recipe": "hot", "pieces": 30}), {"line": "QT", **state})
    assert starts(plan) == [start]
