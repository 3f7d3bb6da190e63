"""The lease in PostgreSQL: a row that a session of its own renews, however long a write takes.

The owner's sessions also share an advisory lock, named for its mark. When that is gone, the owner has
probably died, and nobody waits for the whole lease. Behind a pooler the lock may outlive its owner, and then
only the row counts.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, TextClause, text
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from millwise.journal.database import discard
from millwise.journal.lease import Holder, Lease
from millwise.journal.tables import lease, state

_KEY = "hashtext('millwise.lease'), hashtext({})"
_OURS = _KEY.format(":mark")
_SESSIONS_OF = """pg_locks WHERE locktype = 'advisory' AND objsubid = 2
    AND classid = hashtext('millwise.lease')::oid AND objid = hashtext({})::oid"""
# Every setting is local to its transaction, so that it holds behind any pooler.
_SETTINGS = """set_config('idle_in_transaction_session_timeout', '15s', true),
    set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true)"""

_UNLEASED = text(
    f"SELECT pg_try_advisory_xact_lock(hashtext('millwise'), hashtext(current_schema())), {_SETTINGS}"
)
_HOLDER = text(
    f"SELECT owner, beat, seconds, EXISTS (SELECT FROM {_SESSIONS_OF.format('owner')}), watched FROM lease"
)
_NOTE_STANDBY = text("UPDATE lease SET watched = true")
_EVICT = text(
    f"SELECT pg_terminate_backend(pid) FROM {_SESSIONS_OF.format(':mark')} AND pid <> pg_backend_pid()"
)
_BEGIN_SEIZING = text(f"SELECT set_config('lock_timeout', '1s', true), {_SETTINGS}")
_PRESENT = text(f"SELECT pg_advisory_lock_shared({_OURS})")
_FENCE = text(
    f"SELECT pg_advisory_xact_lock_shared({_OURS}), {_SETTINGS} FROM state WHERE owner = :mark FOR UPDATE"
)
_RENEW = text(
    f"""UPDATE lease SET beat = beat + 1 WHERE owner = :mark
    RETURNING watched, pg_advisory_lock_shared({_OURS}), set_config('synchronous_commit', 'off', true)"""
)
_GIVE_UP = text("UPDATE lease SET owner = NULL WHERE owner = :mark")
_RECONNECTING_SHARE = 0.25
"""A standby leaves an owner that has lost its sessions this part of the lease to connect again."""


class PostgresLease(Lease):
    _session: Connection | None = None

    @contextmanager
    def exclude_unleased(self, connection: Connection) -> Iterator[bool]:
        yield connection.execute(_UNLEASED).scalar_one()

    def holder(self, connection: Connection, *, as_standby: bool) -> Holder | None:
        *columns, watched = connection.execute(_HOLDER).one()
        if columns[0] is None:
            return None
        if as_standby and not watched:
            self._alone(_NOTE_STANDBY)
        return Holder(*columns)

    def is_over(self, holder: Holder, silent_s: float, *, as_standby: bool) -> bool:
        return silent_s >= holder.seconds * (1.0 if holder.connected else _RECONNECTING_SHARE * as_standby)

    def evict(self, connection: Connection, holder: Holder) -> None:
        # Only another role's sessions cannot be ended. Their transactions time out.
        with suppress(DBAPIError), connection.begin_nested():
            connection.execute(_EVICT, {"mark": holder.mark})

    def seize(self, connection: Connection, holder: Holder | None) -> bool:
        connection.execute(_BEGIN_SEIZING)
        connection.execute(state.select().with_only_columns(state.c.id).with_for_update())
        unchanged = (
            (lease.c.owner == holder.mark, lease.c.beat == holder.beat)
            if holder
            else (lease.c.owner.is_(None),)
        )
        ours = lease.update().where(*unchanged).values(owner=self.mark, seconds=self.seconds, watched=False)
        if not connection.execute(ours).rowcount:
            return False
        connection.execute(state.update().values(owner=self.mark))
        connection.execute(_PRESENT, {"mark": self.mark})
        return True

    def fence(self, connection: Connection) -> bool:
        return connection.execute(_FENCE, {"mark": self.mark}).first() is not None

    def renew(self, valid_until: float) -> bool:
        watched = self._alone(_RENEW)
        self.watched |= bool(watched)
        return watched is not None

    def close(self) -> None:
        if self._session:
            with suppress(SQLAlchemyError):
                self._alone(_GIVE_UP)
        self._drop_session()

    def _alone(self, statement: TextClause) -> bool | None:
        """Outside any transaction, which a frozen service would leave open. Gives the first column."""
        try:
            if self._session is None:
                self._session = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
            result = self._session.execute(statement, {"mark": self.mark})
            return result.scalar() if result.returns_rows else None
        except SQLAlchemyError:
            self._drop_session()
            raise

    def _drop_session(self) -> None:
        discard(self._session)
        self._session = None
