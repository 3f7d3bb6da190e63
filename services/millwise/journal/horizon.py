"""Keeps a journal from growing. Each step is small, so that it never keeps an event waiting long.

An old event is first *dropped*: a digest, which still tells a repeat from a conflict, takes the place of its
body. Later it is *forgotten*, and its row is deleted. All times are Unix times.
"""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import Connection, Double, Select, bindparam, case, cast, func, select

from millwise.journal import bulk
from millwise.journal.rows import EventRow
from millwise.journal.tables import events, facts, state, versions

DAY_S = 86_400
_ROWS = 2000
_CHARACTERS = 4_000_000
_RETIRED = "retired/"
_IS_RETIRED = facts.c.key.startswith(_RETIRED)
_UNDATED = "true"
"""The record of a finished order as a version stores it. Any number but 0 means the same to the facts."""


def prune_versions(connection: Connection, before: float) -> int:
    """Deletes one whole version with its deltas, if they were replaced before this time. Says how many."""
    number = versions.c.version
    wholes = select(number, versions.c.published_at).where(versions.c.whole).order_by(number)
    second = connection.execute(wholes.offset(1).limit(1)).first()
    if second is None or second.published_at > before:
        return 0
    return connection.execute(versions.delete().where(number < second.version)).rowcount


def next_to_drop(connection: Connection, before: float) -> list[EventRow]:
    """The oldest settled events of a day that ended before this time. Until they go, it gives the same."""
    dropped, settled = connection.execute(select(state.c.dropped, state.c.settled)).one()
    sizes = select(events.c.number, events.c.received_at, func.length(events.c.body).label("size"))
    oldest = _oldest(sizes, dropped, settled)
    if (first := connection.execute(oldest.limit(1)).first()) is None:
        return []
    midnight, characters, last = (first.received_at // DAY_S + 1) * DAY_S, 0, dropped
    for row in connection.execute(oldest).all() if midnight <= before else ():
        if row.received_at >= midnight or characters > _CHARACTERS:
            break
        characters, last = characters + row.size, row.number
    return [EventRow(*row) for row in connection.execute(_oldest(select(events), dropped, last))]


def drop(connection: Connection, digests: Mapping[int, str], listed: Collection[str], now: float) -> None:
    """`listed` are the finished orders that the books among these events name."""
    bounds = {"first": min(digests), "last": max(digests)}
    connection.execute(bulk.replace_bodies(connection.dialect.name), bulk.rows([*digests.items()]) | bounds)
    connection.execute(state.update().values(dropped=bounds["last"]))
    if listed:
        dated = facts.update().where(facts.c.key == bindparam("listed")).values(record=str(now))
        connection.execute(dated, [{"listed": _RETIRED + order} for order in listed])


def forget_events(connection: Connection, before: float) -> int:
    """Deletes some of the dropped events that came before this time, and says how many."""
    dropped, last = connection.execute(select(state.c.dropped)).scalar_one(), 0
    for row in connection.execute(_oldest(select(events.c.number, events.c.received_at), 0, dropped)).all():
        if row.received_at >= before:
            break
        last = row.number
    return connection.execute(events.delete().where(events.c.number <= last)).rowcount


def forget_finished(connection: Connection, before: float, now: float) -> set[str]:
    """Dates the finished orders that are new, and deletes those dated before this time. Gives their ids."""
    connection.execute(facts.update().where(_IS_RETIRED, facts.c.record == _UNDATED).values(record=str(now)))
    date = case((_IS_RETIRED, cast(facts.c.record, Double)))
    if old := connection.scalars(select(facts.c.key).where(date < before)).all():
        connection.execute(bulk.DELETE_RECORD, [{"gone": key} for key in old])
    return {key.removeprefix(_RETIRED) for key in old}


def _oldest(columns: Select[*tuple[Any, ...]], after: int, last: int) -> Select[*tuple[Any, ...]]:
    return columns.where(events.c.number.between(after + 1, last)).order_by(events.c.number).limit(_ROWS)
