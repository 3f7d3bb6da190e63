"""Taking an event back. Its statements stay in their logs, marked as void."""

import math
from collections.abc import Iterator, Sequence, Set

from millwise.coordination.effects.book import check_flow, spelled_out
from millwise.coordination.effects.statements import minutes_of, with_log
from millwise.coordination.facts import Entry, Statement
from millwise.coordination.facts.orders import ROW_KINDS
from millwise.coordination.history.stops import restate_line
from millwise.coordination.state import row_order
from millwise.coordination.state.revision import Revision, UnknownNameError
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect, Retract


def clock_after(revision: Revision, event: Retract) -> float:
    """The manual clock, which stands at the latest time of the events that are in force."""
    said = Statement("retract", event.id, 0.0, timed=False, subject=event.event)
    void = _void([*revision.log, said])
    timed = [
        other for other in _statements(revision) if other.timed and other.event and other.kind != "worked"
    ]
    was, latest = (
        max((other.at for other in timed if other.event not in gone), default=0.0)
        for gone in (_void(revision.log), void)
    )
    now = (
        max(latest, revision.known_since)
        if latest != was and was >= revision.now
        else max(latest, revision.now)
    )
    return now if event.at is None else max(now, minutes_of(revision.plant, event.at, "at"))


def retract(revision: Revision, event: Retract, said: Statement, now: float) -> Effect:
    """`now` lies before the revision's where the event had put a manual clock forward."""
    if not any(other.event == event.event for other in _statements(revision)):
        message = f"no event {event.event!r} is known, or it is too old to be taken back"
        raise UnknownNameError(Fault(message, "event"))
    log = [*revision.log, said._replace(subject=event.event)]
    void = _void(log)
    turned, limit = void ^ _void(revision.log), now if now < revision.now else math.inf
    try:
        entries = list(_entries(revision, void, turned, limit))
        check_flow(revision, entries)
    except InputError as error:
        raise InputError(*(Fault(f"without it, {fault}", "event") for fault in error.faults)) from None
    sequences = row_order.sequences(revision.facts)
    revision.now, revision.log = min(revision.now, limit), _marked(log, void, limit)
    for entry in entries:
        revision.put(entry)
        revision.hit_orders.add(entry.order.id)
    revision.hit_orders |= row_order.reordered(sequences, revision.facts)
    for line in revision.plant.stage_of:
        old = revision.line_logs.get(line, ())
        if (new := _marked(old, void, limit)) != old or limit < math.inf:
            restate_line(revision, line, new)
        if limit < math.inf:
            revision.estimate_anew(line, limit)
            revision.unsettle(line, limit)
            revision.retimed_lines.add(line)
    return Effect() if turned else Effect(f"{event.event} has been taken back already")


def _statements(revision: Revision) -> Iterator[Statement]:
    for log in (
        revision.log,
        *revision.line_logs.values(),
        *(entry.log for entry in revision.entries.values()),
    ):
        yield from log


def _void(log: Sequence[Statement]) -> set[str]:
    """The events that are taken back by a retraction which is not taken back itself."""
    void: set[str] = set()
    for said in reversed(log):
        if said.kind == "retract" and said.event not in void:
            void.add(said.subject)
    return void


def _marked(log: Sequence[Statement], void: Set[str], limit: float) -> tuple[Statement, ...]:
    """Events without a time of their own got that of the clock, so they go back with it."""
    return tuple(
        said._replace(void=said.event in void, at=said.at if said.timed else min(said.at, limit))
        for said in log
    )


def _entries(revision: Revision, void: Set[str], turned: Set[str], limit: float) -> Iterator[Entry]:
    books = [said for said in revision.log if said.kind == "book_replaced"]
    turns = {book.event: turn for turn, book in enumerate(books)}
    for entry in revision.entries.values():
        touched = [said for said in entry.log if said.event in turned]
        if not touched and not (entry.log and limit < math.inf):
            continue
        rows = [
            (said.at, turns.get(said.event, turns.get(said.subject, -1)))
            for said in touched
            if said.kind in ROW_KINDS
        ]
        later = (book for turn, book in enumerate(books) if rows and (book.at, turn) > min(rows))
        log = [*entry.log, *spelled_out(revision, entry, later)]
        yield with_log(revision, entry, _marked(log, void, limit))
