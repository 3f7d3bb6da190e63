"""Lost agents, poisonous events and a failing store."""

import asyncio
import secrets

import pytest
from sqlalchemy import Engine
from sqlalchemy import event as engine_events

from millwise.coordination.agent.messages import AgentLostError
from millwise.gateway.plant_service import running
from millwise.gateway.refusals import UnavailableError
from millwise.journal.database import StoreError, database_url
from millwise.journal.store import Store
from millwise.runtime.agents.in_process import InProcessAgents
from tests.coordination.plants import row
from tests.gateway.services import Tally, at_work, calm_plant, new_service, send, start_of, until
from tests.journal.databases import PASSWORD


class Frail(InProcessAgents):
    """Calls `harm` before each task, and is ready again when `back` is set."""

    def __init__(self, harm):
        super().__init__(calm_plant())
        self._harm, self.back = harm, asyncio.Event()
        self.back.set()

    async def ask(self, stage, task):
        await self._harm(self, task)
        return await super().ask(stage, task)

    async def ready(self):
        await self.back.wait()


async def test_while_an_agent_is_away_the_last_plan_is_served_as_stale(sqlite):
    losses = [AgentLostError("killed")]

    async def die_once(agents, task):
        if task.event_ids and losses:
            agents.back.clear()
            raise losses.pop()

    async with at_work(sqlite, agents=(agents := Frail(die_once))) as service:
        waiting = asyncio.create_task(send(service, "e1", "line_down", line="A1", at=0, until=30))
        await until(lambda: service.stale)
        assert (await service.versions.plan()).version == 1
        agents.back.set()
        assert (await waiting).version == 2
        assert not service.stale


@pytest.mark.parametrize("error", [ZeroDivisionError("poison"), AgentLostError("poison")])
async def test_an_event_that_cannot_be_planned_is_set_aside_and_the_others_go_on(url, error):
    async def choke(_, task):
        if "P" in task.view.visits:
            raise error

    async with at_work(url, agents=Frail(choke)) as service:
        tally = Tally(service)
        receipts = await asyncio.gather(
            *(send(service, o, "order_added", order=o, fields=row()) for o in "MPN")
        )
        assert [bool(receipt.set_aside) for receipt in receipts] == [False, True, False]
        assert list(service.situation.facts.entries) == list("XYZMN")
        assert tally.events.count(("order_added", "set_aside")) == 1
    async with at_work(url) as service:
        assert service.backlog == 0
        assert "poison" in (await send(service, "P", "order_added", order="P", fields=row())).set_aside


async def test_an_event_during_which_the_service_keeps_ending_is_set_aside(sqlite):
    reached = asyncio.Event()

    async def hang(_, task):
        if "P" in task.view.visits:
            reached.set()
            await asyncio.Event().wait()

    for _ in range(7):
        async with at_work(sqlite, agents=Frail(hang)) as service:
            await send(service, "P", "order_added", order="P", fields=row(), wait=False)
            await reached.wait()
        reached.clear()
    async with at_work(sqlite, agents=Frail(hang)) as service:
        assert "ended 6 times" in (await send(service, "P", "order_added", order="P", fields=row())).set_aside
        assert (await send(service, "e2", "quality_hold", order="Z")).version == 2


def losing_the_answer_of(method):
    """A store whose next such commit goes through, but is reported as failed."""

    class Unsure(Store):
        armed = False

    def commit(self, *arguments):
        result = getattr(Store, method)(self, *arguments)
        if Unsure.armed:
            Unsure.armed = False
            raise StoreError("the connection broke")
        return result

    setattr(Unsure, method, commit)
    return Unsure


async def test_an_event_whose_commit_was_in_doubt_takes_effect_once(url):
    async with at_work(url, store=(store := losing_the_answer_of("append"))) as service:
        store.armed = True
        with pytest.raises(UnavailableError):
            await send(service, "e1", "order_added", order="N", fields=row())
        await until(lambda: "N" in service.situation.facts.entries)
        again = await send(service, "e1", "order_added", order="N", fields=row())
        assert (again.duplicate, again.version) == (True, 2)


async def test_a_version_whose_commit_was_in_doubt_is_published_once(url):
    async with at_work(url, store=(store := losing_the_answer_of("publish"))) as service:
        store.armed = True
        assert (await send(service, "e1", "quality_hold", order="Z")).version == 2
        assert (await send(service, "e2", "quality_release", order="Z")).version == 3
    async with at_work(url) as service:
        assert (service.situation.plan.version, service.situation.plan.unplanned) == (3, {})


async def test_a_full_disk_refuses_events_and_the_service_recovers(sqlite):
    most_pages = 2**30

    def limit(connection):
        connection.exec_driver_sql(f"PRAGMA max_page_count = {most_pages}")

    large = row(**{f"note{n}": secrets.token_hex(1000) for n in range(20)})
    engine_events.listen(Engine, "begin", limit)
    try:
        async with at_work(sqlite) as service:
            most_pages = 1
            with pytest.raises(UnavailableError, match="disk is full"):
                await send(service, "e1", "order_added", order="N", fields=large)
            assert (await service.versions.plan()).version == 1
            most_pages = 2**30
            receipt = await send(service, "e1", "order_added", order="N", fields=large)
            assert (receipt.duplicate, receipt.version, service.stale) == (False, 2, False)
    finally:
        engine_events.remove(Engine, "begin", limit)


async def test_a_database_that_is_lost_in_a_repair_comes_back_and_nothing_is_lost(postgres, tmp_path, caplog):
    crashes = [postgres.crash]

    async def crash_once(_, task):
        if task.event_ids and crashes:
            crashes.pop()()

    url = database_url(tmp_path, postgres.new_database())
    async with running(new_service(url), Frail(crash_once)) as service:
        waiting = asyncio.create_task(send(service, "e1", "line_down", line="A1", at=0, until=30))
        try:
            await until(lambda: service.store_fault)
            with pytest.raises(UnavailableError, match="store has failed"):
                await send(service, "e2", "quality_hold", order="Z")
            assert service.stale and (await service.versions.plan()).version == 1
        finally:
            await asyncio.to_thread(postgres.start)
        assert (await waiting).version == 2
        await until(lambda: not service.stale)
        assert (await send(service, "e2", "quality_hold", order="Z")).version == 3
        assert start_of(service, "X") == 30
    assert PASSWORD not in caplog.text
