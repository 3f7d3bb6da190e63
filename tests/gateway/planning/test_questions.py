import asyncio

import pytest

from millwise.gateway.access import LOCAL
from millwise.gateway.planning.priority_lock import GaveWayError, PriorityLock, Urgency
from millwise.gateway.refusals import ConflictError, NotKeptError, OvertakenError
from millwise.plant.events import read_event
from tests.coordination.plants import row
from tests.gateway.services import at_work, event, send, start_of

BREAKDOWN = read_event(event("stop", "line_down", line="A1", at=0, until=30))


async def test_a_what_if_changes_nothing_until_it_is_adopted_and_then_only_once(url):
    async with at_work(url) as service:
        preview = await service.questions.what_if([BREAKDOWN], LOCAL, 0)
        assert (preview.added_cost, service.situation.plan.version) == (pytest.approx(90), 1)
        first, again = await asyncio.gather(*(service.questions.adopt(preview.id, LOCAL) for _ in range(2)))
        assert (first.version, again) == (2, first._replace(duplicate=True))
        assert service.situation.plan.kpis.cost == pytest.approx(preview.situation.plan.kpis.cost)
        assert (await send(service, "next", "line_up", line="B")).version == 3
    async with at_work(url) as service:
        assert await service.questions.adopt(preview.id, LOCAL) == again
        assert (await service.submit(BREAKDOWN, LOCAL, wait=True)).version == 2
        assert start_of(service, "X") == 30


async def test_a_what_if_over_several_times_is_adopted_as_one_version(service):
    later = read_event(event("hold", "quality_hold", order="Z", at=100))
    preview = await service.questions.what_if([BREAKDOWN, later], LOCAL, 0)
    assert (await service.questions.adopt(preview.id, LOCAL)).version == 2
    assert service.situation.plan.cause.event_ids == ("stop", "hold")
    assert (start_of(service, "X"), service.now, list(service.situation.plan.unplanned)) == (30, 100, ["Z"])


async def test_an_adoption_is_refused_after_another_event_or_with_a_used_id(service):
    preview = await service.questions.what_if([BREAKDOWN], LOCAL, 0)
    await send(service, "stop", "quality_hold", order="Z")
    with pytest.raises(OvertakenError):
        await service.questions.adopt(preview.id, LOCAL)
    with pytest.raises(NotKeptError):
        await service.questions.adopt("never given", LOCAL)
    with pytest.raises(ConflictError):
        await service.questions.adopt((await service.questions.what_if([BREAKDOWN], LOCAL, 0)).id, LOCAL)


async def test_a_plan_of_the_trade_off_can_be_adopted(service):
    chosen = (await service.questions.trade_off(LOCAL, 3, 0.3))[-1]
    await service.questions.adopt(chosen.id, LOCAL)
    assert service.situation.plan.cause.kind == "adopted"
    assert service.situation.plan.kpis.cost == pytest.approx(chosen.situation.plan.kpis.cost)


async def test_a_promise_gives_an_end_and_changes_nothing(service):
    promise, _ = await service.questions.promise("N", row(width_mm=900), LOCAL, 0.1)
    assert promise.end == pytest.approx(130)
    assert "N" not in service.situation.facts.entries


async def test_why_finds_the_event_that_last_moved_an_order(service):
    await service.submit(BREAKDOWN, LOCAL, wait=True)
    await send(service, "idle", "line_up", line="B")
    change = (await service.why("Y")).reasons[-1]
    assert (change.kind, change.event) == ("change", "stop")
    assert "in version 2" in change.text


async def test_why_knows_an_order_that_was_added_a_moment_ago(service):
    await send(service, "e1", "order_added", order="N", fields=row(), wait=False)
    assert (await service.why("N")).end is not None


async def test_a_lines_next_work_leaves_out_what_has_ended(service):
    await send(service, "e1", "line_up", line="B", at=70)
    assert [op.order for op in service.next_work("A1").operations] == ["Y", "Z"]
    assert [op.order for op in service.next_work("B", 1).operations] == ["X"]


async def test_a_search_gives_way_to_an_event_but_not_to_what_is_less_urgent():
    lock, order = PriorityLock(), []

    async def take(urgency, seconds):
        async with lock.take(urgency) as lease:
            try:
                await lease.unless_interrupted(lambda: asyncio.sleep(seconds))
                order.append(urgency)
            except GaveWayError:
                order.append(None)

    await asyncio.gather(take(Urgency.QUESTION, 999), take(Urgency.EVENT, 0.01), take(Urgency.IDLE, 0))
    assert order == [None, Urgency.EVENT, Urgency.IDLE]
