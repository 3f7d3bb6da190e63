import asyncio

import pytest

from millwise.coordination.state.pins import PinError
from millwise.coordination.state.revision import UnknownNameError
from millwise.gateway.access import LOCAL
from millwise.gateway.intake import event_intake
from millwise.gateway.limits import Limits, RateLimit
from millwise.gateway.refusals import ConflictError, LimitError
from millwise.plant.errors import InputError
from tests.coordination.plants import row
from tests.gateway.services import Tally, at_work, event, new_service, send, start_of


async def test_a_waiting_sender_is_told_the_version_that_reflects_its_event(service):
    receipt = await send(service, "e1", "line_down", line="A1", at=0, until=30)
    assert (receipt.previous_version, receipt.version, receipt.set_aside) == (1, 2, None)
    assert receipt.repair_ms > 0
    assert start_of(service, "X") == 30
    assert service.situation.plan.cause.event_ids == ("e1",)


async def test_a_repeat_gets_the_first_answer_even_after_a_restart(url):
    async with at_work(url) as service:
        first = await send(service, "e1", "order_added", order="N", fields=row())
        assert await send(service, "e1", "order_added", order="N", fields=row()) == first._replace(
            duplicate=True
        )
        situation = service.situation
    async with at_work(url, orders=lambda _: pytest.fail("the order book was read again")) as service:
        assert await send(service, "e1", "order_added", order="N", fields=row()) == first._replace(
            duplicate=True
        )
        assert list(service.situation.facts.entries.items()) == list(situation.facts.entries.items())
        assert list(service.situation.plan.operations) == list(situation.plan.operations)


async def test_an_old_id_in_a_flood_is_recognised_and_costs_the_others_nothing(url, monkeypatch):
    monkeypatch.setattr(event_intake, "_LOOK_FOR_S", 0.0)  # so that each is first taken for new
    async with at_work(url) as service:
        await send(service, "hold", "quality_hold", order="X")
        await send(service, "add", "order_added", order="N", fields=row())
    async with new_service(url) as service:  # without agents, so that every event waits

        def add(order):
            return send(service, order, "order_added", wait=False, order=order, fields=row())

        repeats = [
            {"event_id": "hold", "kind": "quality_hold", "order": "X"},
            {"event_id": "add", "kind": "order_added", "order": "N", "fields": row()},
        ]
        for n, repeat in enumerate(repeats):
            await add(f"A{n}")
            await add(f"B{n}")
            new, old = await asyncio.gather(add(f"C{n}"), send(service, wait=False, **repeat))
            assert (new.duplicate, old.duplicate) == (False, True)
        await add("D")
        with pytest.raises(ConflictError):
            await send(service, "hold", "order_added", wait=False, order="E", fields=row())
        await add("E")
        assert service.backlog == 8


async def test_the_same_id_with_other_content_is_refused_but_another_spelling_is_not(service):
    down = {"id": "e1", "kind": "line_down", "line": "A1"}
    await service.submit(down | {"until": "2026-01-05T07:00"}, LOCAL)
    assert (await service.submit(down | {"until": "2026-01-05T08:00+01:00"}, LOCAL)).duplicate
    with pytest.raises(ConflictError, match="field id"):
        await service.submit(down | {"until": "2026-01-05T08:00"}, LOCAL)


async def test_a_burst_with_repeats_and_faults_takes_effect_once_each(url):
    async with at_work(url) as service:
        tally = Tally(service)
        sending = [
            send(service, f"e{n % 20}", "order_added", order=f"N{n % 20}", fields=row()) for n in range(40)
        ]
        sending += [
            send(service, "after", "quality_hold", order="N7"),
            send(service, "bad", "line_up", line="Q"),
        ]
        *receipts, refusal = await asyncio.gather(*sending, return_exceptions=True)
        assert isinstance(refusal, UnknownNameError)
        assert [receipt.version for receipt in receipts[:20]] == [
            receipt.version for receipt in receipts[20:40]
        ]
        assert len(service.situation.facts.entries) == 23
        assert list(service.situation.plan.unplanned) == ["N7"]
        assert tally.events.count(("order_added", "duplicate")) == 20
        assert ("line_up", "refused") in tally.events


async def test_events_are_taken_before_the_agents_are_up_and_planned_after_a_restart(url):
    async with at_work(url):
        pass
    async with new_service(url) as service:
        receipt = await send(service, "e1", "line_down", line="A1", at=0, until=30, wait=False)
        assert (receipt.version, service.stale, service.backlog) == (None, True, 1)
    async with at_work(url) as service:
        assert (await send(service, "e1", "line_down", line="A1", at=0, until=30)).version == 2
        assert start_of(service, "X") == 30


async def test_a_refused_event_leaves_its_id_and_the_clock_free(service):
    with pytest.raises(InputError, match="field until"):
        await send(service, "e1", "line_down", line="A1", at=500, until=20)
    await send(service, "e1", "line_down", line="A1", at=10, until=20)
    assert service.now == 10


async def test_of_two_conflicting_pins_sent_at_once_one_is_refused(service):
    pins = [send(service, o, "pin", order=o, stage="first", start=at) for o, at in (("Y", 300), ("Z", 310))]
    kept, refused = await asyncio.gather(*pins, return_exceptions=True)
    assert isinstance(refused, PinError)
    assert "pin of Y" in str(refused) and "pin of Z" in str(refused)
    assert start_of(service, "Y") == 300
    assert (await send(service, "Y", "pin", order="Y", stage="first", start=300)).version == kept.version


async def test_limits_on_orders_and_backlog(sqlite):
    async with at_work(sqlite):
        pass
    async with new_service(sqlite, limits=Limits(orders=3, backlog=1)) as service:
        with pytest.raises(LimitError, match="field order: the limit is 3 orders"):
            await send(service, "e1", "order_added", order="N", fields=row())
        with pytest.raises(LimitError, match="field orders"):
            await send(service, "e2", "book_replaced", orders=dict.fromkeys("ABCD", row()))
        await service.submit(event("e3", "line_up", line="A1"), LOCAL)
        with pytest.raises(LimitError, match="waiting"):
            await service.submit(event("e4", "line_up", line="A1"), LOCAL)


async def test_cancelled_orders_do_not_count_towards_the_limit(sqlite):
    async with at_work(sqlite, limits=Limits(orders=3)) as service:
        await send(service, "e1", "order_cancelled", order="X", at=30)
        assert (await send(service, "e2", "order_added", order="N", fields=row())).version == 3
        with pytest.raises(LimitError, match="the limit is 3 orders"):
            await send(service, "e3", "order_added", order="X", fields=row())


def test_each_sender_has_a_rate_of_its_own():
    now = 0.0
    rate = RateLimit(2, lambda: now)
    for _ in range(10):
        rate.spend("mes")
    with pytest.raises(LimitError):
        rate.spend("mes")
    rate.spend("service")
    now = 0.5
    rate.spend("mes")
