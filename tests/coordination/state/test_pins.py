"""The planner's word."""

import pytest

from millwise.coordination.state.pins import PinError
from millwise.search.budget import Budget


async def test_a_pinned_start_is_kept_and_other_work_makes_way(live):
    await live.send("pin", 1, order="Z", stage="first", start=60)
    assert [slot[0] for slot in live.slots()] == ["X", "Z", "Y"]
    assert (await live.improve()).warnings == ()
    assert live.op("Z").start == 60


async def test_a_pin_downstream_hurries_the_order_upstream(live):
    await live.send("pin", 1, order="Z", stage="second", start=130)
    assert (live.op("Z").start, live.op("Z", "second").start) == (60, 130)


async def test_unpinning_frees_the_order(live):
    await live.send("pin", 1, order="Z", stage="first", start=400)
    await live.send("unpin", 2, order="Z", stage="first")
    assert live.op("Z").start == 120


@pytest.mark.parametrize(
    ("pin", "reason"),
    [
        ({"order": "X", "stage": "first"}, "has begun"),
        ({"order": "Y", "stage": "first", "line": "A2"}, "A2 does not take"),
        ({"order": "Y", "stage": "first", "start": 5}, "cannot start there before"),
        ({"order": "Y", "stage": "second", "start": 40}, "cannot start there before"),
        ({"order": "Y", "stage": "first", "start": 40}, "the nearest is"),
        ({"order": "Y", "stage": "second", "start": 1050}, "B is stopped"),
    ],
)
async def test_an_impossible_pin_is_refused_with_its_reason(live, pin, reason):
    await live.send("maintenance", 10, line="B", start=1000, end=1100)
    with pytest.raises(PinError, match=reason):
        await live.send("pin", 10, **pin)


@pytest.mark.parametrize(
    "second",
    [
        {"order": "Z", "stage": "first", "line": "A1", "start": 300},
        {"order": "Z", "stage": "first", "start": 330},
        {"order": "Z", "stage": "first", "start": 270},
        {"order": "Y", "stage": "second", "start": 340},
    ],
)
async def test_of_two_pins_in_conflict_the_second_is_refused_naming_both(live, second):
    await live.send("pin", 1, order="Y", stage="first", line="A1", start=300)
    with pytest.raises(PinError) as refusal:
        await live.send("pin", 1, **second)
    assert "pin of Y at first" in str(refusal.value)
    assert f"pin of {second['order']} at {second['stage']}" in str(refusal.value)


async def test_a_pin_that_a_breakdown_makes_impossible_is_kept_as_nearly_as_can_be(live):
    await live.send("pin", 1, order="Y", stage="first")
    plan = await live.send("line_down", 30, line="A1", until=50)
    assert live.op("Y").start == 80
    assert "pin of Y at first" in plan.warnings[0]


async def test_with_everything_pinned_or_done_the_search_returns_at_once(live):
    await live.send("pin", 135, order="Z", stage="second")
    before = live.plan
    assert await live.improve(Budget(seconds=3600)) is before
