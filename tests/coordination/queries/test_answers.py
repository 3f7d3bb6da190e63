"""What the planner can ask. Asking changes nothing."""

from dataclasses import replace

import pytest

from millwise.coordination.facts import Facts
from millwise.coordination.planning import local_coordinator
from millwise.coordination.queries.alternatives import trade_off
from millwise.coordination.queries.answers import what_if
from millwise.coordination.queries.load import line_loads
from millwise.coordination.queries.promise import promise
from millwise.coordination.queries.why import LastChange, why
from millwise.coordination.state.intake import Intake
from millwise.plant.errors import InputError
from millwise.search.budget import Budget
from millwise.stages.common.sample import after
from millwise.stages.registry import load_sample, samples_of
from tests.coordination.plants import SEARCH, LivePlant, book, row, three_in_a_row, two_stages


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


async def test_why_does_not_blame_the_line_for_the_time_before_planning_began():
    plant = two_stages()
    coordinator = local_coordinator(plant)
    situation = await coordinator.first_plan(Facts.of(plant, three_in_a_row(plant), 500), SEARCH)
    last = situation.plan.schedules["first"].operations[-1].order
    assert [r[::2][:2] for r in why(situation, last).reasons] == [("plan_start", 500), ("queue", 120)]


async def test_why_blames_a_scrapped_attempt_for_all_the_time_until_it_was_scrapped(live):
    await live.send("rework", 300, order="X", stage="first")
    answer = why(live.situation, "X")
    assert [r[::2][:2] for r in answer.reasons] == [("rework", 300)] and "run again" in answer.summary


async def test_why_never_names_cooling_as_the_longest_wait():
    samples = samples_of("cold_mill")
    plant, orders = load_sample(samples.sample(next(iter(samples.VARIANTS)), 20, 3))
    live = await LivePlant.start(plant, [replace(order, due=1.0) for order in orders], Budget(moves=0))
    answers = [why(live.situation, order.id) for order in orders]
    assert any(reason.kind == "cooling" for answer in answers for reason in answer.reasons)
    assert not any("cools" in answer.summary for answer in answers)


async def test_a_promised_end_outlasts_the_search_for_a_cheaper_plan_until_the_due_date_changes():
    plant = two_stages(replanning={"frozen_min": 0})
    live = await LivePlant.start(plant, book(plant, X=row(130, priority=9), Y=row(190, priority=9)))
    answer = await promise(live.coordinator, live.situation, "N", row(), SEARCH)
    live.situation = answer.situation
    assert answer.end == 130 == live.op("N", "second").end == live.situation.facts.entries["N"].order.due
    await live.improve()
    assert live.op("N", "second").end == 130 and not live.plan.warnings
    await live.send("line_down", line="B", until=100)
    assert live.plan.warnings == ("second/B N: ends Mon 05 Jan 08:40, not by Mon 05 Jan 08:10 (promised)",)
    await live.send("order_changed", order="N", fields={"due": after(130)})
    await live.improve()
    assert [order for order, *_ in live.slots()] == ["X", "Y", "N"] and not live.plan.warnings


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
