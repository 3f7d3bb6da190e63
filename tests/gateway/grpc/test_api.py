import asyncio
import typing
from datetime import UTC

import grpc
import pytest
from aiohttp import ClientSession
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from millwise.client import Client, Credentials, ServiceError
from millwise.coordination.queries.reasons import ReasonKind
from millwise.gateway import limits
from millwise.gateway.grpc.server import SERVICE
from millwise.journal.database import database_url
from millwise.plant import events
from millwise.plant.plan import Cause, Change
from millwise.v1 import answers_pb2, events_pb2, plan_pb2
from tests.coordination.plants import row
from tests.gateway.services import event, in_background, new_service, ports

ON_A1 = {"order": "X", "stage": "first", "line": "A1"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        in_background(database_url(tmp_path_factory.mktemp("state"))) as (address, _),
        Client(address) as client,
    ):
        yield client


def test_the_contract_has_every_kind_of_event_with_the_same_fields():
    kinds = events_pb2.Event.DESCRIPTOR.oneofs_by_name["kind"].fields
    models = {
        model.model_fields["kind"].default: set(model.model_fields) for model in typing.get_args(events.Event)
    }
    assert {kind.name: {"id", "at", "kind", *kind.message_type.fields_by_name} for kind in kinds} == models


@pytest.mark.parametrize(
    ("words", "enum"),
    [
        (ReasonKind, answers_pb2.ReasonKind),
        (Cause.__annotations__["kind"], plan_pb2.CauseKind),
        (Change.__annotations__["kind"], plan_pb2.ChangeKind),
    ],
)
def test_the_contract_has_every_kind_of_cause_change_and_reason(words, enum):
    names = {name.partition("_KIND_")[2].lower() for name in enum.keys()}  # noqa: SIM118
    assert names == {"unspecified", *typing.get_args(words)}


def test_the_typed_plan_and_the_plan_file_agree(client):
    version = client.push(event("stop", "line_down", line="A1", at=0, until=30), wait=True).version
    plan, document = client.plan(version), client.document(version)
    typed = [(op.order, op.line, op.start.ToDatetime(UTC).isoformat()) for op in plan.operations]
    assert typed == [(op["order"], op["line"], op["start"]) for op in document["operations"]]
    assert (plan.kpis.cost, len(plan.changes)) == (document["kpis"]["cost"], len(document["changes"]))
    assert plan.cause.kind == plan_pb2.CAUSE_KIND_EVENTS


@pytest.mark.parametrize(
    ("sent", "status", "field"),
    [
        (event("", "line_up", line="A1"), "INVALID_ARGUMENT", "id"),
        (event("x" * 5000, "line_up", line="A1"), "INVALID_ARGUMENT", "id"),
        (events_pb2.Event(id="e"), "INVALID_ARGUMENT", "kind"),
        (
            events_pb2.Event(id="e", at={"seconds": 1767592800000}, line_up={"line": "B"}),
            "INVALID_ARGUMENT",
            "at",
        ),
        (event("e", "line_up", line="Ä9"), "NOT_FOUND", "line"),
        (event("e", "quality_hold", order="Q"), "NOT_FOUND", "order"),
        (event("e", "material_delayed", order="X"), "INVALID_ARGUMENT", "until"),
        (event("e", "operation_progressed", **ON_A1), "INVALID_ARGUMENT", "remaining_min"),
        (event("e", "operation_progressed", **ON_A1, remaining_min=-1), "INVALID_ARGUMENT", "remaining_min"),
        (event("e", "operation_started", **ON_A1, number=1001), "INVALID_ARGUMENT", "number"),
        (event("e", "shift_added", line="B", start=60), "INVALID_ARGUMENT", "end"),
        (event("e", "maintenance_cancelled", line="B"), "INVALID_ARGUMENT", "start"),
        (event("e", "retract"), "INVALID_ARGUMENT", "event"),
        (event("e", "retract", event="e"), "NOT_FOUND", "event"),
        (event("e", "line_down", line="B", until=3e7), "INVALID_ARGUMENT", "until"),
        (event("e", "line_slowed", line="B", factor="nan", until=90), "INVALID_ARGUMENT", "factor"),
        (
            event("e", "order_added", order="N", fields=row(minutes="inf")),
            "INVALID_ARGUMENT",
            "fields.minutes",
        ),
        (
            event("e", "order_added", order="N", fields=row(width_mm=-5)),
            "INVALID_ARGUMENT",
            "fields.width_mm",
        ),
        (
            event("e", "book_replaced", orders={f"Ж{n}": {} for n in range(900)}),
            "INVALID_ARGUMENT",
            "orders.Ж0.",
        ),
        (event("e", "pin", order="Z", stage="first", line="A2"), "FAILED_PRECONDITION", "line"),
        (event("e" * limits.MESSAGE_BYTES, "line_up"), "RESOURCE_EXHAUSTED", "request"),
    ],
)
def test_a_refusal_has_its_status_and_the_field_at_fault(client, sent, status, field):
    with pytest.raises(ServiceError) as refused:
        client.push(sent)
    assert refused.value.code.name == status
    assert refused.value.faults[0].field.startswith(field)
    assert not refused.value.may_pass


@pytest.mark.parametrize(
    ("ask", "field"),
    [
        (lambda client: client.plan(2**32 - 1), "version"),
        (lambda client: client.next_work("none"), "line"),
        (lambda client: client.why("none"), "order"),
        (lambda client: client.load(float("nan")), "hours"),
        (lambda client: client.trade_off(999), "count"),
        (lambda client: client.trade_off(2, float("inf")), "search_s"),
        (lambda client: client.what_if([]), "events"),
        (lambda client: client.adopt("a\0"), "preview_id"),
    ],
)
def test_a_question_out_of_bounds_names_its_field(client, ask, field):
    with pytest.raises(ServiceError) as refused:
        ask(client)
    assert refused.value.faults[0].field == field


def test_a_fault_in_an_uploaded_book_has_its_row(client, tmp_path):
    (tmp_path / "book.csv").write_text("id;family;minutes\nA;F;60\nB;F;soon\n")
    with pytest.raises(ServiceError, match=r"book\.csv, row 3, field minutes"):
        client.replace_book(tmp_path / "book.csv")


def test_health_and_reflection_are_the_standard_ones(client):
    with Credentials().channel(client.address) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=SERVICE))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
        assert SERVICE in ProtoReflectionDescriptorDatabase(channel).get_services()


async def test_before_there_is_a_plan_the_service_is_alive_but_not_ready(sqlite):
    async with (
        new_service(sqlite) as service,
        ports(service) as (address, http_port),
        ClientSession() as http,
    ):
        for route, status in (("healthz", 200), ("readyz", 503), ("metrics", 200)):
            assert (await http.get(f"http://127.0.0.1:{http_port}/{route}")).status == status
        with Client(address, retry_s=0) as client, pytest.raises(ServiceError, match="starting") as refused:
            await asyncio.to_thread(client.plan)
        assert refused.value.code == grpc.StatusCode.UNAVAILABLE
