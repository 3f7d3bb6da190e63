"""What the planner can ask. Asking changes nothing."""

import pytest

from millwise.coordination.queries.alternatives import trade_off
from millwise.coordination.queries.answers import promise, what_if
from millwise.coordination.queries.load import line_loads
from millwise.coordination.queries.why import LastChange, why
from millwise.coordination.state.intake import Intake
from millwise.plant.errors import InputError
from millwise.stages.registry import load_sample, samples_of
from tests.coordination.plants import SEARCH, LivePlant, row


async def test_a_what_if_shows_the_plan_that_adopting_it_gives(live):
    before = live.slots()
    events = [live.event("line_down", 30, line="A1", until=50)]
    _, preview = await what_if(live.coordinator, live.situation, events, SEARCH)
    assert preview.kpis.cost == pytest.approx(60) and len(preview.changes) == 6
    assert live.slots() == before and not live.situation.facts.stops
    accepted = [Intake(live.situation).admit(events[0])]
    (_, adopted), *_ = await live.coordinator.react(live.situation, accepted, preview.schedules)
    assert (adopted.version, adopted.cause.kind, adopted.kpis.cost) == (2, "adopted", preview.kpis.cost)


async def test_a_promise_gives_the_earliest_end_and_what_it_displaces(live):
    answer = await promise(live.coordinator, live.situation, "N", row(), SEARCH, now=30)
    assert answer.end == 250  # behind X, which runs, and Y, which is frozen
    assert answer.displaced == (("Z", 60, True),)
    assert answer.added_cost == pytest.approx(60)


async def test_no_promise_is_made_for_an_order_that_cannot_be_planned(live):
    with pytest.raises(InputError, match="no work"):
        await promise(live.coordinator, live.situation, "N", row(minutes=0), SEARCH)


async def test_why_names_the_stop_the_queue_and_the_event(live):
    plan = await live.send("line_down", 30, line="A1", until=50)
    change = next(change for change in plan.changes if change.order == "Y")
    answer = why(live.situation, "Y", LastChange(plan.version, plan.cause, change))
    assert answer.late_min == 20
    assert [(r.kind, r.minutes, r.event) for r in answer.reasons] == [
        ("stop", 20, "e0"),
        ("queue", 60, ""),
        ("change", 20, "e0"),
    ]
    assert "A1 runs X first" in answer.summary and "A1 down" in answer.reasons[-1].text


async def test_why_names_a_delay_and_a_hold(live):
    await live.send("material_delayed", 1, order="Z", until=600)
    assert why(live.situation, "Z").reasons[0][::2][:2] == ("delay", 600)
    await live.send("quality_hold", 1, order="Z")
    assert why(live.situation, "Z").summary == "Z is not planned: on quality hold."


async def test_the_bottleneck_is_the_line_with_the_least_open_time_left(live):
    await live.send("maintenance", 0, line="B", start=0, end=60)
    loads = line_loads(live.situation, hours=5)
    assert {line.line: line.load for line in loads.lines} == pytest.approx({"A1": 0.6, "A2": 0, "B": 0.75})
    assert loads.bottleneck == "B"


async def test_the_trade_off_runs_from_timely_to_frugal_and_a_plan_of_it_can_be_adopted():
    samples = samples_of("heat_treatment")
    plant, orders = load_sample(samples.sample(next(iter(samples.VARIANTS)), 60, 3))
    live = await LivePlant.start(plant, orders)
    plans = await trade_off(live.coordinator, live.situation, 4, SEARCH)
    points = [(plan.kpis.tardiness_h, -sum(plan.kpis.stage_cost.values())) for plan in plans]
    assert len(plans) >= 2 and all(list(axis) == sorted(set(axis)) for axis in zip(*points, strict=True))
    (_, adopted), *_ = await live.coordinator.react(live.situation, [], plans[-1].schedules)
    assert adopted.kpis.cost == pytest.approx(plans[-1].kpis.cost)
