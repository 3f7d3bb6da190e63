"""The coordinator behind its gRPC server must do just what it does without it."""

import random
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import replace

import pytest

from millwise.gateway.observer import Observer
from millwise.journal.packing import pack, unpack_plan
from millwise.plant.errors import InputError
from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator import connection
from millwise.runtime.coordinator.in_process import coordinator_in_process
from millwise.runtime.delta.held import Held
from millwise.runtime.delta.situations import no_situation, situation_delta
from millwise.samples import aluminium_plant, six_stages
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant
from tests.coordination.test_any_events import KINDS, fields_of

SEARCH = Budget(moves=5_000)


class Remote:
    """A `LivePlant`'s coordinator. It keeps the rows that the journal would."""

    def __init__(self, client):
        self.client, self.try_pin, self.rows = client, client.try_pin, []

    async def first_plan(self, facts, budget):
        first = await self.client.first_plan(facts, {}, budget)
        self.rows.append(pack(first, None, whole=True).publication.row)
        return first

    async def react_to_all(self, situation, events):
        while events:
            version, taken, _ = await self.client.react(situation, events)
            situation, events = self._stored(version), events[taken:]
        return situation

    async def improve(self, situation, budget):
        async with aclosing(self.client.improve(situation, budget, None)) as search:
            async for version in search:
                yield self._stored(version)

    def _stored(self, version):
        self.rows.append(pack(*version, whole=False).publication.row)
        return version.situation


@asynccontextmanager
async def remote_shift(plant, orders):
    async with coordinator_in_process(plant, InProcessAgents(plant), Observer()) as client:
        yield await LivePlant.start(plant, orders, SEARCH, Remote(client))


def comparable(situation):
    """A line without stops may have an empty entry or none, and campaigns may be a list or a tuple."""
    facts, plan = situation
    stops, logs = (
        {line: rows for line, rows in table.items() if rows} for table in (facts.stops, facts.line_logs)
    )
    reports = {
        stage: report._replace(campaigns=list(report.campaigns)) for stage, report in plan.reports.items()
    }
    return replace(facts, stops=stops, line_logs=logs), replace(plan, reports=reports)


@pytest.mark.parametrize(("generate", "seed"), [(six_stages, 0), (aluminium_plant, 1), (six_stages, 2)])
async def test_any_events_give_the_same_versions_as_without_grpc_and_the_journal_has_them(generate, seed):
    plant, orders = generate(30, seed).load()
    here, rng = await LivePlant.start(plant, orders, SEARCH), random.Random(seed)
    async with remote_shift(plant, orders) as there:
        for n, kind in enumerate(rng.sample(3 * list(KINDS), 3 * len(KINDS))):
            now = here.plan.now + rng.uniform(-10, 30)
            fields = fields_of(kind, here, now, rng)
            for live in (here, there):
                with suppress(InputError):
                    await live.send(kind, now, **fields)
                if n % 16 == 0:
                    await live.improve(SEARCH)
            assert comparable(there.situation) == comparable(here.situation)
        assert there.plan.version > 2 * len(KINDS)
        assert unpack_plan(there.coordinator.rows) == there.plan


@pytest.fixture
def bases(monkeypatch):
    """The version that each delta to the coordinator was made against; `None` for a whole situation."""
    noted = []

    def noting(situation, base):
        noted.append(base.plan.version if base.facts.entries else None)
        return situation_delta(situation, base)

    monkeypatch.setattr(connection, "situation_delta", noting)
    return noted


async def test_what_the_coordinator_holds_is_not_sent_again(bases):
    async with remote_shift(*six_stages(30).load()) as live:
        first = live.situation
        for at in (10, 20, 30, 40):
            await live.send("line_down", at, line="CC1", until=at + 60)
        assert bases == [None] and live.situation.facts.entries is first.facts.entries
        live.situation = first
        assert (await live.send("line_down", 10, line="CC1", until=70)).version == 2
        assert bases == [None, 5]


async def test_a_coordinator_that_lacks_the_base_is_sent_the_whole(bases, monkeypatch):
    plant, orders = six_stages(30).load()
    monkeypatch.setattr("millwise.runtime.coordinator.server.Held", lambda *_: Held(0, no_situation(plant)))
    async with remote_shift(plant, orders) as live:
        assert (await live.send("line_down", 10, line="CC1", until=70)).version == 2
        await live.improve(SEARCH)
    assert bases == [None] * 3
