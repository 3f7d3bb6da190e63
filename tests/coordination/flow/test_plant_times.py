"""Stages that wait for each other's sake."""

import pytest

from millwise.coordination.planning import check, follow
from millwise.plant.schedule import Operation, Schedule
from millwise.samples import six_stages
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant
from tests.coordination.plants import LivePlant, book


def pickling(waiting=None, **objective):
    """Ten minutes on P and then sixty on M, so that coils queue before M."""
    stages = {
        "pickle": {"kind": "line", "lines": [{"name": "P"}]},
        "mill": {"kind": "line", "lines": [{"name": "M"}], **({"waiting": waiting} if waiting else {})},
    }
    objective = {"tardiness_per_h": 60, **objective}
    plant = read_plant({"start": START.isoformat(), "objective": objective, "stages": stages})
    dues = {"X": 70, "Y": 130, "Z": 400}
    coil = {"pickle.minutes": "10", "mill.minutes": "60"}
    return plant, book(plant, **{order: coil | {"due": after(due)} for order, due in dues.items()})


def in_turn(plant):
    return {
        stage: Schedule.of(Operation(order, stage, line, n, n) for n, order in enumerate("XYZ"))
        for line, stage in plant.stage_of.items()
    }


def starts(plan, stage):
    return [round(op.start, 3) for op in plan.schedules[stage].operations]


@pytest.mark.parametrize(
    ("waiting", "objective", "pickled", "rolled"),
    [
        (None, {}, [0, 10, 20], [10, 70, 130]),
        ({"max_min": 15}, {}, [0, 45, 105], [10, 70, 130]),
        ({"cost_per_h": 6}, {}, [0, 60, 120], [10, 70, 130]),
        (None, {"earliness_per_h": 6}, [0, 10, 20], [10, 70, 340]),
        ({"max_min": 15}, {"earliness_per_h": 6}, [0, 45, 315], [10, 70, 340]),
        ({"max_min": 15}, {"earliness_per_h": 6, "makespan_per_h": 7}, [0, 45, 105], [10, 70, 130]),
    ],
)
def test_given_sequences_get_the_best_times(waiting, objective, pickled, rolled):
    plant, orders = pickling(waiting, **objective)
    plan = follow(plant, orders, in_turn(plant))
    assert (starts(plan, "pickle"), starts(plan, "mill"), list(plan.warnings)) == (pickled, rolled, [])


def test_waiting_is_priced_up_to_its_hour_and_a_long_wait_is_a_broken_rule():
    eager = follow(*(free := pickling()), in_turn(free[0])).schedules  # Y waits 50 minutes, and Z 100
    priced = check(*pickling({"cost_per_h": 60, "cost_up_to_h": 1}), eager)
    assert (priced.kpis.stage_cost["mill"], priced.violations) == (pytest.approx(50 + 60), [])
    limited = check(*pickling({"max_min": 60}), eager)
    assert [violation.operation.order for violation in limited.violations] == ["Z"]


def test_a_works_is_timed_as_one_for_waiting_but_not_for_earliness_alone():
    document = six_stages(10).document
    assert not read_plant({**document, "objective": {"earliness_per_h": 1}}).is_timed_as_one
    document["stages"]["hot_mill"]["waiting"] = {"cost_per_h": 8}
    assert read_plant(document).is_timed_as_one


async def test_slabs_wait_less_for_the_hot_mill_where_that_has_a_price():
    works = six_stages(60, 1)
    plant, orders = works.load()
    cold = (await LivePlant.start(plant, orders)).plan
    works.document["stages"]["hot_mill"]["waiting"] = {"cost_per_h": 50}
    plant, orders = works.load()
    hot = (await LivePlant.start(plant, orders)).plan
    repriced = check(plant, orders, cold.schedules)
    assert hot.reports["hot_mill"].figures["waiting_h"] < repriced.reports["hot_mill"].figures["waiting_h"]
    assert hot.kpis.cost < repriced.kpis.cost


async def test_a_stop_holds_back_the_stage_before_and_warns_of_what_is_already_waiting():
    live = await LivePlant.start(*pickling({"max_min": 15}))
    plan = await live.send("line_down", 50, line="M", until=150)
    assert (starts(plan, "pickle"), starts(plan, "mill")) == ([0, 45, 205], [10, 170, 230])
    assert len(plan.warnings) == 1 and "Y" in plan.warnings[0]


async def test_a_report_on_time_leaves_held_work_where_it_is():
    live = await LivePlant.start(*pickling({"cost_per_h": 6}))
    before = live.plan
    await live.send("operation_started", 0, order="X", stage="pickle", line="P")
    plan = await live.send("operation_finished", 10, order="X", stage="pickle", line="P")
    assert starts(plan, "pickle") == starts(before, "pickle") == [0, 60, 120]
