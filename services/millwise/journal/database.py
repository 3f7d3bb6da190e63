"""Connections to SQLite or PostgreSQL, and what their failures mean."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from millwise.plant.errors import Fault, InputError

_FILE_NAME = "journal.db"
_SEVERAL_HOSTS = re.compile(
    r"(?P<before>postgres[^:]*://([^@/]*@)?)(?P<hosts>[^@/?]*,[^@/?]*)(?P<after>([/?].*)?)"
)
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
        url = _with_several_hosts(given.strip()) or make_url(given.strip())
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg", query={**_NOTICE_A_DEAD_SERVER, **url.query})
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return file_url(Path(str(url.database)))
    forms = "postgresql://USER:PASSWORD@HOST/NAME (write an @ in the password as %40) or sqlite:///FILE"
    raise InputError(Fault(f"must be {forms}", "--database"))


def _with_several_hosts(given: str) -> URL | None:
    """libpq's `HOST:PORT,HOST:PORT`. Unless it says otherwise, only the server that takes writes will do."""
    if not (found := _SEVERAL_HOSTS.fullmatch(given)):
        return None
    url = make_url(f"{found['before']}host{found['after']}")
    servers = [make_url(f"postgresql://{server}") for server in found["hosts"].split(",")]
    hosts, ports = (
        (unquote(each.host or "") for each in servers),
        (str(each.port or 5432) for each in servers),
    )
    query = {
        "target_session_attrs": "read-write",
        **url.query,
        "host": ",".join(hosts),
        "port": ",".join(ports),
    }
    return URL.create(url.drivername, url.username, url.password, database=url.database, query=query)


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
        # A pooler may give each transaction another session, which lacks what was prepared in the last.
        arguments = {"client_encoding": "utf8", "prepare_threshold": None}
        return create_engine(
            url,
            isolation_level="REPEATABLE READ",
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args=arguments,
        )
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
        connection.exec_driver_sql(
            "BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN"
        )

    return engine


def writer(engine: Engine) -> Connection:
    """A transaction of this connection that has waited for a lock sees what the lock's holder committed."""
    if sqlite_file(engine.url):
        return engine.connect().execution_options(writes=True)
    return engine.connect().execution_options(isolation_level="READ COMMITTED")


def discard(connection: Connection | None) -> None:
    """Ends the session itself: back in the pool it would keep its locks."""
    if connection:
        with suppress(SQLAlchemyError):
            connection.invalidate()
            connection.close()


@contextmanager
def store_errors() -> Iterator[None]:
    """Restates a failure in the driver's first line, which holds no password and no user's data."""
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise StoreError(str(cause).strip().partition("\n")[0] or type(cause).__name__) from None
