"""Events about one order, other than reports."""

from dataclasses import replace

from millwise.coordination.effects.book import check_flow, read_pieces, read_row, with_row
from millwise.coordination.effects.statements import (
    as_planned,
    check_on_route,
    in_turn,
    minutes_of,
    runs_of,
    with_log,
)
from millwise.coordination.facts import Entry, Statement
from millwise.coordination.facts.orders import Rows
from millwise.coordination.state import pins
from millwise.coordination.state.revision import Revision
from millwise.plant import events
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import MOST_COLUMNS, Effect
from millwise.plant.order import check_names
from millwise.plant.plan import INTERNAL, shown

OrderEvent = (
    events.OrderAdded
    | events.OrderChanged
    | events.OrderCancelled
    | events.MaterialDelayed
    | events.QualityHold
    | events.QualityRelease
    | events.Rework
    | events.Pin
    | events.Unpin
)
_NO_EFFECT = {
    "order_added": "a later book or event has cancelled {order}",
    "order_changed": "{order} has these values already, or later ones",
    "order_cancelled": "{order} is cancelled already, or has been listed again since",
    "material_delayed": "{order} has this delay already, or a later one",
    "quality_hold": "{order} is on hold already, or has been released since",
    "quality_release": "{order} was not on hold",
    "rework": "no work of {order} at {stage} has been reported",
    "pin": "a later event has replaced or ended the pin",
    "unpin": "{order} has no pin at {stage}",
}


def change_order(revision: Revision, event: OrderEvent, said: Statement) -> Effect:
    """An event that names a customer order is about each of its pieces. It changes all or none."""
    if isinstance(event, events.OrderAdded | events.OrderChanged):
        check_names(revision.plant, event.fields)
    changes = [_restated(revision, own, said) for own in _by_piece(revision, event)]
    check_flow(revision, [entry for entry, _ in changes])
    for entry, _ in changes:
        revision.put(entry)
    if any(has_effect for _, has_effect in changes):
        return Effect()
    return Effect(_NO_EFFECT[said.kind].format(order=event.order, stage=said.stage))


def _by_piece(revision: Revision, event: OrderEvent) -> list[OrderEvent]:
    if isinstance(event, events.OrderAdded):
        orders = read_pieces(revision.plant, event.order, event.fields, "fields")
        return [
            event.model_copy(update={"order": order.id, "fields": dict(order.fields)}) for order in orders
        ]
    if event.order in revision.entries or not revision.plant.customer_orders:
        return [event]
    named = [
        e
        for key, e in revision.entries.items()
        if e.order.customer_order == event.order and INTERNAL not in key
    ]
    if named and isinstance(event, events.Rework | events.Pin | events.Unpin):
        message = f"{event.order} is a customer order; name one of its pieces, such as {named[0].order.id}"
        raise InputError(Fault(message, "order"))
    pieces = [entry for entry in named if entry.standing != "cancelled"] or named
    return [event.model_copy(update={"order": entry.order.id}) for entry in pieces] or [event]


def _restated(revision: Revision, event: OrderEvent, said: Statement) -> tuple[Entry, bool]:
    """The order's new entry, and whether the event has changed anything."""
    if isinstance(event, events.OrderAdded):
        entry, said = _added(revision, event, said)
    else:
        entry = revision.entry(event.order)
    said = in_turn(said._replace(at=min(said.at, revision.now)), entry.log)
    has_effect = False
    if isinstance(event, events.OrderAdded | events.OrderCancelled):
        new = with_row(revision, entry, said)
        has_effect = event.order not in revision.entries and new.standing != "cancelled"
    elif isinstance(event, events.OrderChanged):
        new = _changed(revision, entry, event, said)
    else:
        if isinstance(event, events.MaterialDelayed):
            said = said._replace(end=minutes_of(revision.plant, event.until, "until"))
        elif isinstance(event, events.Rework):
            said, has_effect = _rework(revision, entry, said)
        elif isinstance(event, events.Pin):
            said = _pin(revision, entry, event, said)
        elif isinstance(event, events.Unpin):
            _check_live(revision, entry, said)
        new = with_log(revision, entry, [*entry.log, said])
    served = {stage: pin for stage, pin in new.pins.items() if stage in entry.pins or pin.event == said.event}
    return new, has_effect or replace(new, log=entry.log, pins=served) != entry


def _check_live(revision: Revision, entry: Entry, said: Statement) -> None:
    if entry.standing == "cancelled" and Rows(revision.plant, entry).listed(said.at) is None:
        raise InputError(Fault(f"{entry.order.id} is cancelled", "order"))
    if said.stage:
        check_on_route(entry, said.stage)


def _added(revision: Revision, event: events.OrderAdded, said: Statement) -> tuple[Entry, Statement]:
    known = revision.entries.get(event.order)
    if event.order in revision.retired or (known and known.standing != "cancelled"):
        raise InputError(Fault(f"there is already an order called {event.order!r}", "order"))
    order = read_row(revision.plant, event.order, event.fields, "fields")
    promised = minutes_of(revision.plant, event.promised, "promised") if event.promised else None
    return known or Entry(order, standing="cancelled"), said._replace(fields=order.fields, end=promised)


def _changed(revision: Revision, entry: Entry, event: events.OrderChanged, said: Statement) -> Entry:
    _check_live(revision, entry, said)
    order = read_row(revision.plant, event.order, {**entry.order.fields, **event.fields}, "fields")
    if len(order.fields) > max(MOST_COLUMNS, len(entry.order.fields)):
        message = f"{event.order} would have {len(order.fields)} columns; the limit is {MOST_COLUMNS}"
        raise InputError(Fault(message, "fields"))
    cells = {column: order.fields.get(column, "") for column in event.fields}
    return with_row(revision, replace(entry, order=order), said._replace(fields=cells))


def _rework(revision: Revision, entry: Entry, said: Statement) -> tuple[Statement, bool]:
    """Where the plant demands reports, it may have overtaken that of the work which it undoes."""
    _check_live(revision, entry, said)
    stages = entry.route[entry.route.index(said.stage) :]
    begun = [op for stage in stages for op in revision.begun(entry.order.id, stage)]
    parts = (op for key in entry.earlier for stage in stages for op in revision.begun(key, stage))
    has_run = bool(begun) or said.stage in entry.passed or not all(shown(op).scrapped for op in parts)
    if not (has_run or revision.plant.replanning.require_reports):
        raise InputError(Fault(f"{entry.order.id} has not yet run at {said.stage}", "stage"))
    planned = as_planned(revision, begun[-1]) if begun else None
    return said._replace(planned=planned), has_run


def _pin(revision: Revision, entry: Entry, event: events.Pin, said: Statement) -> Statement:
    _check_live(revision, entry, said)
    start = None if event.start is None else minutes_of(revision.plant, event.start, "start")
    running = pins.running_elsewhere(revision, entry, event)
    if running:
        moved = said._replace(start=start, number=running.number, planned=as_planned(revision, running))
        candidate = with_log(revision, entry, [*entry.log, moved])
        if len(runs_of(revision, candidate).attempts) > len(runs_of(revision, entry).attempts):
            pins.check_move(revision, entry, event, start)
            return moved
    pin = pins.checked(revision, entry, event, start)
    return said._replace(line=pin.line or "", start=pin.start, number=pin.number)
