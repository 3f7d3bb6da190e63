"""The order book: whole new ones, and the rows of single orders."""

from collections.abc import Iterable, Mapping

from millwise.coordination.effects.statements import in_turn, with_log
from millwise.coordination.facts import Entry, Statement
from millwise.coordination.facts.orders import Rows
from millwise.coordination.state import row_order
from millwise.coordination.state.revision import Revision
from millwise.plant.customer_orders import pieces_of
from millwise.plant.errors import Fault, InputError, UnconfirmedError
from millwise.plant.events import BookCounts, BookReplaced, Effect
from millwise.plant.order import Order, flow_order, read_order
from millwise.plant.plan import INTERNAL
from millwise.plant.plant import Plant


def read_row(plant: Plant, order: str, fields: Mapping[str, str], prefix: str) -> Order:
    try:
        return read_order(plant, order, fields)
    except InputError as error:
        raise _within(prefix, error) from None


def read_pieces(plant: Plant, order: str, fields: Mapping[str, str], prefix: str) -> list[Order]:
    """The orders that a new row stands for."""
    try:
        return [read_order(plant, *piece) for piece in pieces_of(plant, order, fields).items()]
    except InputError as error:
        raise _within(prefix, error) from None


def _within(prefix: str, error: InputError) -> InputError:
    return InputError(*(fault._replace(field=f"{prefix}.{fault.field}") for fault in error.faults))


def check_flow(revision: Revision, changed: Iterable[Entry]) -> None:
    """Raises `InputError` if the routes would form a cycle."""
    new = {entry.order.id: entry for entry in changed}
    routes = {entry.order.route for entry in new.values() if entry.standing != "cancelled"}
    known = revision.entries.values()
    if not all(any(e.order.route == route and e.standing != "cancelled" for e in known) for route in routes):
        others = (e.order.route for e in known if e.standing != "cancelled" and e.order.id not in new)
        flow_order(revision.plant, [*routes, *others])


def with_row(revision: Revision, entry: Entry, said: Statement) -> Entry:
    """The entry with one more statement about its row, which later books go on overruling."""
    books = [book for book in revision.log if book.kind == "book_replaced"]
    said = said._replace(subject=books[-1].event if books else "")
    later = [book for book in books if book.at > said.at]
    return with_log(revision, entry, [*entry.log, *spelled_out(revision, entry, later), said])


def spelled_out(revision: Revision, entry: Entry, books: Iterable[Statement]) -> Iterable[Statement]:
    """A book is noted only for the orders that it changed. This gives what it said of one that it did not."""
    noted, rows = {said.event for said in entry.log}, Rows(revision.plant, entry)
    for book in books:
        if not book.void and book.event not in noted:
            fields = rows.listed(book.at)
            yield book._replace(
                kind="dropped" if fields is None else "listed",
                fields=fields,
                subject=book.event,
                details=None,
            )


def replace_book(revision: Revision, event: BookReplaced, said: Statement) -> Effect:
    said = in_turn(said, revision.log)
    said = said._replace(at=min(said.at, revision.now)) if said.timed else said
    orders = _orders(revision.plant, event)
    changed = list(_changed_entries(revision, orders, said))
    counts = _counts(revision, changed)
    most = revision.plant.replanning.max_cancelled_orders
    if most is not None and counts.cancelled > most and not event.confirmed:
        sizes = (
            f"would add {counts.added:,}, change {counts.changed:,} and cancel {counts.cancelled:,} orders"
        )
        advice = f"max_cancelled_orders is {most:,}, so send it again as confirmed if that is meant"
        raise UnconfirmedError(Fault(f"the book {sizes}; {advice}", "confirmed"))
    check_flow(revision, changed)
    sequences = row_order.sequences(revision.facts)
    for entry in changed:
        revision.put(entry)
    if any(settings.sequence_column for settings in revision.plant.stages.values()):
        said = said._replace(details=row_order.listed_rows(revision.entries, orders))
    is_late = any(book.kind == said.kind and not book.void and book.at > said.at for book in revision.log)
    revision.log = (*revision.log, said)
    moved = row_order.reordered(sequences, revision.facts)
    revision.hit_orders |= moved
    counts = counts._replace(changed=counts.changed + len(moved - {entry.order.id for entry in changed}))
    if any(counts):
        return Effect(book=counts)
    return Effect("a later book is in force" if is_late else "it adds, changes and cancels no order", counts)


def _orders(plant: Plant, event: BookReplaced) -> dict[str, Order]:
    orders: dict[str, Order] = {}
    faults: list[Fault] = []
    for order, fields in event.orders.items():
        try:
            for piece in read_pieces(plant, order, fields, f"orders.{order}"):
                if orders.setdefault(piece.id, piece) is not piece:
                    faults.append(Fault(f"{piece.id!r} is the id of two pieces", f"orders.{order}"))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return orders


def _changed_entries(revision: Revision, orders: Mapping[str, Order], book: Statement) -> Iterable[Entry]:
    new = (
        Entry(order)
        for key, order in orders.items()
        if key not in revision.entries and key not in revision.retired
    )
    for entry in (*(e for key, e in revision.entries.items() if INTERNAL not in key), *new):
        order = orders.get(entry.order.id)
        fields = order.fields if order else None
        if fields != Rows(revision.plant, entry).listed(book.at):
            said = book._replace(kind="dropped" if order is None else "listed", fields=fields)
            yield with_row(revision, entry, said)


def _counts(revision: Revision, changed: Iterable[Entry]) -> BookCounts:
    added = altered = cancelled = 0
    for entry in changed:
        old = revision.entries.get(entry.order.id)
        was_listed, is_listed = bool(old and old.standing != "cancelled"), entry.standing != "cancelled"
        if not (old and revision.is_finished(old)):
            added += is_listed and not was_listed
            cancelled += was_listed and not is_listed
            altered += bool(old and was_listed and is_listed and old.order != entry.order)
    return BookCounts(added, altered, cancelled)
