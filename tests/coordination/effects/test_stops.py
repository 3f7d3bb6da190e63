"""Breakdowns, maintenance, slow running and calendars."""

import pytest

from millwise.coordination.facts import Accepted
from millwise.plant.errors import InputError
from tests.coordination.plants import LivePlant, book, row, three_in_a_row, two_stages


async def test_the_first_plan_passes_each_order_on_after_its_transfer(live):
    assert live.slots("first") == [("X", "A1", 0, 60), ("Y", "A1", 60, 120), ("Z", "A1", 120, 180)]
    assert live.slots("second") == [("X", "B", 70, 130), ("Y", "B", 130, 190), ("Z", "B", 190, 250)]
    assert live.plan.kpis.cost == 0


async def test_a_breakdown_pauses_what_runs_and_the_delay_travels_downstream(live):
    plan = await live.send("line_down", 30, line="A1", until=50)
    assert (live.op("X").end, live.op("X").paused_min) == (80, 20)
    assert [slot[2] for slot in live.slots("second")] == [90, 150, 210]
    assert plan.kpis.cost == pytest.approx(60)
    assert (plan.version, plan.cause.event_ids, plan.moved_orders) == (2, ("e0",), 0)
    assert {(change.kind, change.shift_min) for change in plan.changes} == {("time", 20)}


async def test_a_breakdown_can_push_running_work_into_maintenance(live):
    await live.send("maintenance", 10, line="A1", start=70, end=100)
    await live.send("line_down", 30, line="A1", until=50)
    assert (live.op("X").end, live.op("X").paused_min) == (110, 50)


async def test_the_only_line_down_with_no_end_rolls_on_until_it_is_up(live):
    await live.send("line_down", 80, line="B")
    assert live.op("X", "second").end == 190
    await live.send("line_up", 300, line="A2")
    assert live.op("X", "second").end == 410
    assert not live.op("Y", "second").has_begun(300)
    await live.send("line_up", 310, line="B")
    assert (live.op("X", "second").end, live.op("X", "second").paused_min) == (360, 230)
    assert live.op("Y", "second").start == 360


async def test_the_clock_alone_rolls_an_estimate_on(live):
    await live.send("line_down", 80, line="B")
    assert await live.coordinator.tick(live.situation, 100) is None
    _, plan = await live.coordinator.tick(live.situation, 141)
    assert plan.cause.kind == "clock"
    assert plan.schedules["second"].by_order["X"][0].end == 251


async def test_a_free_sister_line_takes_over():
    plant = two_stages()
    live = await LivePlant.start(plant, book(plant, X=row(200, width_mm=900, release="2026-01-05T06:30")))
    down = live.op("X").line
    plan = await live.send("line_down", 5, line=down, until=500)
    assert live.op("X").line != down
    assert plan.kpis.cost == 0


async def test_a_slowed_line_stretches_its_work_only_while_it_is_slow(live):
    await live.send("line_slowed", 30, line="A1", factor=2, until=110)
    assert live.slots() == [("X", "A1", 0, 90), ("Y", "A1", 90, 160), ("Z", "A1", 160, 220)]


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "line_down", "line": "A2", "until": 500},
        {"kind": "line_up", "line": "B"},
        {"kind": "maintenance", "line": "B", "start": 1000, "end": 1100},
        {"kind": "material_delayed", "order": "Z", "until": 100},
        {"kind": "order_changed", "order": "Z", "fields": {"customer": "Acme"}},
    ],
    ids=lambda event: event["kind"],
)
async def test_an_event_that_touches_nothing_moves_nothing(live, event):
    assert (await live.send(at=30, **event)).changes == ()


async def test_events_taken_together_stop_at_work_that_must_be_repaired_first(live):
    down = Accepted(live.event("line_down", 30, line="A1", until=200), 30)
    later = Accepted(live.event("line_up", 100, line="A2"), 100)
    assert (await live.coordinator.react(live.situation, [down, later])).taken == 1
    _, plan = await live.coordinator.react_to_all(live.situation, [down, later])
    assert [op.order for op in plan.operations if op.has_begun(100)] == ["X"]


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"kind": "line_down", "line": "nowhere"}, "line"),
        ({"kind": "line_down", "line": "B", "until": 10}, "until"),
        ({"kind": "maintenance", "line": "B", "start": 90, "end": 80}, "end"),
        ({"kind": "order_cancelled", "order": "nobody"}, "order"),
        ({"kind": "order_added", "order": "X", "fields": row()}, "order"),
        ({"kind": "order_added", "order": "N", "fields": row(minutes="soon")}, "fields.minutes"),
        ({"kind": "order_added", "order": "N", "fields": row(route="second > first")}, "route"),
        ({"kind": "rework", "order": "Z", "stage": "second"}, "stage"),
        ({"kind": "operation_started", "order": "X", "stage": "first", "line": "B"}, "line"),
    ],
)
async def test_a_refused_event_names_its_field(live, event, field):
    with pytest.raises(InputError) as refusal:
        await live.send(at=30, **event)
    assert refusal.value.faults[0].field == field


async def test_work_keeps_to_shifts_and_weekly_maintenance():
    plant = two_stages(
        shifts={"A1": [{"start": "06:00", "end": "08:30"}]},
        maintenance=[{"line": "A1", "days": ["tue"], "start": "06:00", "end": "07:00"}],
    )
    live = await LivePlant.start(plant, three_in_a_row(plant))
    assert [slot[2] for slot in live.slots()] == [0, 60, 25 * 60]


async def test_a_night_shift_is_an_hour_shorter_when_the_clocks_go_forward():
    plant = two_stages(
        timezone="Europe/Berlin",
        start="2026-03-28T22:00",
        shifts={"A1": [{"start": "22:00", "end": "06:00"}]},
    )
    live = await LivePlant.start(plant, book(plant, **{f"N{n}": row() for n in range(8)}))
    assert [plant.timeline.stamp(slot[2]) for slot in live.slots()[-2:]] == [
        "2026-03-29T05:00:00+02:00",
        "2026-03-29T22:00:00+02:00",
    ]


async def test_an_empty_calendar_leaves_the_lines_orders_unplanned_and_the_rest_planned():
    plant = two_stages(shifts={"A1": []})
    live = await LivePlant.start(plant, book(plant, wide=row(), narrow=row(width_mm=900)))
    assert "ever open" in live.plan.unplanned["wide"]
    assert live.slots() == [("narrow", "A2", 0, 60)]
