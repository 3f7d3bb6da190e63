"""The lease beside a SQLite file. In the database itself, one long write would hold up its renewal.

Each service keeps a file locked, which names its process. It renews the lease by setting that file's time.
"""

import fcntl
import logging
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil
from sqlalchemy import Connection, Engine, select

from millwise.journal.lease import Holder, Lease
from millwise.journal.tables import state

_log = logging.getLogger(__name__)
_OWNER = select(state.c.owner)
_WRITE_LOCK_PATIENCE_S = 0.25


class SqliteLease(Lease):
    def __init__(self, engine: Engine, seconds: float, database: Path) -> None:
        super().__init__(engine, seconds)
        self._database = database
        self._own: IO[bytes] | None = None

    @contextmanager
    def exclude_unleased(self, connection: Connection) -> Iterator[bool]:
        with self._beside("lock").open("ab") as file:
            yield _locked(file, fcntl.LOCK_EX)

    def holder(self, connection: Connection, *, as_standby: bool) -> Holder | None:
        if (mark := connection.scalar(_OWNER)) is None:
            return None
        try:
            with self._beside(f"{mark}.lease").open("rb") as file:
                if _locked(file, fcntl.LOCK_SH):
                    return None
                if as_standby:
                    self._beside(f"{mark}.watched").touch()
                return Holder(mark, os.fstat(file.fileno()).st_mtime_ns, float(file.read().split()[0]), True)
        except FileNotFoundError:
            return None

    def is_over(self, holder: Holder, silent_s: float, *, as_standby: bool) -> bool:
        return as_standby and silent_s >= holder.seconds

    def evict(self, connection: Connection, holder: Holder) -> None:
        """Only the end of its process frees SQLite's write lock."""
        if not self._is_write_locked() or self.holder(connection, as_standby=False) != holder:
            return
        path = self._beside(f"{holder.mark}.lease")
        pid = int(path.read_bytes().split()[1])
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            # In another container the number may be another process's.
            if pid != os.getpid() and any(file.path == str(path) for file in process.open_files()):
                _log.warning("the active service is frozen in a write; killing its process %d", pid)
                process.kill()
                return
        raise OSError(
            f"the active service is frozen in a write, and cannot be killed here; end its process {pid}"
        )

    def seize(self, connection: Connection, holder: Holder | None) -> bool:
        if self.holder(connection, as_standby=False) not in (holder, None):
            return False
        self._forget_others(but=connection.scalar(_OWNER))
        if self._own is None or not self._beside(f"{self.mark}.lease").exists():
            self._own = self._beside(f"{self.mark}.lease").open("wb", buffering=0)
            fcntl.flock(self._own, fcntl.LOCK_EX)
            self._own.write(f"{self.seconds} {os.getpid()}\n".encode())
        connection.execute(state.update().values(owner=self.mark))
        return True

    def fence(self, connection: Connection) -> bool:
        return bool(connection.scalar(_OWNER) == self.mark)

    def renew(self, valid_until: float) -> bool:
        assert self._own is not None
        os.utime(self._own.fileno(), ns=(now := time.time_ns(), now))
        self.watched = self.watched or self._beside(f"{self.mark}.watched").exists()
        # After a late renewal, a standby that missed it may be about to commit its claim.
        if self.watched and time.monotonic() >= valid_until and self._is_write_locked():
            raise OSError("the lease has run out, and the database is locked")
        with self._engine.connect() as connection:
            return self.fence(connection)

    def close(self) -> None:
        if self._own:
            self._own.close()
            for suffix in ("lease", "watched"):
                self._beside(f"{self.mark}.{suffix}").unlink(missing_ok=True)

    def _forget_others(self, but: str | None) -> None:
        """Removes what killed services have left. The last owner's file stays, since this claim may fail."""
        for path in self._database.parent.iterdir():
            name, _, mark = path.stem.rpartition(".")
            if name == self._database.name and path.suffix in (".lease", ".watched") and mark != but:
                path.unlink(missing_ok=True)

    def _is_write_locked(self) -> bool:
        with closing(sqlite3.connect(self._database, _WRITE_LOCK_PATIENCE_S, isolation_level=None)) as probe:
            try:
                probe.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                return True
        return False

    def _beside(self, suffix: str) -> Path:
        return self._database.with_name(f"{self._database.name}.{suffix}")


def _locked(file: IO[bytes], how: int) -> bool:
    try:
        fcntl.flock(file, how | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
