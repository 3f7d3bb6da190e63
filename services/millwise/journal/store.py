"""Writes the journal. Each method is one transaction, and is safe to repeat after a `StoreError`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import orjson
from sqlalchemy import URL, Connection, bindparam, func, select
from sqlalchemy.exc import IntegrityError

from millwise.journal import bulk
from millwise.journal.claim import Claim
from millwise.journal.database import StateTakenError, engine_for, store_errors
from millwise.journal.formats import FORMATS, stored_format
from millwise.journal.history import History, newest_version, read_chain
from millwise.journal.lease import LEASE_S
from millwise.journal.packing import unpack_plan, unpack_summary
from millwise.journal.rows import EventRow, Publication, Stored
from millwise.journal.tables import events, facts, state, versions

_T = TypeVar("_T")
_APPEND = events.insert()
_ADVANCE = (
    state.update().where(state.c.settled < bindparam("last")).values(settled=bindparam("last"), attempts=0)
)
_PLACES_PER_VERSION = 2**24


class Store:
    """Call it from one thread at a time; `history` from any."""

    def __init__(self, url: URL, lease_s: float = LEASE_S) -> None:
        self._engine = engine_for(url)
        self.claim = Claim(self._engine, lease_s)
        self.history = History(self._engine)

    def open(self) -> Stored | None:
        """Claims the state and reads it. `None` if it has no plan yet."""
        self.claim.take()
        return _read(self.claim.transaction())

    def peek(self) -> Stored | None:
        """Reads a state that is another service's, from any thread. `None` also for another format."""
        with store_errors(), self._engine.connect() as connection:
            return _read(nullcontext(connection)) if stored_format(connection) == FORMATS[-1] else None

    def close(self) -> None:
        self.claim.release()
        self._engine.dispose()

    def append(self, rows: Sequence[EventRow]) -> bool:
        """Stores all, or none if an id is taken. After a failure, `catch_up` tells which it was."""
        with self.claim.transaction() as connection:
            try:
                connection.execute(_APPEND, list(map(_values, rows)))
            except IntegrityError:
                connection.rollback()
                return False
        return True

    def catch_up(self, number: int, version: int, *, try_writing: bool) -> list[EventRow]:
        """The events after `number`. Raises `StateTakenError` if the database has lost what it confirmed."""
        with self.claim.transaction() as connection:
            if _last_number(connection) < number or newest_version(connection) < version:
                raise StateTakenError("the database has gone back to an earlier state")
            if try_writing:
                # SQLite skips a write that changes nothing, so it would not notice a full disk.
                connection.execute(state.update().values(attempts=state.c.attempts + 1))
                connection.execute(state.update().values(attempts=state.c.attempts - 1))
            return _events_after(connection, number)

    def publish(self, publication: Publication) -> None:
        row, records, settled, adopted, plant = publication
        with self.claim.transaction() as connection:
            if newest_version(connection) >= row.version:
                return
            connection.execute(versions.insert(), row._asdict())
            if plant is not None:
                connection.execute(state.update().values(plant=orjson.dumps(plant).decode()))
                connection.execute(facts.delete())
            _write_records(connection, records, row.version)
            if adopted:
                connection.execute(_APPEND, list(map(_values, adopted)))
            _settle(connection, [*settled, *adopted])

    def settle(self, rows: Sequence[EventRow]) -> None:
        """Notes outcomes that need no new version."""
        with self.claim.transaction() as connection:
            _settle(connection, rows)

    def count_attempt(self) -> int:
        """Notes that a new process takes up the oldest pending event, and says how many have."""
        with self.claim.transaction() as connection:
            connection.execute(state.update().values(attempts=state.c.attempts + 1))
            return int(connection.execute(select(state.c.attempts)).scalar_one())

    def apply(self, step: Callable[[Connection], _T]) -> _T:
        """Runs one of the steps of `journal.horizon`."""
        with self.claim.transaction() as connection:
            return step(connection)


def _read(transaction: AbstractContextManager[Connection]) -> Stored | None:
    with transaction as connection:
        chain = read_chain(connection, newest_version(connection))
        if not chain:
            return None
        row, last = connection.execute(select(state)).one(), chain[-1]
        records = connection.execute(select(facts.c.key, facts.c.record).order_by(facts.c.place)).all()
        pending, number = _events_after(connection, row.settled), _last_number(connection)
    return Stored(
        orjson.loads(row.plant),
        {key: orjson.loads(record) for key, record in records},
        unpack_plan(chain),
        unpack_summary(last.version, last.published_at, last.summary),
        pending,
        number,
    )


def _values(row: EventRow) -> dict[str, object]:
    """A sender's name comes from a certificate, and has not been through the checks of an event."""
    return row._asdict() if row.sender.isprintable() else {**row._asdict(), "sender": ascii(row.sender)[1:-1]}


def _last_number(connection: Connection) -> int:
    """The events themselves may all have been forgotten."""
    newest = select(func.coalesce(func.max(events.c.number), 0)).scalar_subquery()
    return int(max(connection.execute(select(newest, state.c.dropped)).one()))


def _events_after(connection: Connection, number: int) -> list[EventRow]:
    query = select(events).where(events.c.number > number).order_by(events.c.number)
    return [EventRow(*row) for row in connection.execute(query)]


def _settle(connection: Connection, rows: Sequence[EventRow]) -> None:
    if rows:
        outcomes = [(row.number, row.version, row.repair_ms, row.set_aside) for row in rows]
        bounds = {"first": rows[0].number, "last": rows[-1].number}
        connection.execute(bulk.settle_events(connection.dialect.name), bulk.rows(outcomes) | bounds)
        connection.execute(_ADVANCE, {"last": rows[-1].number})


def _write_records(connection: Connection, records: Mapping[str, str | None], version: int) -> None:
    if gone := [{"gone": key} for key, record in records.items() if record is None]:
        connection.execute(bulk.DELETE_RECORD, gone)
    rows = [
        (key, place, record)
        for place, (key, record) in enumerate(records.items(), version * _PLACES_PER_VERSION)
        if record is not None
    ]
    connection.execute(bulk.put_records(connection.dialect.name), bulk.rows(rows))
