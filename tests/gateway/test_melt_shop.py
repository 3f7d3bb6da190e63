"""A melt shop through the service: furnaces F1 and F2 feed the cast Z, X, Y on the caster CC."""

from millwise.coordination.coordinator import Coordinator
from millwise.stages.common.sample import START
from millwise.stages.registry import read_plant
from tests.coordination.plants import LivePlant, book
from tests.gateway.services import at_work, send, start_of
from tests.runtime.agents.test_over_grpc import Servers

HEAT = {"cast": "C1", "furnace.minutes": "50", "CC.minutes": "40"}


def shop():
    furnace = {"kind": "line", "lines": [{"name": "F1"}, {"name": "F2"}], "transfer_min": 10}
    caster = {"lines": [{"name": "CC"}], "turnaround": {"minutes": 30, "cost": 0}, "cast_column": "cast"}
    return read_plant(
        {
            "start": START.isoformat(),
            "objective": {"makespan_per_h": 60},
            "stages": {"furnace": furnace, "caster": caster},
            "replanning": {"improve_s": 0},
        }
    )


def heats(plant):
    return book(plant, **dict.fromkeys("ZXY", HEAT))


def casts(plan):
    found = {}
    for op in plan.schedules["caster"].by_line["CC"]:
        found[op.campaign] = found.get(op.campaign, "") + op.order
    return list(found.values())


async def test_the_row_order_survives_events_and_restarts(url):
    async def step(*event, **fields):
        async with at_work(url, shop(), orders=heats) as service:
            await send(service, *event, **fields)
            assert not service.situation.plan.warnings
            return casts(service.situation.plan)

    assert await step("e1", "order_changed", order="Z", fields={"CC.minutes": "42"}) == ["ZXY"]
    assert await step("e2", "order_added", order="A", fields=HEAT) == ["ZXYA"]
    assert await step("e3", "book_replaced", orders=dict.fromkeys("YBAZ", HEAT)) == ["YBAZ"]
    assert await step("e4", "order_added", order="C", fields=HEAT) == ["YBAZC"]
    assert await step("e5", "retract", event="e3") == ["ZXYAC"]


async def test_the_row_order_crosses_the_wire_to_the_agents():
    plant = shop()
    async with Servers(plant) as running:
        live = await LivePlant.start(plant, heats(plant), coordinator=Coordinator(plant, running))
        assert casts(live.plan) == ["ZXY"]
        assert casts(await live.send("book_replaced", orders=dict.fromkeys("XYZ", HEAT))) == ["XYZ"]
        assert live.effect.book.changed == 3


async def test_a_heat_that_cannot_come_in_time_breaks_the_cast_with_a_warning(sqlite):
    async with at_work(sqlite, shop(), orders=heats) as service:
        at = start_of(service, "Z", "caster") + 1
        line = service.situation.plan.schedules["furnace"].by_order["Y"][0].line
        await send(service, "e1", "line_down", at=at, line=line, until=at + 200)
        plan = service.situation.plan
        assert casts(plan) == ["ZX", "Y"]
        assert [warning for warning in plan.warnings if "Y: cast C1 is broken" in warning]
        await send(service, "e2", "line_up", at=at + 2, line=line)
        assert (casts(service.situation.plan), list(service.situation.plan.warnings)) == (["ZXY"], [])


async def test_the_cast_follows_a_heat_that_is_reported_to_take_longer(sqlite):
    async with at_work(sqlite, shop(), orders=heats) as service:
        start = start_of(service, "Z", "caster")
        report = {"order": "Z", "stage": "caster", "line": "CC"}
        await send(service, "e1", "operation_started", at=start, **report)
        await send(service, "e2", "operation_progressed", at=start + 30, remaining_min=17, **report)
        assert [start_of(service, order, "caster") - start for order in "XY"] == [47, 87]
        assert (casts(service.situation.plan), list(service.situation.plan.warnings)) == (["ZXY"], [])
