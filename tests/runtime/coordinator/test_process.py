"""A service whose coordinator works in a real process of its own, with its agents beside it."""

import asyncio
import json
import os
import signal
from contextlib import asynccontextmanager
from pathlib import Path

import psutil
import pytest

from millwise.coordination.state.pins import PinError
from millwise.coordination.state.revision import UnknownNameError
from millwise.gateway.access import LOCAL
from millwise.gateway.observer import Observer
from millwise.journal.database import database_url
from millwise.plant.events import read_event
from millwise.runtime.coordinator.process import CoordinatorProcess
from millwise.runtime.coordinator.wire import CoordinatorError
from tests.coordination.plants import row, two_stages
from tests.gateway.services import at_work, event, new_service, send, start_of, until
from tests.runtime.coordinator import agents


@pytest.fixture(autouse=True)
def importable_tests(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)


@asynccontextmanager
async def with_process(service, **patience):
    async with (
        service,
        CoordinatorProcess(service.plant, service.observers, agents.without_ray, **patience) as coordinator,
    ):
        work = asyncio.create_task(service.run(coordinator))
        try:
            await until(lambda: not service.stale)
            yield coordinator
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
    async with with_process(service):
        process = psutil.Process(service.health()["first"].pid)
        assert process.ppid() == os.getpid()
        stop = read_event(event("stop", "line_down", line="A1", at=0, until=30))
        preview = await service.questions.what_if([stop], LOCAL, 0.1)
        assert preview.added_cost == pytest.approx(90)
        assert (await service.questions.adopt(preview.id, LOCAL)).version == 2
        assert (await service.questions.promise("N", row(width_mm=900), LOCAL, 0.1))[0].end == pytest.approx(
            130
        )
        await service.questions.adopt((await service.questions.trade_off(LOCAL, 2, 0.2))[0].id, LOCAL)
        await send(service, "p1", "pin", order="Y", stage="first", start=300)
        with pytest.raises(PinError, match="pin of Y"):
            await send(service, "p2", "pin", order="Z", stage="first", start=310)
        searches.seen.clear()
        await send(service, "free", "unpin", order="Y", stage="first")
        await until(lambda: not service.improving)
        assert (start_of(service, "Y") < 300, searches.seen >= {("all", "improve")}) == (True, True)
        situation = service.situation
    assert not process.is_running()
    async with at_work(url, situation.facts.plant) as service:
        assert service.situation.facts.entries == situation.facts.entries
        assert service.situation.plan.schedules == situation.plan.schedules


async def test_work_that_fails_or_is_cancelled_leaves_the_process_usable(tmp_path):
    def added(order, **cells):
        return [read_event(event("new", "order_added", order=order, fields=row(**cells)))]

    async with with_process(service := new_service(database_url(tmp_path))):
        with pytest.raises(CoordinatorError, match="ZeroDivisionError: plainly") as failure:
            await service.questions.what_if(added("FAULT"), LOCAL, 0.1)
        assert "in ask" in failure.value.__notes__[0]
        with pytest.raises(UnknownNameError, match="no order is called 'Q'"):
            await service.questions.what_if([read_event(event("e", "quality_hold", order="Q"))], LOCAL, 0.1)
        mark = tmp_path / "mark"
        waiting = asyncio.create_task(service.questions.what_if(added("ENDLESS", mark=mark), LOCAL, 0.1))
        await until(mark.exists)
        waiting.cancel()
        assert (await send(service, "e1", "quality_hold", order="Z")).version == 2
        assert (mark.read_text(), service.health()["first"].restarts) == ("cancelled", 0)


async def test_the_process_listens_only_on_a_socket_in_a_private_folder(tmp_path):
    async with with_process(service := new_service(database_url(tmp_path))):
        process = psutil.Process(service.health()["first"].pid)
        assert process.net_connections("inet") == []
        folder = Path(json.loads(process.cmdline()[-1])[0])
        assert (folder / "coordinator.sock").is_socket() and folder.stat().st_mode & 0o077 == 0


async def test_a_frozen_process_is_replaced_while_events_are_acknowledged(tmp_path):
    async with with_process(service := new_service(database_url(tmp_path)), patience_s=5):
        frozen = psutil.Process(service.health()["first"].pid)
        frozen.send_signal(signal.SIGSTOP)
        assert (await send(service, "e1", "line_down", wait=False, line="A1", at=0, until=30)).version is None
        await until(lambda: service.stale)
        assert [health.up for health in service.health().values()] == [False, False]
        assert (await send(service, "e1", "line_down", line="A1", at=0, until=30)).version == 2
        assert (start_of(service, "X"), service.stale, service.health()["first"].restarts) == (30, False, 1)
        assert not frozen.is_running()


async def test_an_event_that_kills_the_process_is_set_aside(tmp_path):
    async with with_process(service := new_service(database_url(tmp_path))):
        receipt = await send(service, "e1", "order_added", order="POISON", fields=row())
        assert "the coordinator has ended" in receipt.set_aside
        assert (await send(service, "e2", "quality_hold", order="Z")).version == 2


async def test_agents_that_do_not_start_the_first_time_end_the_service():
    with pytest.raises(RuntimeError, match="no agent starts"):
        async with CoordinatorProcess(two_stages(), Observer(), agents.none_at_all):
            pass
