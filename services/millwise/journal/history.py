"""Reads the journal. It needs no claim, so it works beside a running service and from any thread."""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import orjson
from sqlalchemy import Connection, Engine, bindparam, func, select

from millwise.journal.database import store_errors
from millwise.journal.formats import select_stored, stored_format
from millwise.journal.horizon import next_to_drop
from millwise.journal.packing import unpack_changes, unpack_plan, unpack_summary
from millwise.journal.rows import RETRACTION, EventRow, Summary, VersionRow
from millwise.journal.tables import events, state, versions
from millwise.plant.plan import Change, Plan

_SUMMARY = (versions.c.version, versions.c.published_at, versions.c.summary)
_CHANGES = (*_SUMMARY, versions.c.changes, versions.c.format)
_BY_IDS = select(events).where(events.c.id.in_(bindparam("ids", expanding=True)))
_PAGE = 200


class History:
    """Every method may raise `StoreError`."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def find_events(self, ids: Collection[str]) -> dict[str, EventRow]:
        with self._reading() as connection:
            return _find_events(connection, ids)

    def find_with_retracted(self, ids: Collection[str]) -> dict[str, EventRow]:
        """These events, those that they retract, and so on."""
        found: dict[str, EventRow] = {}
        with self._reading() as connection:
            while ids:
                found |= (rows := _find_events(connection, ids))
                ids = {key for row in rows.values() if (key := row.retracts) and key not in found}
        return found

    def events(
        self,
        count: int,
        *,
        sender: str | None = None,
        kind: str | None = None,
        since: float = 0.0,
        after_version: int = 0,
        without: Collection[str] = (),
    ) -> list[EventRow]:
        """The last so many that match and are kept whole, the oldest first. `without` names kinds."""
        with self._reading() as connection:
            query = select_stored(connection, events).where(
                events.c.number >= _first_after(connection, after_version),
                events.c.received_at >= since,
                events.c.kind.not_in(without),
            )
            for column, wanted in ((events.c.sender, sender), (events.c.kind, kind)):
                query = query if wanted is None else query.where(column == wanted)
            rows = connection.execute(query.order_by(events.c.number.desc()).limit(count)).all()
        return [EventRow(*row) for row in reversed(rows)]

    def events_of(self, version: int) -> list[EventRow]:
        """Those whose outcome names this version and that are kept whole, the oldest first."""
        with self._reading() as connection:
            first, beyond = _first_after(connection, version - 1), _first_after(connection, version)
            query = select(events).where(events.c.number.between(first, beyond - 1)).order_by(events.c.number)
            return [EventRow(*row) for row in connection.execute(query)]

    def retracted(self, first: int) -> dict[str, str]:
        """For the events from this number on that are taken back at present: the id of the retraction."""
        retractions = events.c.kind == RETRACTION, events.c.set_aside.is_(None), events.c.number > first
        retracted: dict[str, str] = {}
        with self._reading() as connection:
            query = select_stored(connection, events).where(*retractions).order_by(events.c.number.desc())
            for row in (EventRow(*columns) for columns in connection.execute(query)):
                if row.id not in retracted and (key := row.retracts):
                    retracted[key] = row.id
        return retracted

    def last_dropped(self) -> int:
        """How many events lie beyond the horizon."""
        with self._reading() as connection:
            return _last_dropped(connection)

    def next_to_drop(self, before: float) -> list[EventRow]:
        with self._reading() as connection:
            return next_to_drop(connection, before)

    def plant(self) -> dict[str, Any] | None:
        """The stored plant file. `None` until there is a plan."""
        with self._reading() as connection:
            stored = connection.scalar(select(state.c.plant)) if stored_format(connection) else None
        return orjson.loads(stored) if stored else None

    def plan(self, version: int) -> Plan | None:
        """`None` if it is not kept."""
        with self._reading() as connection:
            chain = read_chain(connection, version)
        return unpack_plan(chain) if chain else None

    def summaries(self, before: int, count: int) -> list[Summary]:
        """Of the versions below `before`, the newest first."""
        query = select(*_SUMMARY).where(versions.c.version < before).order_by(versions.c.version.desc())
        with self._reading() as connection:
            return [unpack_summary(*row) for row in connection.execute(query.limit(count))]

    def changes(self, first: int, last: int) -> list[tuple[Summary, tuple[Change, ...]]]:
        """Of these versions, those that are kept, the oldest first."""
        query = select(*_CHANGES).where(versions.c.version.between(first, last))
        with self._reading() as connection:
            rows = connection.execute(query.order_by(versions.c.version)).all()
        return [(unpack_summary(*row[:3]), unpack_changes(row.changes, row.format)) for row in rows]

    def last_changes(self, order: str, first: int, last: int) -> tuple[Summary, tuple[Change, ...]] | None:
        """Of these versions, the newest that changed the order, with those changes."""
        for top in range(last, first - 1, -_PAGE):
            page = versions.c.version.between(max(first, top - _PAGE + 1), top)
            query = select(*_CHANGES).where(page).order_by(versions.c.version.desc())
            with self._reading() as connection:
                rows = connection.execute(query).all()
            for row in rows:
                if changes := unpack_changes(row.changes, row.format, order):
                    return unpack_summary(*row[:3]), changes
            if not rows:
                break
        return None

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        with store_errors(), self._engine.connect() as connection:
            yield connection


def _find_events(connection: Connection, ids: Collection[str]) -> dict[str, EventRow]:
    return {row.id: EventRow(*row) for row in connection.execute(_BY_IDS, {"ids": list(ids)})}


def _first_after(connection: Connection, version: int) -> int:
    """The least number that a whole event can have which this version does not reflect.

    Versions rise with the numbers, so a bisection saves an index that every event would pay for.
    """

    def version_from(number: int) -> int:
        query = select(events.c.version).where(events.c.number >= number).order_by(events.c.number)
        return connection.scalar(query.limit(1)) or version + 1

    first, last = _last_dropped(connection) + 1, connection.scalar(select(func.max(events.c.number))) or 0
    return first + (bisect_right(range(first, last + 1), version, key=version_from) if version > 0 else 0)


def _last_dropped(connection: Connection) -> int:
    return int(connection.execute(select_stored(connection, state)).mappings().one().get("dropped", 0))


def newest_version(connection: Connection) -> int:
    return connection.scalar(select(func.max(versions.c.version))) or 0


def read_chain(connection: Connection, version: int) -> list[VersionRow]:
    """The rows from the last whole version up to this one. Empty if it is not kept."""
    number = versions.c.version
    whole = select(number).where(versions.c.whole, number <= version).order_by(number.desc()).limit(1)
    query = select(versions).where(number >= whole.scalar_subquery(), number <= version).order_by(number)
    chain = [VersionRow(*row) for row in connection.execute(query)]
    return chain if chain and chain[-1].version == version else []
