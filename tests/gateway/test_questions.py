import asyncio

import pytest

from millwise.gateway.access import LOCAL
from millwise.gateway.refusals import ConflictError, NotKeptError, OvertakenError
from millwise.gateway.turns import GaveWayError, Turns, Urgency
from millwise.plant.events import read_event
from tests.coordination.plants import row
from tests.gateway.desks import at_work, event, send, start_of

BREAKDOWN = read_event(event("stop", "line_down", line="A1", at=0, until=30))


async def test_a_what_if_changes_nothing_until_it_is_adopted_and_then_only_once(url):
    async with at_work(url) as desk:
        preview = await desk.questions.what_if([BREAKDOWN], LOCAL, 0)
        assert (preview.added_cost, desk.situation.plan.version) == (pytest.approx(90), 1)
        first, again = await asyncio.gather(*(desk.questions.adopt(preview.id, LOCAL) for _ in range(2)))
        assert (first.version, again) == (2, first._replace(duplicate=True))
        assert desk.situation.plan.kpis.cost == pytest.approx(preview.situation.plan.kpis.cost)
        assert (await send(desk, "next", "line_up", line="B")).version == 3
    async with at_work(url) as desk:
        assert await desk.questions.adopt(preview.id, LOCAL) == again
        assert (await desk.submit(BREAKDOWN, LOCAL, wait=True)).version == 2
        assert start_of(desk, "X") == 30


async def test_a_what_if_over_several_times_is_adopted_as_one_version(desk):
    later = read_event(event("hold", "quality_hold", order="Z", at=100))
    preview = await desk.questions.what_if([BREAKDOWN, later], LOCAL, 0)
    assert (await desk.questions.adopt(preview.id, LOCAL)).version == 2
    assert desk.situation.plan.cause.event_ids == ("stop", "hold")
    assert (start_of(desk, "X"), desk.now, list(desk.situation.plan.unplanned)) == (30, 100, ["Z"])


async def test_an_adoption_is_refused_after_another_event_or_with_a_used_id(desk):
    preview = await desk.questions.what_if([BREAKDOWN], LOCAL, 0)
    await send(desk, "stop", "quality_hold", order="Z")
    with pytest.raises(OvertakenError):
        await desk.questions.adopt(preview.id, LOCAL)
    with pytest.raises(NotKeptError):
        await desk.questions.adopt("never given", LOCAL)
    with pytest.raises(ConflictError):
        await desk.questions.adopt((await desk.questions.what_if([BREAKDOWN], LOCAL, 0)).id, LOCAL)


async def test_a_plan_of_the_trade_off_can_be_adopted(desk):
    chosen = (await desk.questions.trade_off(LOCAL, 3, 0.3))[-1]
    await desk.questions.adopt(chosen.id, LOCAL)
    assert desk.situation.plan.cause.kind == "adopted"
    assert desk.situation.plan.kpis.cost == pytest.approx(chosen.situation.plan.kpis.cost)


async def test_a_promise_gives_an_end_and_changes_nothing(desk):
    promise = await desk.questions.promise("N", row(width_mm=900), LOCAL, 0.1)
    assert promise.end == pytest.approx(130)
    assert "N" not in desk.situation.facts.entries


async def test_why_finds_the_event_that_last_moved_an_order(desk):
    await desk.submit(BREAKDOWN, LOCAL, wait=True)
    await send(desk, "idle", "line_up", line="B")
    change = (await desk.why("Y")).reasons[-1]
    assert (change.kind, change.event) == ("change", "stop")
    assert "in version 2" in change.text


async def test_why_knows_an_order_that_was_added_a_moment_ago(desk):
    await send(desk, "e1", "order_added", order="N", fields=row(), wait=False)
    assert (await desk.why("N")).end is not None


async def test_a_lines_next_work_leaves_out_what_has_ended(desk):
    await send(desk, "e1", "line_up", line="B", at=70)
    assert [op.order for op in desk.next_work("A1").operations] == ["Y", "Z"]
    assert [op.order for op in desk.next_work("B", 1).operations] == ["X"]


async def test_a_search_gives_way_to_an_event_but_not_to_what_is_less_urgent():
    turns, order = Turns(), []

    async def take(urgency, seconds):
        async with turns.take(urgency) as turn:
            try:
                await turn.unless_interrupted(lambda: asyncio.sleep(seconds))
                order.append(urgency)
            except GaveWayError:
                order.append(None)

    await asyncio.gather(take(Urgency.QUESTION, 999), take(Urgency.EVENT, 0.01), take(Urgency.IDLE, 0))
    assert order == [None, Urgency.EVENT, Urgency.IDLE]
