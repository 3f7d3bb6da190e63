"""An event that moves nothing costs no round, and one that does leaves the stages before it alone."""

import pytest

from millwise.coordination.agent.local import LocalAgents
from millwise.coordination.coordinator import Coordinator
from tests.coordination.plants import LivePlant, three_in_a_row, two_stages


class CountedAgents(LocalAgents):
    asked = ()

    async def ask(self, stage, task):
        self.asked = (*self.asked, stage)
        return await super().ask(stage, task)


@pytest.fixture
async def counted():
    agents = CountedAgents(plant := two_stages())
    live = await LivePlant.start(plant, three_in_a_row(plant), coordinator=Coordinator(plant, agents))
    agents.asked = ()
    return live, agents


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("operation_finished", {"order": "X", "stage": "first", "line": "A1"}),
        ("order_changed", {"order": "Z", "fields": {"note": "call the customer"}}),
    ],
)
async def test_an_on_time_report_or_a_note_asks_no_agent(counted, kind, fields):
    (live, agents), before = counted, counted[0].plan
    plan = await live.send(kind, 60, **fields)
    assert (agents.asked, plan.version, plan.kpis.cost) == ((), before.version + 1, before.kpis.cost)
    assert plan.schedules["second"] is before.schedules["second"]


async def test_a_stop_leaves_the_schedule_of_the_stage_before_it_as_it_is(counted):
    (live, _), before = counted, counted[0].plan
    plan = await live.send("line_down", 60, line="B", until=100)
    assert plan.schedules["first"] is before.schedules["first"]
    assert {change.stage for change in plan.changes} == {"second"}
