"""A late furnace, and a cast that must not run dry."""

import pytest

from millwise.samples.melting import melt_shop
from millwise.search.budget import Budget
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant
from tests.coordination.plants import LivePlant, book


def shop(given):
    """One furnace, on which the heat S for stock can give way to the cast's third heat."""
    furnace = {"kind": "line", "lines": [{"name": "F"}]}
    caster = {"lines": [{"name": "CC"}], "turnaround": {"minutes": 30, "cost": 5000}}
    stages = {"furnace": furnace, "caster": caster | ({"cast_column": "cast"} if given else {})}
    document = {"start": START.isoformat(), "objective": {"tardiness_per_h": 60}, "stages": stages}
    plant = read_plant(document | {"replanning": {"frozen_min": 60 if given else 0}})
    heat = {"cast": "C1", "furnace.minutes": "20", "caster.minutes": "40"}
    heats = {order: heat | {"due": after(due)} for order, due in {"X": 60, "Y": 100, "Z": 140}.items()}
    return plant, book(plant, **heats, S={"route": "furnace", "furnace.minutes": "40", "due": after(80)})


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("told_by", ["report", "stop"])
async def test_other_work_gives_way_to_the_heat_that_the_cast_needs(given, told_by):
    live = await LivePlant.start(*shop(given))
    assert [slot[0] for slot in live.slots("furnace")] == list("XYSZ")
    if told_by == "stop":
        plan = await live.send("line_down", 30, line="F", until=45)
    else:
        await live.send("operation_started", 20, order="Y", stage="furnace", line="F")
        report = {"order": "Y", "stage": "furnace", "line": "F", "remaining_min": 25}
        plan = await live.send("operation_progressed", 30, **report)
    assert [slot[0] for slot in live.slots("furnace")] == list("XYZS")
    assert [slot[2] for slot in live.slots("caster")] == [20, 60, 100]
    assert not plan.warnings


@pytest.mark.parametrize("seed", range(3))
async def test_a_generated_melt_shop_rides_out_a_furnace_that_stops_between_heats(seed):
    live = await LivePlant.start(*melt_shop(24, seed).load(), Budget(moves=60_000))
    assert not live.plan.warnings
    heat = live.plan.schedules["furnace"].by_line["EAF1"][1]
    plan = await live.send("line_down", heat.start - 1, line="EAF1", until=heat.start + 4)
    assert not plan.warnings
