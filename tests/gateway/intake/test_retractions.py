"""Taking events back, through gRPC. X, Y and Z run an hour each on A1, and then on B."""

import asyncio
from datetime import UTC

import pytest

from millwise.client import Client, Credentials, ServiceError
from millwise.gateway.access import LOCAL, Authoriser, Caller, Role
from millwise.gateway.refusals import ForbiddenError, NotKeptError, NotRetractableError
from millwise.journal.store import Store
from millwise.stages.common.sample import START
from tests.coordination.plants import row
from tests.gateway.grpc.test_stream import request, slow_store, stored, stream
from tests.gateway.services import at_work, event, in_background, new_service, send, serving, start_of, until
from tests.gateway.test_faults import Frail

OPERATOR = Caller("an-operator", Role.OPERATOR)


def minutes(stamp):
    return round((stamp.ToDatetime(UTC) - START).total_seconds() / 60)


def slots(client):
    return [(op.order, op.line, minutes(op.start), minutes(op.end)) for op in client.plan().operations]


def status_of(call, *arguments):
    with pytest.raises(ServiceError) as refused:
        call(*arguments)
    return refused.value.code.name


def test_an_event_is_taken_back_and_put_into_force_again_across_restarts(url):
    with serving(url) as client:
        calm = slots(client)
        client.push(event("stop", "line_down", line="A1", until=30), wait=True)
        disturbed = slots(client)
    with serving(url) as client:
        receipt = client.retract("stop", event_id="undo", wait=True)
        assert (receipt.version, receipt.no_effect, receipt.set_aside) == (3, "", "")
        assert slots(client) == calm != disturbed
        assert client.document()["stops"] == []
        assert client.push(event("stop", "line_down", line="A1", until=30), wait=True).duplicate
    with serving(url) as client:
        assert client.retract("stop", event_id="undo").duplicate
        client.retract("undo", wait=True)
        assert slots(client) == disturbed


def test_a_second_retraction_of_an_event_has_no_effect_until_the_first_is_retracted(sqlite):
    with serving(sqlite) as client:
        client.push(event("hold", "quality_hold", order="Z"))
        client.retract("hold", event_id="first")
        assert client.retract("hold", event_id="second").no_effect
        client.retract("first", wait=True)
        assert "Z" in {order for order, *_ in slots(client)}
        assert Store(sqlite).history.retracted(1)["hold"] == "second"


@pytest.mark.parametrize("restart", [False, True])
def test_retracting_a_wrong_year_puts_the_manual_clock_back(sqlite, restart):
    def take_back(client):
        assert minutes(client.status().now) > 500_000
        client.retract("typo")
        assert minutes(client.status().now) == 10
        client.push(event("stop", "line_down", line="A1", at=20, until=50), wait=True)
        assert minutes(client.status().now) == minutes(client.load().since) == 20
        assert [(op.order, minutes(op.end)) for op in client.next_work("A1").operations] == [
            ("X", 90),
            ("Y", 150),
            ("Z", 210),
        ]

    with serving(sqlite) as client:
        client.push(event("start", "operation_started", order="X", stage="first", line="A1", at=0))
        client.push(event("tick", "order_changed", order="Z", fields={"priority": "2"}, at=10))
        client.push(event("typo", "line_down", line="B", at=365 * 1440), wait=True)
        if not restart:
            take_back(client)
    if restart:
        with serving(sqlite) as client:
            take_back(client)


async def test_a_pending_retraction_of_a_wrong_year_survives_a_restart(sqlite):
    async with at_work(sqlite) as service:
        await send(service, "typo", "quality_hold", order="Z", at=365 * 1440)
    async with new_service(sqlite) as without_agents:
        await send(without_agents, "undo", "retract", event="typo", wait=False)
        assert without_agents.now == 0
    async with at_work(sqlite) as service:
        await until(lambda: not service.backlog)
        assert (service.now, service.situation.plan.now, start_of(service, "Z")) == (0, 0, 120)


def test_a_retraction_needs_the_role_of_the_event_at_the_end_of_its_chain(sqlite):
    tokens = {f"{role.name}-0123456789": Caller(role.name, role) for role in Role}
    with (
        in_background(sqlite, authoriser=Authoriser(tokens)) as (address, _),
        Client(address, Credentials("VIEWER-0123456789")) as viewer,
        Client(address, Credentials("OPERATOR-0123456789")) as operator,
        Client(address, Credentials("PLANNER-0123456789")) as planner,
    ):
        planner.push(event("hold", "quality_hold", order="Y"))
        assert status_of(viewer.retract, "hold") == "PERMISSION_DENIED"
        assert not operator.retract(operator.retract("hold").event_id, wait=True).set_aside
        last = planner.push(event("cancel", "order_cancelled", order="Z")).event_id
        for _ in range(3):
            assert status_of(operator.retract, last) == "PERMISSION_DENIED"
            last = planner.retract(last, wait=True).event_id
        assert status_of(operator.retract, "never sent") == "NOT_FOUND"


async def test_the_role_is_checked_against_events_of_the_same_commit(service):
    answers = await asyncio.gather(
        service.submit(event("early", "retract", event="cancel"), LOCAL),
        service.submit(event("cancel", "order_cancelled", order="Z"), LOCAL),
        service.submit(event("refused", "retract", event="cancel"), OPERATOR),
        service.submit(event("undo", "retract", event="cancel"), LOCAL, wait=True),
        service.submit(event("refused too", "retract", event="undo"), OPERATOR),
        return_exceptions=True,
    )
    assert [type(answers[n]) for n in (0, 2, 4)] == [NotKeptError, ForbiddenError, ForbiddenError]
    assert (answers[3].set_aside, start_of(service, "Z")) == (None, 120)


async def test_a_stream_may_retract_the_event_just_before(sqlite):
    requests = []
    for n in range(20):
        requests += [request(f"add{n}", "order_added", order=f"N{n}", fields=row())]
        requests += [request(f"undo{n}", "retract", event=f"add{n}")]
    requests += [request("redo", "retract", event="undo7"), request("hold", "quality_hold", order="N7")]
    async with at_work(sqlite, store=slow_store()) as service:
        answers, status = await stream(service, requests)
        await until(lambda: not service.backlog)
        assert [order.id for order in service.situation.facts.orders] == ["X", "Y", "Z", "N7"]
    assert status == "OK" and all(answer.HasField("receipt") for answer in answers)
    assert stored(sqlite) == [request.event.id for request in requests]


def test_an_adoption_cannot_be_retracted_but_its_events_can(sqlite):
    with serving(sqlite) as client:
        calm = slots(client)
        adoption = client.adopt(client.what_if([event("stop", "line_down", line="A1", until=30)], 0).id)
        assert status_of(client.retract, adoption.event_id) == "FAILED_PRECONDITION"
        for name, status in ((adoption.event_id, "FAILED_PRECONDITION"), ("never sent", "NOT_FOUND")):
            assert status_of(client.what_if, [event("undo", "retract", event=name)]) == status
        client.adopt(client.what_if([event("undo", "retract", event="stop")], 0).id)
        assert slots(client) == calm


async def test_an_event_that_was_set_aside_cannot_be_retracted(sqlite):
    async def choke(_, task):
        if "P" in task.view.visits:
            raise ZeroDivisionError

    async with at_work(sqlite, agents=Frail(choke)) as service:
        assert (await send(service, "P", "order_added", order="P", fields=row())).set_aside
        with pytest.raises(NotRetractableError, match="set aside"):
            await send(service, "undo", "retract", event="P")
