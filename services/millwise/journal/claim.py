"""The right to write to a state. One service has it at a time, and none that has lost it regains it."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, Engine

from millwise.journal.database import (
    StateTakenError,
    StoreError,
    describe,
    discard,
    sqlite_file,
    store_errors,
    writer,
)
from millwise.journal.formats import check_suitable, has_lease, migrate
from millwise.journal.lease import LEASE_S, Holder, Lease
from millwise.journal.lease.postgres import PostgresLease
from millwise.journal.lease.sqlite import SqliteLease

_PATIENCE_S = 3.0  # a process that was killed a moment ago may still be letting go
_RENEWALS_PER_LEASE = 10


class Claim:
    """Use it from one thread at a time. Any thread may read its attributes.

    Every transaction first locks the state and checks its owner. So a service that was replaced cannot write,
    and after a failure the next transaction waits until the fate of the last commit is decided.
    """

    def __init__(self, engine: Engine, lease_s: float = LEASE_S) -> None:
        self.lost: str | None = None
        """Why the state is no longer this service's."""
        self.look_every_s = min(0.1, lease_s / 30)
        self.needed_until = math.inf
        """On the monotonic clock. Beyond it nothing is renewed, so that a service that hangs is replaced."""
        self._engine, self._file = engine, sqlite_file(engine.url)
        self._lease: Lease = (
            SqliteLease(engine, lease_s, self._file) if self._file else PostgresLease(engine, lease_s)
        )
        self._connection: Connection | None = None
        self._has_lease, self._valid_until = False, 0.0
        self._seen: tuple[Holder, float] | None = None
        self._renewing: threading.Thread | None = None
        self._released = threading.Event()

    @property
    def has_lapsed(self) -> bool:
        """Whether the last renewal has failed, or is too old to rule out that another service is active."""
        return self._renewing is not None and time.monotonic() > self._valid_until

    @property
    def is_contested(self) -> bool:
        """Whether there is a standby, as far as this service knows."""
        return self._lease.watched

    def take(self) -> None:
        """Claims the state and migrates it. Raises `StateTakenError` if another service has it."""
        deadline, first = time.monotonic() + _PATIENCE_S, None
        while not self.attempt():
            first = first or self._seen
            may_run_out = first is not None and self._seen is first and not self._file
            if time.monotonic() > deadline and not may_run_out:
                raise StateTakenError(f"another service is using {describe(self._engine.url)}")
            time.sleep(self.look_every_s)

    def attempt(self, *, as_standby: bool = False) -> bool:
        """Claims the state if it is free, or if its owner has been silent since an earlier attempt."""
        if self._renewing:
            return True
        with self._dropped_on_failure():
            if self._file:
                self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self._has_lease:
                with self._engine.connect() as connection:
                    check_suitable(connection)
                    self._has_lease = has_lease(connection)
            began = time.monotonic()
            if not (self._take_over(as_standby) if self._has_lease else self._take_unleased()):
                return False
        self._valid_until, self._lease.watched = began + self._lease.seconds, as_standby
        self._renewing = threading.Thread(target=self._keep_renewing, name="lease", daemon=True)
        self._renewing.start()
        return True

    def release(self) -> None:
        self._drop()
        self._released.set()
        if self._renewing:
            self._renewing.join(self._lease.seconds)  # a database that is cut off may never answer
        else:
            self._lease.close()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Connects again after a failure. Raises `StoreError`, or `StateTakenError` if that is for good."""
        if self.lost:
            raise StateTakenError(self.lost)
        with self._dropped_on_failure(), self._writing() as connection:
            if not self._lease.fence(connection):
                raise StateTakenError(self._note_loss())
            yield connection

    def _take_unleased(self) -> bool:
        """Of an empty state, or one of a format before the lease. Its release refuses the migrated state."""
        with self._writing() as connection, self._lease.exclude_unleased(connection) as alone:
            if not alone or has_lease(connection):
                return False
            migrate(connection)
            return self._lease.seize(connection, None)

    def _take_over(self, as_standby: bool) -> bool:
        # While the database is away the owner cannot renew, so a failed look starts the count afresh.
        asked, seen, self._seen = time.monotonic(), self._seen, None
        with self._engine.connect() as connection:
            if holder := self._lease.holder(connection, as_standby=as_standby):
                is_silent = seen and (seen[0].mark, seen[0].beat) == (holder.mark, holder.beat)
                self._seen = seen if seen and is_silent else (holder, time.monotonic())
                if not self._lease.is_over(holder, max(0.0, asked - self._seen[1]), as_standby=as_standby):
                    return False
                self._lease.evict(connection, holder)
        with self._writing() as connection:
            if taken := self._lease.seize(connection, holder):
                migrate(connection)
            return taken

    def _keep_renewing(self) -> None:
        lease = self._lease
        while not self.lost:
            if (began := time.monotonic()) < self.needed_until:
                self._valid_until = began + lease.seconds if self._renewed() else 0.0
            if self._released.wait(lease.seconds / _RENEWALS_PER_LEASE):
                break
        with suppress(OSError):
            lease.close()

    def _renewed(self) -> bool:
        with suppress(StoreError), store_errors():
            if self._lease.renew(self._valid_until):
                return True
            self._note_loss()
        return False

    def _note_loss(self) -> str:
        self.lost = f"{describe(self._engine.url)} was taken over or replaced meanwhile"
        return self.lost

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        self._connection = self._connection or writer(self._engine)
        with self._connection.begin():
            yield self._connection

    @contextmanager
    def _dropped_on_failure(self) -> Iterator[None]:
        try:
            with store_errors():
                yield
        except StoreError:
            self._drop()
            self._has_lease = False  # the state may have been removed
            raise

    def _drop(self) -> None:
        discard(self._connection)
        self._connection = None
