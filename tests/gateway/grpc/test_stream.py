"""`PushEvents`, from a sender that does not wait for answers."""

import threading
from zoneinfo import ZoneInfo

import grpc
import pytest

from millwise.client.events import event_message
from millwise.gateway.intake import event_intake
from millwise.gateway.limits import RateLimit
from millwise.gateway.refusals import LimitError
from millwise.journal.database import StoreError
from millwise.journal.store import Store
from millwise.v1.scheduler_pb2 import PushEventsRequest
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub
from tests.coordination.plants import row
from tests.gateway.services import at_work, event, ports, start_of


def request(event_id, kind, wait=False, **fields):
    message = event_message(event(event_id, kind, **fields), lambda: ZoneInfo("UTC"))
    return PushEventsRequest(event=message, wait=wait)


def additions(count):
    return [request(f"N{n}", "order_added", order=f"N{n}", fields=row()) for n in range(count)]


async def stream(service, requests):
    """The answers, and the status with which the stream ends."""
    async with ports(service) as (address, _), grpc.aio.insecure_channel(address) as channel:
        call, answers = SchedulerServiceStub(channel).PushEvents(iter(requests)), []
        try:
            while (answer := await call.read()) is not grpc.aio.EOF:
                answers.append(answer)
        except grpc.aio.AioRpcError as error:
            return answers, error.code().name
        return answers, "OK"


def stored(url):
    return [row.id for row in Store(url).history.events(1000)]


def slow_store(failing_commit=None):
    """Its commits take long enough for further events to come."""

    class Slow(Store):
        commits = 0

        def append(self, rows):
            threading.Event().wait(0.1)
            Slow.commits += 1
            if Slow.commits == failing_commit:
                raise StoreError("the connection broke")
            return super().append(rows)

    return Slow


async def test_events_share_commits_and_are_stored_and_answered_in_their_order(sqlite):
    requests = [*additions(120), request("bad", "line_up", line="Q"), *additions(1)]
    requests += [request("hold", "quality_hold", order="N119")]
    async with at_work(sqlite, store=(store := slow_store())) as service:
        answers, status = await stream(service, requests)
    assert ([answer.event_id for answer in answers], status) == (
        [request.event.id for request in requests],
        "OK",
    )
    refused, repeated, _ = answers[-3:]
    assert (refused.refusal.faults[0].field, repeated.receipt.duplicate) == ("line", True)
    assert stored(sqlite) == [*(f"N{n}" for n in range(120)), "hold"]
    assert store.commits < 60


async def test_a_pin_knows_the_events_before_it_and_a_waiting_event_holds_back_those_after_it(service):
    pin = request("pin", "pin", order="N4", stage="first", start=600)
    rest = [request("up", "line_up", line="B", wait=True), request("last", "line_up", line="B", wait=True)]
    answers, status = await stream(service, [*additions(5), pin, *rest])
    assert (status, start_of(service, "N4")) == ("OK", 600)
    assert answers[-1].receipt.previous_version == answers[-2].receipt.version > 1


async def test_no_event_overtakes_one_that_met_a_limit(sqlite, monkeypatch):
    spent = []

    def refuse_the_tenth(_, sender):
        spent.append(sender)
        if len(spent) == 10:
            raise LimitError

    monkeypatch.setattr(RateLimit, "spend", refuse_the_tenth)
    async with at_work(sqlite, store=slow_store()) as service:
        answers, status = await stream(service, additions(30))
    assert (len(answers), status) == (9, "RESOURCE_EXHAUSTED")
    assert stored(sqlite) == [answer.event_id for answer in answers]


@pytest.mark.parametrize("failing_commit", [1, 3])
async def test_no_event_overtakes_one_that_could_not_be_stored(sqlite, monkeypatch, failing_commit):
    monkeypatch.setattr(event_intake, "_BATCH", 2)  # so that a group needs several commits
    async with at_work(sqlite, store=slow_store(failing_commit)) as service:
        answers, status = await stream(service, additions(30))
    assert status == "UNAVAILABLE"
    assert stored(sqlite) == [answer.event_id for answer in answers] == [f"N{n}" for n in range(len(answers))]
