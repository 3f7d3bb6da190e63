"""The agents behind real gRPC servers, in this process. They must do just what they do without them."""

import asyncio
import threading

import grpc
import pytest

from millwise.agent.v1 import agent_pb2, agent_pb2_grpc
from millwise.coordination.agent.messages import AgentLostError, Note
from millwise.coordination.coordinator import Coordinator
from millwise.runtime.agents import server
from millwise.runtime.agents.remote import RemoteAgent
from millwise.runtime.agents.server import AgentServer
from millwise.runtime.agents.tasks import TaskReceiver
from millwise.runtime.channels import SECRET_HEADER, open_channel
from millwise.samples import six_stages
from millwise.search.budget import Budget
from millwise.stages.caster.optimiser import Optimiser
from millwise.stages.registry import optimiser_of
from tests.coordination.plants import LivePlant, three_in_a_row, two_stages
from tests.coordination.test_any_events import play


class Servers:
    def __init__(self, plant):
        self.plant, self.servers, self.agents = plant, {}, {}

    async def __aenter__(self):
        for stage, settings in self.plant.stages.items():
            optimiser = optimiser_of(settings.kind)
            optimiser.warm_up()
            self.servers[stage] = AgentServer(self.plant, stage, optimiser, "secret")
            self.agents[stage] = RemoteAgent(stage, await self.servers[stage].start("127.0.0.1"), "secret")
        return self

    async def __aexit__(self, *_):
        for stage, agent_server in self.servers.items():
            await self.agents[stage].close()
            await agent_server.stop()

    async def ask(self, stage, task):
        return await self.agents[stage].ask(
            task, {name: health.address for name, health in self.agents.items()}
        )


@pytest.fixture
async def servers():
    async with Servers(two_stages()) as running:
        yield running


@pytest.fixture
async def live(servers):
    plant = servers.plant
    return await LivePlant.start(plant, three_in_a_row(plant), coordinator=Coordinator(plant, servers))


async def test_both_transports_give_the_same_plan():
    plant, orders = six_stages(40, 1).load()
    async with Servers(plant) as running:
        remote = await LivePlant.start(plant, orders, coordinator=Coordinator(plant, running))
    assert remote.plan == (await LivePlant.start(plant, orders)).plan


async def test_every_kind_of_event_crosses_the_wire():
    plant, orders = six_stages(40, 7).load()
    async with Servers(plant) as running:
        assert len(await play(plant, orders, 7, running, rounds=2)) > 12


async def test_an_agent_that_has_lost_its_memory_is_sent_the_task_whole(servers, live):
    servers.servers["first"]._receiver = TaskReceiver("first", servers.plant.stages["first"])
    assert (await live.send("line_down", 30, line="A1", until=50)).kpis.cost == pytest.approx(60)


async def test_a_note_from_an_earlier_round_is_dropped(servers, live):
    await servers.servers["first"].tell("second", Note(1, "first", ready={"X": 1e4}))
    assert (await live.send("line_down", 30, line="A1", until=50)).kpis.cost == pytest.approx(60)


async def test_a_dead_agent_fails_the_round_instead_of_hanging_it(servers, live):
    await servers.servers["first"].stop()
    with pytest.raises(AgentLostError):
        await live.send("line_down", 30, line="A1", until=50)
    assert await servers.agents["first"].trouble(5) == "is gone"


async def test_cancelling_a_round_stops_the_search_and_a_search_that_overruns_is_noticed(
    servers, live, monkeypatch
):
    began, ended = threading.Event(), threading.Event()

    def endless(self, problem, start, budget, seed, exploration):
        began.set()
        budget.cancel.wait()
        ended.set()
        return improve(self, problem, start, budget, seed, exploration)

    await live.send("line_down", 30, line="A1", until=50)
    improve = Optimiser.improve
    monkeypatch.setattr(Optimiser, "improve", endless)
    monkeypatch.setattr(server, "_OVERRUN_S", -3600)
    monkeypatch.setattr("millwise.coordination.rounds.negotiation.flow_share", lambda _: 0.0)
    search = asyncio.create_task(live.improve(Budget(60)))
    await asyncio.to_thread(began.wait)
    assert "hangs in a search" in [await agent.trouble(30) for agent in servers.agents.values()]
    search.cancel()
    assert await asyncio.to_thread(ended.wait, 60)


@pytest.mark.parametrize("metadata", [[], [(SECRET_HEADER, "another service's")]])
async def test_agents_accept_only_their_peers(servers, metadata):
    async with open_channel(servers.agents["first"].address) as channel:
        stub = agent_pb2_grpc.AgentServiceStub(channel)
        for call, request in [
            (stub.Tell, agent_pb2.TellRequest()),
            (stub.TakePart, agent_pb2.TakePartRequest()),
            (stub.Ping, agent_pb2.PingRequest()),
        ]:
            with pytest.raises(grpc.aio.AioRpcError) as refusal:
                await call(request, metadata=metadata)
            assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED
