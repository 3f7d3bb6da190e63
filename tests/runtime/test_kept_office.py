"""A desk whose coordinator works in a real process of its own, with its agents beside it."""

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
from millwise.runtime.office_keeper import KeptOffice
from tests.coordination.plants import row, two_stages
from tests.gateway.desks import at_work, event, new_desk, send, start_of, until
from tests.runtime import offices


@pytest.fixture(autouse=True)
def importable_tests(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)


@asynccontextmanager
async def with_office(desk, **patience):
    async with (
        desk,
        KeptOffice(partial(offices.without_ray, desk.plant), desk.observers, **patience) as office,
    ):
        work = asyncio.create_task(desk.run(office))
        try:
            await until(lambda: not desk.stale)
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
    desk, searches = new_desk(url, two_stages(replanning={"improve_s": 0.3})), Searches()
    desk.observers.add(searches)
    async with with_office(desk):
        process = psutil.Process(desk.health()["first"].pid)
        assert process.ppid() == os.getpid()
        stop = read_event(event("stop", "line_down", line="A1", at=0, until=30))
        preview = await desk.questions.what_if([stop], LOCAL, 0.1)
        assert preview.added_cost == pytest.approx(90)
        assert (await desk.questions.adopt(preview.id, LOCAL)).version == 2
        assert (await desk.questions.promise("N", row(width_mm=900), LOCAL, 0.1)).end == pytest.approx(130)
        await desk.questions.adopt((await desk.questions.trade_off(LOCAL, 2, 0.2))[0].id, LOCAL)
        await send(desk, "p1", "pin", order="Y", stage="first", start=300)
        with pytest.raises(PinError, match="pin of Y"):
            await send(desk, "p2", "pin", order="Z", stage="first", start=310)
        searches.seen.clear()
        await send(desk, "free", "unpin", order="Y", stage="first")
        await until(lambda: not desk.improving)
        assert (start_of(desk, "Y") < 300, searches.seen >= {("first", "improve")}) == (True, True)
        situation = desk.situation
    assert not process.is_running()
    async with at_work(url, situation.facts.plant) as desk:
        assert desk.situation.facts.entries == situation.facts.entries
        assert desk.situation.plan.schedules == situation.plan.schedules


async def test_work_that_fails_or_is_cancelled_leaves_the_process_usable(tmp_path):
    async with with_office(desk := new_desk(database_url(tmp_path))) as office:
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
        assert (await send(desk, "e1", "quality_hold", order="Z")).version == 2
        assert (mark.read_text(), desk.health()["first"].restarts) == ("cancelled", 0)


async def test_a_frozen_process_is_replaced_while_events_are_acknowledged(tmp_path):
    async with with_office(desk := new_desk(database_url(tmp_path)), patience_s=5):
        frozen = psutil.Process(desk.health()["first"].pid)
        frozen.send_signal(signal.SIGSTOP)
        assert (await send(desk, "e1", "line_down", wait=False, line="A1", at=0, until=30)).version is None
        await until(lambda: desk.stale)
        assert [its.up for its in desk.health().values()] == [False, False]
        assert (await send(desk, "e1", "line_down", line="A1", at=0, until=30)).version == 2
        assert (start_of(desk, "X"), desk.stale, desk.health()["first"].restarts) == (30, False, 1)
        assert not frozen.is_running()


async def test_an_event_that_kills_the_process_is_set_aside(tmp_path):
    async with with_office(desk := new_desk(database_url(tmp_path))):
        receipt = await send(desk, "e1", "order_added", order="POISON", fields=row())
        assert "the coordinator has ended" in receipt.set_aside
        assert (await send(desk, "e2", "quality_hold", order="Z")).version == 2


async def test_agents_that_do_not_start_the_first_time_end_the_service():
    with pytest.raises(RuntimeError, match="no agent starts"):
        async with KeptOffice(offices.without_agents, Observer()):
            pass
