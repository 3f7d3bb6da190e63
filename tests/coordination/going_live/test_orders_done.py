"""Orders go on from where the file has them."""

import pytest

from millwise import api
from millwise.stages.common.sample import after
from tests.coordination.going_live.works import (
    book,
    campaigns,
    coils,
    cold_mill,
    coming,
    done_of,
    planned,
    plant_of,
    starts,
)


def two_stages(**settings):
    first = {"kind": "caster", "lines": [{"name": "A1"}, {"name": "A2"}], "transfer_min": 30}
    plant = plant_of(first=first, second={"kind": "caster", "lines": [{"name": "B"}]}, **settings)
    return plant, book(plant, X={"minutes": 60})


@pytest.mark.parametrize(
    ("row", "now", "start"),
    [
        ({"stage": "first"}, 0, 0),
        ({"stage": "First", "end": -10}, 0, 20),
        ({"line": "a2", "end": -10}, 0, 20),
        ({"line": "A2", "start": 40, "end": 100}, 100, 130),
        ({"line": "A2", "start": -10}, 0, 80),
        ({"line": "A2", "start": -500}, 0, 30),
        ({"line": "A2", "start": -10, "remaining_min": 5}, 0, 35),
        ({"line": "A2", "remaining_min": 5, "as_of": 20}, 20, 55),
    ],
)
@pytest.mark.parametrize("strict", [False, True])
def test_when_the_next_stage_can_start(row, now, start, strict):
    plan = planned(*two_stages(replanning={"require_reports": strict}), {"order": "X", **row})
    assert (plan.now, [op.stage for op in coming(plan)], starts(plan)) == (now, ["second"], [start])
    assert plan.kpis.lower_bound <= plan.kpis.cost


@pytest.mark.parametrize(
    ("row", "left", "start"),
    [
        ({"stage": "cold_mill", "step_no": 1}, [1, 2, 3], 30),
        ({"stage": "cold_mill", "number": 1}, [2, 3], 0),
        ({"line": "CRM", "step_no": 2, "start": -5}, [2, 3], 15),
        ({"line": "BA", "start": -100}, [3], 620),
        ({"line": "BA", "end": -20}, [3], 100),
        ({"stage": "cold_mill", "step_no": 3, "end": -20}, [3], 100),
    ],
)
def test_a_coil_goes_on_with_its_next_step(row, left, start):
    plant = cold_mill()
    plan = planned(plant, coils(plant, 1, rough_min=20, finish_min="20|20"), {"order": "K0", **row})
    assert ([op.number for op in coming(plan)], starts(plan)[0]) == (left, start)


def test_steps_without_times_wear_no_rolls_that_are_in_use():
    plant = cold_mill()
    rolls = {"line": "CRM", "campaign": "R1", "rolls": "rough", "rolled_h": 9}
    plan = planned(
        plant, coils(plant, 1, rough_min="50|50"), rolls, {"order": "K0", "stage": "cold_mill", "step_no": 1}
    )
    assert (starts(plan), campaigns(plan)) == ([0], ["R1"])


def test_a_later_book_does_not_bring_finished_orders_back():
    plant, orders = two_stages()
    plan = planned(plant, orders, {"order": "X", "stage": "second"}, {"order": "old", "finished": "yes"})
    scheduler = api.Scheduler(plant, orders, plan)
    for n, names in enumerate((["Y"], ["X", "Y", "old"])):
        rows = {name: {"minutes": "60"} for name in names}
        plan = scheduler.apply({"id": f"b{n}", "kind": "book_replaced", "orders": rows})
    assert ({op.order for op in plan.operations}, plan.unplanned) == ({"Y"}, {})


def test_a_held_order_goes_on_when_it_is_released_and_can_be_reworked():
    plant, orders = two_stages()
    done = done_of(plant, orders, {"order": "X", "stage": "first", "hold": "yes"})
    scheduler = api.Scheduler(plant, orders, api.plan(plant, orders, done=done, time_limit=0), done=done)
    assert scheduler.plan.unplanned == {"X": "on quality hold"}
    assert starts(scheduler.apply({"id": "a", "kind": "quality_release", "order": "X"})) == [0]
    assert starts(scheduler.apply({"id": "b", "kind": "rework", "order": "X", "stage": "first"})) == [0, 90]


def test_a_plan_is_not_joined_to_another_past():
    plant, orders = two_stages()
    done = done_of(plant, orders, {"order": "X", "stage": "first"})
    fresh, live = (api.plan(plant, orders, done=given, time_limit=0) for given in (None, done))
    assert not api.check(plant, orders, live).violations
    assert api.check(plant, orders, fresh, done=done).violations
    with pytest.raises(api.InputError, match="not made from this"):
        api.Scheduler(plant, orders, fresh, done=done)
    with pytest.raises(api.InputError, match="another order book"):
        api.plan(plant, [], done=done)
    later = api.Scheduler(plant, orders, live).apply(
        {"id": "e", "kind": "line_down", "line": "B", "at": after(1)}
    )
    with pytest.raises(api.InputError, match="events have followed"):
        api.Scheduler(plant, orders, later)


def test_the_bound_counts_only_the_work_that_is_left():
    plant, _ = two_stages()
    orders = book(plant, X={"minutes": 60, "due": 60}, Y={"minutes": 10, "due": 10})
    rows = ({"order": name, "line": line, "end": -30} for name, line in (("X", "A1"), ("Y", "A2")))
    assert planned(plant, orders, *rows).kpis.lower_bound == pytest.approx(10 + 70 / 60)
