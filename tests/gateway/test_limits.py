"""Odd content, many calls and large books get a proper answer, and harm nobody else."""

import asyncio
import time

import grpc
import pytest

from millwise.client import Client, ServiceError
from millwise.client.events import event_message
from millwise.files import limits as file_limits
from millwise.gateway.access import LOCAL, Caller, Role
from millwise.gateway.limits import Limits
from millwise.gateway.refusals import UnavailableError
from millwise.plant.errors import InputError
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub
from tests.coordination.plants import row
from tests.gateway.services import at_work, new_service, ports, send

ODD = [
    "a\0b",
    "\ud800",
    "\\u0000",
    "postój-ł 🙂",
    "\ufffe\uffff\x85\u2028",
    "'\"%s %(x)s :x $1",
    "🙂" * 200,
    "#0",
]


def odd_events(text, n):
    yield {"id": text, "kind": "quality_hold", "order": "Z"}
    yield {"kind": "order_added", "order": text, "fields": row()}
    yield {"kind": "order_added", "order": f"F{n}", "fields": row(family=text)}
    yield {"kind": "order_changed", "order": "Y", "fields": {"note": text}}
    yield {"kind": "order_changed", "order": "Y", "fields": {text: "1"}}
    yield {"kind": "quality_release", "order": text}
    yield {"kind": "operation_started", "order": "X", "stage": "first", "line": "A1", "campaign": text}
    yield {"kind": "retract", "event": text}
    yield {"kind": "line_down", "line": text}


async def test_whatever_an_event_holds_it_is_planned_or_refused_for_good(url):
    async def check(sending):
        try:
            assert not (await sending).set_aside
        except InputError as refusal:
            assert not isinstance(refusal, UnavailableError)
            str(refusal).encode()

    async def upload(text, n):
        data = f'id,family,minutes,note\n"{text}",F,5,\nK,F,5,"{text}"\n'.encode(errors="surrogatepass")
        return await service.submit(
            await service.read_book(f"book{n}", data, "b.csv", LOCAL), LOCAL, wait=True
        )

    async with at_work(url) as service:
        for n, text in enumerate(ODD):
            events = ({"id": f"e{n}-{k}"} | event for k, event in enumerate(odd_events(text, n)))
            await asyncio.gather(*(check(service.submit(event, LOCAL, wait=True)) for event in events))
            sender = Caller(text, Role.PLANNER)  # a certificate's name can be anything
            await check(service.submit({"id": f"s{n}", "kind": "line_up", "line": "B"}, sender, wait=True))
        for n, text in enumerate(ODD):
            await check(upload(text, n))
        assert (await send(service, "last", "line_down", line="B")).version and not service.stale
        before = service.situation
    async with new_service(url) as service:
        assert service.situation.facts.entries == before.facts.entries


async def test_no_call_is_cancelled_when_thousands_arrive_while_the_service_is_busy(sqlite):
    """All are repeats of one event, so that the test pays for calls and not for repairs."""
    request = pb.PushEventRequest(event=event_message({"id": "e", "kind": "line_up", "line": "B"}, None))
    async with at_work(sqlite) as service, ports(service) as (address, _):
        with grpc.insecure_channel(address) as channel:
            push = SchedulerServiceStub(channel).PushEvent
            await asyncio.to_thread(push, request)
            calls = [push.future(request) for _ in range(5000)]
            time.sleep(0.5)
            assert set(await asyncio.to_thread(lambda: [call.code() for call in calls])) == {
                grpc.StatusCode.OK
            }


async def test_a_book_above_the_limit_on_orders_is_exhausted_by_every_way_in(sqlite, tmp_path, monkeypatch):
    def upload(count):
        (tmp_path / "book.csv").write_text(
            "id,family,minutes\n" + "".join(f"N{n},F,5\n" for n in range(count))
        )
        client.replace_book(tmp_path / "book.csv")

    monkeypatch.setattr(file_limits, "ORDERS", 5)
    book = {"id": "book", "kind": "book_replaced", "orders": {f"N{n}": row() for n in range(4)}}
    async with at_work(sqlite, limits=Limits(orders=3)) as service, ports(service) as (address, _):
        with Client(address, timeout_s=600, retry_s=600) as client:
            for call in (
                lambda: upload(6),
                lambda: upload(4),
                lambda: client.push(book),
                lambda: client.what_if([book]),
                lambda: client.push({"id": "one", "kind": "order_added", "order": "N", "fields": row()}),
                lambda: client.promise("N", row()),
            ):
                with pytest.raises(ServiceError, match="limit") as refused:
                    await asyncio.to_thread(call)
                assert (refused.value.code, refused.value.may_pass) == (
                    grpc.StatusCode.RESOURCE_EXHAUSTED,
                    False,
                )
