"""The right to write to a state. One process has it at a time, and loses it when it dies."""

import fcntl
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from sqlalchemy import Connection, Engine, select, text
from sqlalchemy.exc import SQLAlchemyError

from millwise.journal import tables
from millwise.journal.database import (
    StateTakenError,
    StoreError,
    describe,
    migrate,
    sqlite_file,
    store_errors,
)

_PATIENCE_S = 3.0  # a process that was killed a moment ago may still be letting go
_ADVISORY_LOCK = text("SELECT pg_try_advisory_lock(hashtext('millwise'), hashtext(current_schema()))")
_NOTICE_A_DEAD_CLIENT = text(
    "SELECT set_config('tcp_keepalives_idle', '5', false), set_config('tcp_keepalives_interval', '2', false),"
    " set_config('tcp_keepalives_count', '3', false), set_config('tcp_user_timeout', '10000', false)"
)


class Claim:
    """Use it from one thread at a time.

    With PostgreSQL every write goes through the session that holds the lock. So a service that has lost
    the lock cannot write, and once it has the lock again the fate of its last commit is decided.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._mark = engine, secrets.token_hex(8)
        self._file = sqlite_file(engine.url)
        self._lock_file: IO[bytes] | None = None
        self._connection: Connection | None = None

    def take(self) -> None:
        """Claims the state and migrates it. Raises `StateTakenError` if another service has it."""
        with self._dropped_on_failure():
            if not (_patiently(self._lock_the_file) and _patiently(self._connect)):
                raise StateTakenError(f"another service is using {describe(self._engine.url)}")
        with self.transaction() as connection:
            migrate(connection)
            connection.execute(tables.state.update().values(owner=self._mark))

    def release(self) -> None:
        self._drop()
        if self._lock_file:
            self._lock_file.close()
            self._lock_file = None

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Connects again after a failure. Raises `StoreError`, or `StateTakenError` if that is for good."""
        with self._dropped_on_failure():
            connection = self._connection or self._reconnect()
            with connection.begin():
                yield connection

    def _reconnect(self) -> Connection:
        self._connect()
        if self._connection is None:
            raise StoreError("another session holds the database's lock")
        with self._connection.begin():
            owner = self._connection.scalar(select(tables.state.c.owner))
        if owner != self._mark:
            self._drop()
            raise StateTakenError(f"{describe(self._engine.url)} was taken over or replaced meanwhile")
        return self._connection

    def _lock_the_file(self) -> bool:
        if self._file and not self._lock_file:
            self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock_file = self._file.with_name(f"{self._file.name}.lock").open("ab")
            try:
                fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock_file.close()
                return False
            self._lock_file = lock_file
        return True

    def _connect(self) -> bool:
        self._connection = connection = self._engine.connect()
        if not self._file:
            with connection.begin():
                connection.execute(_NOTICE_A_DEAD_CLIENT)
                locked = connection.scalar(_ADVISORY_LOCK)
            if not locked:
                self._drop()
        return self._connection is not None

    @contextmanager
    def _dropped_on_failure(self) -> Iterator[None]:
        try:
            with store_errors():
                yield
        except StoreError:
            self._drop()
            raise

    def _drop(self) -> None:
        """Ends the session itself: back in the pool it would keep the lock."""
        connection, self._connection = self._connection, None
        if connection:
            with suppress(SQLAlchemyError):
                connection.invalidate()
                connection.close()


def _patiently(attempt: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE_S
    while not attempt():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True
