"""The format of a stored state, its migration, and whether a database can hold one at all."""

from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import Connection, Select, Table, func, inspect, select

from millwise.journal import tables
from millwise.plant.errors import Fault, InputError

FORMATS = ("1", "2", "3")
_WITHOUT_LEASE = (None, "1", "2")
_FORMAT_TABLE = "alembic_version"
_NEWER = Fault("the stored state was written by a newer Millwise")


def stored_format(connection: Connection) -> str | None:
    """`None` where there is no state. Other programs keep their own formats in a table of the same name."""
    ours = (tables.state.name, tables.facts.name, tables.versions.name)
    if not all(map(inspect(connection).has_table, ours)):
        return None
    return MigrationContext.configure(connection).get_current_revision()


def has_lease(connection: Connection) -> bool:
    if (found := stored_format(connection)) not in (None, *FORMATS):
        raise InputError(_NEWER)
    return found not in _WITHOUT_LEASE


def check_suitable(connection: Connection) -> None:
    """Raises `InputError`, with the cause, for a database in which a state cannot be kept."""
    if connection.dialect.name == "postgresql":
        if (encoding := connection.scalar(select(func.current_setting("server_encoding")))) != "UTF8":
            remedy = "make one with `CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0`"
            moving = "`millwise backup` and `restore` move a state there"
            raise _unsuitable(
                f"has the encoding {encoding}, which cannot hold every name; {remedy}. {moving}"
            )
        if _schema(connection) is None:
            path = connection.scalar(select(func.current_setting("search_path")))
            raise _unsuitable(f"has no schema of the search path ({path}) that this user may use; create it")
    names = {_FORMAT_TABLE, *tables.metadata.tables}
    taken = names.intersection(inspect(connection).get_table_names(_schema(connection)))
    if taken and stored_format(connection) is None:
        found = ", ".join(sorted(taken))
        raise _unsuitable(
            f"holds another program's tables ({found}); give Millwise a database or schema of its own"
        )


def select_stored(connection: Connection, table: Table) -> Select[*tuple[Any, ...]]:
    """The columns that the state has. Only a claim migrates it, so a reader may meet an earlier format."""
    stored = {column["name"] for column in inspect(connection).get_columns(table.name)}
    return select(*(column for column in table.columns if column.name in stored))


def migrate(connection: Connection, to_format: str | None = None) -> None:
    """Makes the tables, or brings them up to a format, by default the present one, in the transaction."""
    found, wanted = stored_format(connection), to_format or FORMATS[-1]
    if found == wanted:
        return
    # A new state must not take up the table of a program that is further along the search path.
    config = Config(attributes={"connection": connection, "schema": None if found else _schema(connection)})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, wanted)
    except CommandError:
        raise InputError(_NEWER) from None


def _schema(connection: Connection) -> str | None:
    """That in which new tables are made."""
    return (
        connection.scalar(select(func.current_schema())) if connection.dialect.name == "postgresql" else None
    )


def _unsuitable(problem: str) -> InputError:
    return InputError(Fault(f"the database {problem}", "--database"))
