"""A service whose coordinator works in a real process of its own, with its agents beside it."""

import asyncio
import os
import signal
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest

from millwise.coordination.state.pins import PinError
from millwise.gateway.access import LOCAL
from millwise.gateway.observer import Observer
from millwise.journal.database import database_url
from millwise.plant.events import read_event
from millwise.runtime.coordinator.process import CoordinatorProcess
from tests.coordination.plants import row, two_stages
from tests.gateway.services import at_work, event, new_service, send, start_of, until
from tests.runtime.coordinator import agents as offices


@pytest.fixture(autouse=True)
def importable_tests(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)


@asynccontextmanager
async def with_office(service, **patience):
    async with (
        service,
        CoordinatorProcess(
            partial(offices.without_ray, service.plant), service.observers, **patience
        ) as office,
    ):
        work = asyncio.create_task(service.run(office))
        try:
            await until(lambda: not service.stale)
            yield office
        finally:
            work.cancel()
            await asyncio.wait([work])


class Searches(Observer):
    def __init__(self):
        self.seen = set()

    def searched(self, stage, action, seconds):
        self.seen.add((stage, action))


async def test_events_questions_and_improvement_work_across_the_processes(tmp_path):
    url = database_url(tmp_path)
    service, searches = new_service(url, two_stages(replanning={"improve_s": 0.3})), Searches()
    service.observers.add(searches)
    async with with_office(service):
        process = psutil.Process(service.health()["first"].pid)
        assert process.ppid() == os.getpid()
        stop = read_event(event("stop", "line_down", line="A1", at=0, until=30))
        preview = await service.questions.what_if([stop], LOCAL, 0.1)
        assert preview.added_cost == pytest.approx(90)
        assert (await service.questions.adopt(preview.id, LOCAL)).version == 2
        assert (await service.questions.promise("N", row(width_mm=900), LOCAL, 0.1)).end == pytest.approx(130)
        await service.questions.adopt((await service.questions.trade_off(LOCAL, 2, 0.2))[0].id, LOCAL)
        await send(service, "p1", "pin", order="Y", stage="first", start=300)
        with pytest.raises(PinError, match="pin of Y"):
            await send(service, "p2", "pin", order="Z", stage="first", start=310)
        searches.seen.clear()
        await send(service, "free", "unpin", order="Y", stage="first")
        await until(lambda: not service.improving)
        assert (start_of(service, "Y") < 300, searches.seen >= {("first", "improve")}) == (True, True)
        situation = service.situation
    assert not process.is_running()
    async with at_work(url, situation.facts.plant) as service:
        assert service.situation.facts.entries == situation.facts.entries
        assert service.situation.plan.schedules == situation.plan.schedules


async def test_work_that_fails_or_is_cancelled_leaves_the_process_usable(tmp_path):
    async with with_office(service := new_service(database_url(tmp_path))) as office:
        with pytest.raises(ZeroDivisionError, match="plainly") as failure:
            await office.call(offices.fail, "plainly")
        assert "in fail" in failure.value.__notes__[0]
        with pytest.raises(RuntimeError, match="AwkwardError: cannot be rebuilt"):
            await office.call(offices.fail, "awkwardly")
        with pytest.raises(TypeError, match="cannot pickle"):
            await office.call(offices.fail, "in its result")
        waiting = asyncio.create_task(office.call(offices.wait_for_ever, mark := tmp_path / "mark"))
        await until(mark.exists)
        waiting.cancel()
        assert (await send(service, "e1", "quality_hold", order="Z")).version == 2
        assert (mark.read_text(), service.health()["first"].restarts) == ("cancelled", 0)


async def test_a_frozen_process_is_replaced_while_events_are_acknowledged(tmp_path):
    async with with_office(service := new_service(database_url(tmp_path)), patience_s=5):
        frozen = psutil.Process(service.health()["first"].pid)
        frozen.send_signal(signal.SIGSTOP)
        assert (await send(service, "e1", "line_down", wait=False, line="A1", at=0, until=30)).version is None
        await until(lambda: service.stale)
        assert [its.up for its in service.health().values()] == [False, False]
        assert (await send(service, "e1", "line_down", line="A1", at=0, until=30)).version == 2
        assert (start_of(service, "X"), service.stale, service.health()["first"].restarts) == (30, False, 1)
        assert not frozen.is_running()


async def test_an_event_that_kills_the_process_is_set_aside(tmp_path):
    async with with_office(service := new_service(database_url(tmp_path))):
        receipt = await send(service, "e1", "order_added", order="POISON", fields=row())
        assert "the coordinator has ended" in receipt.set_aside
        assert (await send(service, "e2", "quality_hold", order="Z")).version == 2


async def test_agents_that_do_not_start_the_first_time_end_the_service():
    with pytest.raises(RuntimeError, match="no agent starts"):
        async with CoordinatorProcess(offices.without_agents, Observer()):
            pass
