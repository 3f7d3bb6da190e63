"""Connections to SQLite or PostgreSQL, and what their failures mean."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, Select, Table, create_engine, event, inspect, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from millwise.plant.errors import Fault, InputError

_FILE_NAME = "journal.db"
_NOTICE_A_DEAD_SERVER = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}


class StoreError(RuntimeError):
    """The database cannot be reached or written. A write that ends so may still have been committed."""


class StateTakenError(RuntimeError):
    """The state belongs to another service."""


def database_url(state: str | Path, given: str | None = None) -> URL:
    """The given URL, or else that of the SQLite file in the state folder. No error repeats the URL."""
    if not given:
        return file_url(Path(state) / _FILE_NAME)
    try:
        url = make_url(given.strip())
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg", query={**_NOTICE_A_DEAD_SERVER, **url.query})
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return file_url(Path(str(url.database)))
    forms = "postgresql://USER:PASSWORD@HOST/NAME (write an @ in the password as %40) or sqlite:///FILE"
    raise InputError(Fault(f"must be {forms}", "--database"))


def file_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path.resolve()))


def sqlite_file(url: URL) -> Path | None:
    return Path(str(url.database)) if url.drivername == "sqlite" else None


def describe(url: URL) -> str:
    """Where the state is, without any secret."""
    return str(sqlite_file(url) or "the PostgreSQL database")


def engine_for(url: URL) -> Engine:
    """Each transaction reads one moment of the database, and a commit has reached the disk."""
    if not sqlite_file(url):
        return create_engine(url, isolation_level="REPEATABLE READ", pool_pre_ping=True, hide_parameters=True)
    engine = create_engine(url, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # the driver's own transactions leave out reads and DDL
        for setting in (
            "journal_mode=WAL",
            "synchronous=FULL",
            "fullfsync=ON",
            "journal_size_limit=16777216",
        ):
            connection.execute(f"PRAGMA {setting}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    return engine


@contextmanager
def store_errors() -> Iterator[None]:
    """Restates a failure in the driver's first line, which holds no password and no user's data."""
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise StoreError(str(cause).strip().partition("\n")[0] or type(cause).__name__) from None


def stored_format(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def select_stored(connection: Connection, table: Table) -> Select[*tuple[Any, ...]]:
    """The columns that the state has. Only a claim migrates it, so a reader may meet an earlier format."""
    stored = {column["name"] for column in inspect(connection).get_columns(table.name)}
    return select(*(column for column in table.columns if column.name in stored))


def migrate(connection: Connection, to_format: str | None = None) -> None:
    """Makes the tables, or brings them up to a format, by default the present one, in the transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, to_format or "head")
    except CommandError:
        raise InputError(Fault("the stored state was written by a newer Millwise")) from None
