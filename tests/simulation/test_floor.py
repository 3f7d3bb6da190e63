from collections import Counter
from itertools import pairwise

import pytest

from millwise.plant.events import read_event
from millwise.plant.schedule import Schedule
from millwise.samples import aluminium_plant, six_stages
from millwise.simulation.floor import Deviations, ShopFloor
from millwise.simulation.floor.record import key_of
from millwise.stages.common.checks import Work
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant, rules_of
from tests.coordination.plants import LivePlant, book, row, three_in_a_row, two_stages

PUNCTUAL = Deviations(scatter=0, lag_s=0, lost=0, swaps=0)
WORKS = {"steel": six_stages(120, 3), "aluminium": aluminium_plant(16, 1)}


async def floor_for(plant, orders, deviations=PUNCTUAL):
    plan = (await LivePlant.start(plant, orders)).plan
    floor = ShopFloor(plant, orders, deviations)
    floor.follow(plan.schedules)
    return floor, plan


def work(floor, until=float("inf")):
    """Every report, with the time at which it arrived."""
    return [(floor.now, report) for reports in iter(lambda: floor.work(until), []) for report in reports]


def disturb(floor, at, kind, until=None, **fields):
    work(floor, at)
    floor.disturb(
        read_event({"id": "e", "kind": kind, **fields} | ({"until": after(until)} if until else {}))
    )


def slots(floor, stage="first"):
    return [(op.order, op.start, op.end) for op in floor.record.operations.values() if op.stage == stage]


@pytest.mark.parametrize("works", WORKS)
async def test_a_punctual_floor_runs_the_plan_to_the_minute_and_at_its_cost(works):
    floor, plan = await floor_for(*WORKS[works].load())
    work(floor, 600)
    assert floor.forecast().cost == pytest.approx(plan.kpis.cost)
    work(floor)
    for op in plan.operations:
        actual = floor.record.operations[key_of(op)]
        assert (actual.start, actual.end) == pytest.approx((op.start, op.end), abs=0.1)
    assert floor.record.kpis().cost == pytest.approx(plan.kpis.cost)


@pytest.mark.parametrize("works", WORKS)
async def test_under_scatter_it_keeps_the_flow_the_setups_and_the_rules_of_each_stage(works):
    plant, orders = WORKS[works].load()
    floor, plan = await floor_for(plant, orders, PUNCTUAL._replace(scatter=0.2))
    work(floor)
    ran = list(floor.record.operations.values())
    assert len(ran) == len(list(plan.operations)) and not floor.book.open
    for order in orders:
        for before, op in pairwise(op for op in ran if op.order == order.id):
            transfer_min = plant.stages[before.stage].transfer_min if before.stage != op.stage else 0
            assert op.start >= before.end + transfer_min - 1e-6
    for stage, settings in plant.stages.items():
        schedule = Schedule.of(op for op in ran if op.stage == stage)
        specs = {order.id: order.specs.get(stage) for order in orders}
        broken = rules_of(settings.kind).violations(Work(settings, specs, schedule, floor.record.calendars))
        # The record lists no setup work, and scattered durations wear rolls unevenly.
        listed = (v for v in broken if "planned" not in v.message and "lies directly" not in v.message)
        assert {violation.rule for violation in listed} <= {"duration", "roll_life"}


async def test_a_breakdown_pauses_what_runs_and_holds_up_what_follows():
    floor, _ = await floor_for(plant := two_stages(), three_in_a_row(plant))
    disturb(floor, 90, "line_down", line="A1", until=120)
    work(floor)
    assert slots(floor) == [("X", 0, 60), ("Y", 60, 150), ("Z", 150, 210)]
    assert slots(floor, "second")[1] == ("Y", 160, 220)
    assert floor.record.kpis().tardiness_h == 1


async def test_it_takes_the_order_of_the_last_plan_and_drops_cancelled_work():
    floor, _ = await floor_for(plant := two_stages(), three_in_a_row(plant))
    other = await LivePlant.start(plant, book(plant, X=row(130), Z=row(190), Y=row(250)))
    work(floor, 30)
    floor.follow(other.plan.schedules)
    disturb(floor, 150, "order_cancelled", order="Y")
    work(floor)
    assert [order for order, *_ in slots(floor)] == ["X", "Z", "Y"]
    assert [order for order, *_ in slots(floor, "second")] == ["X", "Z"]


@pytest.mark.parametrize(
    ("until", "expected", "cost"),
    [(65, [("X", 0, 65), ("Y", 65, 125)], 0), (80, [("X", 0, 60), ("Y", 110, 170)], 3000)],
)
async def test_a_strand_slows_for_a_slab_that_is_a_little_late_and_else_the_cast_ends(until, expected, cost):
    caster = {"lines": [{"name": "CC"}], "turnaround": {"minutes": 50, "cost": 3000}}
    plant = read_plant({"start": START.isoformat(), "stages": {"caster": caster}})
    floor, _ = await floor_for(plant, book(plant, X=row(60), Y=row(120)))
    disturb(floor, 30, "material_delayed", order="Y", until=until)
    work(floor)
    assert (slots(floor, "caster"), floor.record.kpis().stage_cost["caster"]) == (expected, cost)


async def test_an_orders_scatter_is_the_same_under_any_plan():
    plant, minutes = two_stages(), []
    for orders in (three_in_a_row(plant), book(plant, Z=row(130), Y=row(190), X=row(250))):
        floor, _ = await floor_for(plant, orders, Deviations(seed=4))
        work(floor)
        minutes.append({order: end - start for order, start, end in slots(floor)})
    assert minutes[0] == pytest.approx(minutes[1]) and len(set(minutes[0].values())) == 3


async def test_reports_come_late_in_order_on_a_line_and_some_are_lost_or_doubled():
    plant, orders = WORKS["steel"].load()
    floor, _ = await floor_for(plant, orders, Deviations(lag_s=120, lost=0.1))
    arrived = [(now, plant.timeline.minutes(report.at), report) for now, report in work(floor)]
    assert all(-1e-4 <= now - at <= 2 + 1e-4 for now, at, _ in arrived)
    times = [at for _, at, _ in arrived]
    on_the_mill = [at for _, at, report in arrived if report.line == "HSM"]
    assert times != sorted(times) and on_the_mill == sorted(on_the_mill)
    copies = Counter(Counter((r.kind, r.order, r.line, r.at) for *_, r in arrived).values())
    made = 2 * len(floor.record.operations)
    assert (1 - copies.total() / made, copies[2] / made) == pytest.approx((0.1, 0.1), abs=0.04)


async def test_neighbours_swap_only_on_lines_without_campaigns():
    floor, plan = await floor_for(*WORKS["steel"].load(), PUNCTUAL._replace(swaps=0.5))
    work(floor)
    place = {key: n for n, key in enumerate(floor.record.operations)}
    swapped = [
        op
        for schedule in plan.schedules.values()
        for planned in schedule.by_line.values()
        for op, following in pairwise(planned)
        if place[key_of(op)] > place[key_of(following)]
    ]
    assert swapped and {op.campaign for op in swapped} == {None} and not floor.book.open
