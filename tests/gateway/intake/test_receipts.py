"""What a sender is told of an event's effect, through gRPC."""

import asyncio

import pytest

from millwise.client import Client, ServiceError
from millwise.journal.store import Store
from millwise.v1.events_pb2 import BookCounts
from tests.coordination.plants import row
from tests.gateway.services import at_work, calm_plant, event, new_service, ports, serving, until

IDLE = event("idle", "quality_release", order="X")
BOOK = event("book", "book_replaced", orders={"X": row(130), "Y": row(500), "M": row(), "N": row()})
COUNTS = BookCounts(added=2, changed=1, cancelled=1)


async def test_the_effect_is_told_at_once_and_again_to_each_repeat(url):
    async def effects(service):
        async with ports(service) as (address, _):
            with Client(address) as client:
                receipts = [await asyncio.to_thread(client.push, document) for document in (IDLE, BOOK)]
        return [
            (receipt.duplicate, receipt.no_effect, receipt.book if receipt.HasField("book") else None)
            for receipt in receipts
        ]

    async with at_work(url):
        pass
    async with new_service(url) as without_agents:
        first = await effects(without_agents)
        reason = first[0][1]
        assert "X" in reason and first == [(False, reason, None), (False, "", COUNTS)]
        again = [(True, reason, None), (True, "", COUNTS)]
        assert await effects(without_agents) == again
    async with new_service(url) as restarted:
        assert await effects(restarted) == again
    async with at_work(url) as service:
        await until(lambda: not service.backlog)
        assert await effects(service) == again


def test_adopted_events_keep_their_effects(sqlite):
    with serving(sqlite) as client:
        idle = client.adopt(client.what_if([IDLE], 0).id)
        assert idle.no_effect and idle.no_effect == client.push(IDLE).no_effect
        preview = client.what_if([IDLE | {"id": "idle again"}, BOOK], 0)
        adopted = client.adopt(preview.id)
        assert (adopted.no_effect, adopted.book) == ("", COUNTS)
    with serving(sqlite) as client:
        assert client.adopt(preview.id).book == client.push(BOOK).book == COUNTS


def test_a_book_that_cancels_too_many_orders_needs_a_confirmation(sqlite, tmp_path):
    (book := tmp_path / "book.csv").write_text("id,family,minutes\nN,F,30\n")
    with serving(sqlite, calm_plant(replanning={"improve_s": 0, "max_cancelled_orders": 2})) as client:
        for send in (
            lambda: client.replace_book(book, event_id="b"),
            lambda: client.push(event("b", "book_replaced", orders={"N": row()}, confirmed=False)),
        ):
            with pytest.raises(ServiceError, match="3") as refused:
                send()
            assert refused.value.code.name == "FAILED_PRECONDITION"
        assert Store(sqlite).history.events(9) == []
        receipt = client.replace_book(book, event_id="b", confirmed=True, wait=True).receipt
        assert receipt.book == BookCounts(added=1, cancelled=3)
        assert {op.order for op in client.plan().operations} == {"N"}
