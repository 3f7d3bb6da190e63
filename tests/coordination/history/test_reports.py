"""Reports from the MES win over the plan."""

from millwise.plant.schedule import Reported
from tests.coordination.plants import LivePlant, three_in_a_row, two_stages

ON_A1 = {"stage": "first", "line": "A1"}


async def test_a_report_within_the_tolerance_moves_nothing(live):
    assert (await live.send("operation_finished", 60.5, order="X", **ON_A1)).changes == ()
    assert live.op("X").reported == Reported.FINISHED


async def test_a_late_finish_holds_back_what_was_taken_to_have_begun(live):
    await live.send("operation_finished", 75, order="X", **ON_A1)
    assert live.slots() == [("X", "A1", 0, 75), ("Y", "A1", 75, 135), ("Z", "A1", 135, 195)]


async def test_an_early_finish_brings_work_forward(live):
    await live.send("operation_finished", 40, order="X", **ON_A1)
    assert (live.op("Y").start, live.op("X", "second").start) == (40, 50)


async def test_work_reported_in_the_past_shifts_what_followed_it(live):
    await live.send("line_up", 100, line="A2")
    await live.send("operation_started", 10, order="X", **ON_A1)
    assert live.slots() == [("X", "A1", 10, 70), ("Y", "A1", 70, 130), ("Z", "A1", 130, 190)]
    assert live.plan.now == 100


async def test_work_out_of_order_returns_the_skipped_order_to_the_future(live):
    await live.send("operation_started", 65, order="Z", **ON_A1)
    assert live.slots() == [("X", "A1", 0, 60), ("Z", "A1", 65, 125), ("Y", "A1", 125, 185)]


async def test_a_start_reported_after_its_finish_still_counts(live):
    await live.send("operation_finished", 50, order="X", **ON_A1)
    await live.send("operation_started", 5, order="X", **ON_A1)
    assert live.slots()[0] == ("X", "A1", 5, 50)


async def test_work_on_another_line_stands_even_where_it_breaks_a_rule(live):
    await live.send("operation_started", 20, order="Y", stage="first", line="A2")
    assert live.slots() == [("X", "A1", 0, 60), ("Y", "A2", 20, 80), ("Z", "A1", 60, 120)]


async def test_an_order_reported_further_on_has_left_the_earlier_stage_behind(live):
    await live.send("operation_started", 20, order="Z", stage="second", line="B")
    assert "Z" not in live.plan.schedules["first"].by_order
    assert live.slots("second")[:2] == [("Z", "B", 20, 80), ("X", "B", 80, 140)]


async def test_work_on_a_held_order_stands(live):
    await live.send("quality_hold", 10, order="Z")
    await live.send("operation_started", 20, order="Z", stage="first", line="A2")
    assert ("Z", "A2", 20, 80) in live.slots()


async def test_a_plant_that_demands_reports_takes_nothing_for_granted():
    plant = two_stages(replanning={"require_reports": True})
    live = await LivePlant.start(plant, three_in_a_row(plant))
    assert await live.coordinator.tick(live.situation, 0.5) is None
    live.situation = await live.coordinator.tick(live.situation, 100)
    assert live.op("X").start == 100
    await live.send("operation_started", 100, order="X", **ON_A1)
    live.situation = await live.coordinator.tick(live.situation, 175)
    assert live.slots()[:2] == [("X", "A1", 100, 175), ("Y", "A1", 175, 235)]
