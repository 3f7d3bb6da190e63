"""Statements that write many rows from one JSON array of arrays, the parameter `rows`.

New events wait while a version is committed, and a statement for each row would take several times as long.
"""

from functools import cache
from typing import Any

from sqlalchemy import JSON, ColumnElement, Executable, Text, bindparam, cast, column, func, select, true
from sqlalchemy.dialects import postgresql, sqlite

from millwise.journal.tables import events, facts


@cache
def settle_events(dialect: str) -> Executable:
    """Each row is an event's `number`, `version`, `repair_ms` and `set_aside`.

    The parameters `first` and `last` bound the numbers, so that the database never reads all the events.
    """
    given = _given(dialect, events.c.number, events.c.version, events.c.repair_ms, events.c.set_aside)
    number = given.pop("number")
    bounded = events.c.number.between(bindparam("first"), bindparam("last"))
    return events.update().where(events.c.number == number, bounded).values(given)


@cache
def put_records(dialect: str) -> Executable:
    """Each row is a record's `key`, `place` and `record`. One that exists keeps its place."""
    given = _given(dialect, facts.c.key, facts.c.place, facts.c.record)
    rows = select(*given.values()).where(true())  # without a WHERE, SQLite reads ON CONFLICT as a join's ON
    insert = (sqlite.insert(facts) if dialect == "sqlite" else postgresql.insert(facts)).from_select(
        list(given), rows
    )
    return insert.on_conflict_do_update(index_elements=["key"], set_={"record": insert.excluded.record})


def _given(dialect: str, *columns: Any) -> dict[str, ColumnElement[Any]]:
    text = bindparam("rows", type_=Text)
    each = func.json_each(text) if dialect == "sqlite" else func.json_array_elements(cast(text, JSON))
    row = each.table_valued(column("value", JSON)).c.value
    return {wanted.name: cast(row[n].as_string(), wanted.type) for n, wanted in enumerate(columns)}
