"""Two services on one state, as their callers see them."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager, closing
from datetime import timedelta
from typing import NamedTuple

import aiohttp
import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.relay import Relay
from millwise.client import Client, ServiceError
from millwise.coordination.facts.records import changed_records
from millwise.gateway.plant_service import PlantService
from millwise.gateway.refusals import UnavailableError
from millwise.gateway.serving import keep_planned
from millwise.journal.database import StateTakenError, database_url
from millwise.journal.store import Store
from millwise.plant.errors import InputError
from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator.in_process import coordinator_in_process
from millwise.stages.registry import plant_document, read_plant
from tests.coordination.plants import row
from tests.gateway.services import calm_plant, event, new_service, ports, send, start_of, until


class Replica(NamedTuple):
    service: PlantService
    store: Store
    work: asyncio.Task
    address: str
    http_port: int

    async def probes(self):
        """Readiness by HTTP and by gRPC, and the gauge."""
        site = f"http://127.0.0.1:{self.http_port}"
        async with aiohttp.ClientSession(site) as session, grpc.aio.insecure_channel(self.address) as channel:
            ready, metrics = await session.get("/readyz"), await (await session.get("/metrics")).text()
            health = await health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        return ready.status, health.status == health.SERVING, "\nmillwise_active 1.0" in metrics


@pytest.fixture
async def start():
    @asynccontextmanager
    async def replica(url, plant=None, lease_s=600, standby=True):
        store = Store(url, lease_s)
        service = new_service(url, plant, store=lambda _: store, standby=standby)
        work = asyncio.create_task(
            keep_planned(
                service,
                lambda plant: coordinator_in_process(plant, InProcessAgents(plant), service.observers),
            )
        )
        try:
            async with ports(service) as addresses:
                yield Replica(service, store, work, *addresses)
        finally:
            work.cancel()
            await asyncio.gather(work, return_exceptions=True)

    async with AsyncExitStack() as stack:
        yield lambda *given, **named: stack.enter_async_context(replica(*given, **named))


def without_start(seconds):
    """A plant file without `start` starts at the moment at which it is read."""
    plant = read_plant({key: value for key, value in plant_document(calm_plant()).items() if key != "start"})
    vars(plant)["start"] = calm_plant().start + timedelta(seconds=seconds)
    vars(plant).pop("timeline", None)
    return plant


def is_warm(replica):
    return all(agent.up for agent in replica.service.health().values())


async def test_of_two_standbys_one_becomes_active_and_clients_follow_to_the_other(url, start):
    both = [await start(url, without_start(n)) for n in range(2)]
    await until(lambda: any(each.service.situation for each in both) and all(map(is_warm, both)))
    standby, active = sorted(both, key=lambda each: each.service.active)
    assert (await active.probes(), await standby.probes()) == ((200, True, True), (503, False, False))
    with Client(standby.address, retry_s=0) as direct:
        for call in (direct.status, direct.plan, lambda: next(direct.watch())):
            with pytest.raises(ServiceError, match="is a standby") as refused:
                await asyncio.to_thread(call)
            assert refused.value.code == grpc.StatusCode.UNAVAILABLE

    with Client(f"{standby.address}, {active.address}", retry_s=0) as impatient:
        assert (await asyncio.to_thread(impatient.status)).version == 1
    for _ in range(
        8
    ):  # one target for both, as a name or a balancer is; it reaches the standby half of the time
        with Client(f"ipv4:{standby.address},{active.address}") as behind_one_name:
            assert (await asyncio.to_thread(behind_one_name.status)).version == 1
    with Client([active.address, standby.address]) as client:
        hold, versions = event("e1", "quality_hold", order="Z"), client.watch(after=1)
        assert (await asyncio.to_thread(client.push, hold, wait=True)).version == 2
        assert (await asyncio.to_thread(next, versions)).summary.version == 2
        active.work.cancel()
        release = event("e2", "quality_release", order="Z")
        assert (await asyncio.to_thread(client.push, release, wait=True)).version == 3
        assert (await asyncio.to_thread(next, versions)).summary.version == 3
        assert (await asyncio.to_thread(client.push, hold)).duplicate
    assert (await active.probes(), await standby.probes()) == ((503, False, False), (200, True, True))
    assert standby.service.plant.start == active.service.plant.start


async def test_a_standby_that_holds_an_older_version_carries_on_from_the_newest(sqlite, start, caplog):
    caplog.set_level("INFO")
    active = await start(sqlite, standby=False)
    await until(lambda: not active.service.stale)
    await send(active.service, "e1", "line_down", line="A2", until=500)
    standby = await start(sqlite)
    await until(lambda: "the agents hold version 2" in caplog.text)
    await send(active.service, "e2", "order_changed", order="Y", fields={"minutes": "30"})
    await send(active.service, "e3", "order_added", order="N", fields=row())
    await send(active.service, "e4", "retract", event="e1")
    active.work.cancel()
    await until(lambda: not standby.service.stale)
    found, left = standby.service.situation.facts, active.service.situation.facts
    assert changed_records(found) == changed_records(left) and list(found.entries) == list(left.entries)
    assert (await send(standby.service, "e5", "line_down", line="A1", until=15)).version == 6
    assert [start_of(standby.service, order) for order in "XYZN"] == [15, 75, 105, 165]


async def test_events_that_meet_a_stopping_service_are_all_answered(sqlite, start):
    active, sending = await start(sqlite), []
    await until(lambda: not active.service.stale)
    active.work.cancel()
    while len(sending) < 100:
        sending.append(asyncio.create_task(send(active.service, f"e{len(sending)}", "line_up", line="B")))
        await asyncio.sleep(0)
    await until(lambda: all(sent.done() for sent in sending))
    assert {type(sent.exception()) for sent in sending} == {UnavailableError}


async def test_a_service_that_is_cut_off_turns_callers_away_and_ends_once_it_knows(postgres, start):
    url = database_url("", postgres.new_database())
    with closing(Relay(postgres.port)) as network:
        first = await start(url.set(port=network.port), lease_s=1.5, standby=False)
        await until(lambda: not first.service.stale)
        second = await start(url)
        await until(lambda: first.store.claim.is_contested)
        watching = asyncio.ensure_future(anext(first.service.versions.watch(after=1)))
        network.cut()
        await until(lambda: second.service.situation)
        assert first.service.stale and await first.probes() == (503, False, False)
        for call in (
            watching,
            first.service.versions.plan(),
            send(first.service, "e1", "quality_hold", order="Z"),
        ):
            with pytest.raises(UnavailableError, match="cannot renew its lease"):
                await call
        assert (await send(second.service, "e1", "quality_hold", order="Z")).version == 2
        network.mend()
        with pytest.raises(StateTakenError, match="taken over"):
            await first.work


async def test_without_a_standby_a_service_that_is_cut_off_serves_its_plan_as_stale(postgres, start):
    with closing(Relay(postgres.port)) as network:
        url = database_url("", postgres.new_database()).set(port=network.port)
        alone = await start(url, lease_s=0.5, standby=False)
        await until(lambda: not alone.service.stale)
        network.cut()
        await until(lambda: alone.service.stale)
        assert await alone.probes() == (200, True, True)
        assert (await alone.service.versions.plan()).version == 1
        network.mend()
        assert (await send(alone.service, "e1", "quality_hold", order="Z")).version == 2


async def test_a_standby_with_another_plant_file_carries_the_plan_over_or_is_refused_at_once(sqlite, start):
    active = await start(sqlite)
    await until(lambda: active.service.situation)
    with pytest.raises(InputError, match="stored times were read in UTC"):
        await (await start(sqlite, calm_plant(timezone="Europe/Berlin"))).work
    standby = await start(sqlite, calm_plant(objective={"tardiness_per_h": 7}))
    await until(lambda: is_warm(standby))
    active.work.cancel()
    await until(lambda: standby.service.situation)
    facts, plan = standby.service.situation
    assert (plan.version, facts.plant.objective.tardiness_per_h) == (2, 7)
