"""An event file's JSON, through its message, to the body that is stored and compared."""

import json
from zoneinfo import ZoneInfo

import pytest

from millwise.client.events import event_message
from millwise.files.event_file import parse_events
from millwise.gateway.grpc.from_proto import event_document
from millwise.gateway.intake.pending import content
from millwise.plant.errors import InputError
from millwise.plant.events import read_event
from millwise.v1 import events_pb2
from tests.gateway.services import calm_plant, event

PLACE = {"order": "X", "stage": "first", "line": "A1"}


def stored(document):
    (read,) = parse_events(json.dumps(document).encode(), "events.json")
    wire = event_message(read, lambda: ZoneInfo("UTC")).SerializeToString()
    return content(calm_plant(), read_event(event_document(events_pb2.Event.FromString(wire))))


@pytest.mark.parametrize(
    "document",
    [
        event("e", "operation_started", **PLACE),
        event("e", "operation_finished", **PLACE, campaign="C 7", number=2),
        event("e", "operation_progressed", **PLACE, number=0, remaining_min=0),
        event("e", "maintenance", line="B", start=60, end=90, instead_of=30),
        event("e", "maintenance_cancelled", line="B", start=60),
        event("e", "shift_added", line="B", start=60, end=90),
        event("e", "book_replaced", orders={}, confirmed=True),
        event("e", "retract", event="0012"),
    ],
)
def test_nothing_is_lost_and_nothing_added(document):
    assert stored(document) == document


def test_a_book_that_is_not_confirmed_has_one_body_however_that_is_said():
    plain = event("e", "book_replaced", orders={})
    denied = plain | {"confirmed": False}
    assert stored(denied) == content(calm_plant(), read_event(denied)) == plain


@pytest.mark.parametrize(
    ("document", "field"),
    [
        (event("e", "operation_started", **PLACE, number=-1), "number"),
        (event("e", "operation_started", **PLACE, number=1.5), "number"),
        (event("e", "operation_started", **PLACE, number=True), "number"),
        (event("e", "operation_progressed", **PLACE, remaining_min="soon"), "remaining_min"),
        (event("e", "book_replaced", orders={}, confirmed="perhaps"), "confirmed"),
    ],
)
def test_a_value_of_the_wrong_kind_names_its_field(document, field):
    with pytest.raises(InputError) as refused:
        stored(document)
    assert [fault.field for fault in refused.value.faults] == [field]
