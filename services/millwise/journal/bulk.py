"""Statements that write many rows from one JSON array of arrays, the parameter `rows`.

New events wait while a version is committed, and a statement for each row would take several times as long.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import orjson
from sqlalchemy import JSON, ColumnElement, Executable, Text, bindparam, cast, column, func, select, true
from sqlalchemy.dialects import postgresql, sqlite

from millwise.journal.tables import events, facts

DELETE_RECORD = facts.delete().where(facts.c.key == bindparam("gone"))


def rows(given: Sequence[tuple[object, ...]]) -> dict[str, object]:
    return {"rows": orjson.dumps(given).decode()}


@cache
def settle_events(dialect: str) -> Executable:
    """Each row is an event's `number`, `version`, `repair_ms` and `set_aside`."""
    return _update_events(dialect, events.c.version, events.c.repair_ms, events.c.set_aside)


@cache
def replace_bodies(dialect: str) -> Executable:
    """Each row is an event's `number` and `body`."""
    return _update_events(dialect, events.c.body)


@cache
def put_records(dialect: str) -> Executable:
    """Each row is a record's `key`, `place` and `record`. One that exists keeps its place."""
    given = _given(dialect, facts.c.key, facts.c.place, facts.c.record)
    found = select(*given.values()).where(true())  # without a WHERE, SQLite reads ON CONFLICT as a join's ON
    insert = (sqlite.insert(facts) if dialect == "sqlite" else postgresql.insert(facts)).from_select(
        list(given), found
    )
    return insert.on_conflict_do_update(index_elements=["key"], set_={"record": insert.excluded.record})


def _update_events(dialect: str, *columns: Any) -> Executable:
    """The parameters `first` and `last` bound the numbers, so that the database never reads all events."""
    given = _given(dialect, events.c.number, *columns)
    number = given.pop("number")
    bounded = events.c.number.between(bindparam("first"), bindparam("last"))
    return events.update().where(events.c.number == number, bounded).values(given)


def _given(dialect: str, *columns: Any) -> dict[str, ColumnElement[Any]]:
    text = bindparam("rows", type_=Text)
    each = func.json_each(text) if dialect == "sqlite" else func.json_array_elements(cast(text, JSON))
    row = each.table_valued(column("value", JSON)).c.value
    return {wanted.name: cast(row[n].as_string(), wanted.type) for n, wanted in enumerate(columns)}
