"""Changes to the order book."""

import pytest

from millwise.coordination.facts.records import changed_records, read_facts
from millwise.plant.plan import shown_id
from millwise.stages.common.sample import after
from tests.coordination.plants import LivePlant, book, row, two_stages


async def test_an_empty_order_book_has_a_plan_and_takes_a_first_order():
    live = await LivePlant.start(two_stages(), [])
    assert (list(live.plan.operations), live.plan.kpis.cost) == ([], 0)
    await live.send("order_added", 20, order="N", fields=row())
    assert live.slots("second") == [("N", "B", 90, 150)]


async def test_orders_that_cannot_be_planned_are_listed_and_a_stage_without_work_is_skipped():
    plant = two_stages()
    rows = {"idle": row(minutes=0), "half": row(**{"first.minutes": 0})}
    live = await LivePlant.start(plant, book(plant, **rows))
    assert live.plan.unplanned == {"idle": "has no work at any stage of its route"}
    assert (live.slots(), live.slots("second")) == ([], [("half", "B", 0, 60)])


async def test_a_rush_order_goes_ahead_of_all_but_the_frozen_work(live):
    plan = await live.send("order_added", 30, order="R", fields=row(100, priority=50))
    assert [slot[0] for slot in live.slots()] == ["X", "Y", "R", "Z"]
    assert {(c.order, c.kind) for c in plan.changes if c.stage == "first"} == {("R", "added"), ("Z", "time")}


async def test_a_delayed_order_makes_way_and_a_later_delay_replaces_the_first(live):
    await live.send("material_delayed", 30, order="Y", until=600)
    assert live.slots()[1:] == [("Z", "A1", 60, 120), ("Y", "A1", 600, 660)]
    await live.send("material_delayed", 40, order="Y", until=130)
    assert live.op("Y").start == 130


async def test_a_change_leaves_what_has_ended_as_it_was(live):
    await live.send("order_changed", 65, order="X", fields={"minutes": "20"})
    assert (live.op("X").end, live.op("X", "second").end) == (60, 90)


async def test_a_cancelled_order_keeps_only_what_has_begun_and_is_never_late(live):
    await live.send("order_cancelled", 30, order="X")
    plan = await live.send("order_cancelled", 30, order="Z")
    assert [(op.order, op.stage) for op in plan.operations] == [
        ("X", "first"),
        ("Y", "first"),
        ("Y", "second"),
    ]
    assert (plan.unplanned, plan.kpis.cost) == ({}, 0)


async def test_a_held_order_is_listed_until_it_is_released(live):
    assert (await live.send("quality_hold", 30, order="X")).unplanned == {"X": "on quality hold"}
    assert "X" not in live.plan.schedules["second"].by_order
    assert (await live.send("quality_release", 400, order="X")).unplanned == {}
    assert live.op("X", "second").start == 400


async def test_a_rework_keeps_the_spoilt_work_and_runs_the_order_again(live):
    plan = await live.send("rework", 100, order="X", stage="first")
    runs = [(op.stage, op.start) for op in plan.operations if shown_id(op.order) == "X"]
    assert len(runs) == 4 and {("first", 0), ("second", 70)} < set(runs)
    assert live.op("X").start >= 130
    assert plan.kpis.late_orders >= 1


async def test_a_new_book_adds_changes_and_cancels_to_match(live):
    plan = await live.send("book_replaced", 30, orders={"X": row(130), "Y": row(190, 30), "N": row(900)})
    assert live.slots() == [("X", "A1", 0, 60), ("Y", "A1", 60, 90), ("N", "A1", 90, 150)]
    assert plan.cause.text == "a new order book of 3 orders"


async def test_finished_orders_leave_the_plan_and_a_new_book_does_not_bring_them_back(live):
    assert await live.coordinator.tick(live.situation, 600) is None
    live.situation = await live.coordinator.tick(live.situation, 3000)
    assert live.situation.facts.retired == {"X", "Y"}  # Z still says what its lines ran last
    await live.send("book_replaced", 3000, orders={"X": row(130), "Z": row(250), "N": row()})
    assert [slot[0] for slot in live.slots()] == ["Z", "N"]


async def test_a_missed_service_level_is_said():
    plant = two_stages(objective={"max_late_orders": 0})
    live = await LivePlant.start(plant, book(plant, X=row(130), Y=row(130), Z=row(250)))
    assert live.plan.warnings == ("1 order is late; the service level allows 0",)


async def test_the_facts_come_back_whole_from_their_changed_records(live):
    stored, plant = changed_records(live.situation.facts), live.situation.facts.plant
    for kind, fields in [
        ("line_down", {"line": "B"}),
        ("line_slowed", {"line": "A2", "factor": 1.5, "until": 300}),
        ("order_changed", {"order": "X", "fields": {"due": after(500)}}),
        ("rework", {"order": "X", "stage": "first"}),
        ("pin", {"order": "Y", "stage": "second"}),
        ("order_cancelled", {"order": "Z"}),
    ]:
        before = live.situation.facts
        await live.send(kind, 30, **fields)
        stored |= changed_records(live.situation.facts, before)
        assert read_facts(plant, stored, live.plan) == live.situation.facts


@pytest.mark.parametrize(("price", "moves"), [(1.0, True), (1e5, False)])
async def test_a_better_plan_is_published_only_if_it_saves_more_than_its_changes_cost(price, moves):
    plant = two_stages(replanning={"change_price": price})
    live = await LivePlant.start(plant, book(plant, **{f"N{n}": row(130 + 60 * n) for n in range(6)}))
    repaired = await live.send("order_changed", 1, order="N5", fields={"due": after(250), "priority": "9"})
    improved = await live.improve()
    assert (improved.kpis.cost < repaired.kpis.cost) == moves
    assert [slot[0] for slot in live.slots()[:2]] == ["N0", "N1"]  # begun, and frozen
    if moves:
        assert improved.cause.kind == "improvement" and improved.moved_orders >= 1
