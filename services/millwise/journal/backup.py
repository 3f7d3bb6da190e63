"""A backup is a SQLite file of the journal's tables, whichever database they came from or go to."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from sqlalchemy import URL, Connection, Engine

from millwise.journal import tables
from millwise.journal.claim import Claim
from millwise.journal.database import (
    StoreError,
    describe,
    engine_for,
    file_url,
    sqlite_file,
    store_errors,
)
from millwise.journal.formats import migrate, select_stored, stored_format
from millwise.journal.history import newest_version, read_chain
from millwise.plant.errors import Fault, InputError

_ROWS_AT_ONCE = 200


@contextmanager
def existing_state(url: URL) -> Iterator[Engine]:
    """For reading. Raises `InputError`, and creates nothing, where there is no state."""
    file = sqlite_file(url)
    with _engine(url) as engine:
        if not ((file is None or file.is_file()) and _holds_a_state(engine)):
            raise InputError(Fault(f"there is no Millwise state in {describe(url)}"))
        yield engine


def back_up(url: URL, path: Path) -> int:
    """Copies one moment of the state, even while a service runs on it. Returns its newest version.

    The copy has the state's own format, so that the release which wrote the state can restore it.
    """
    if path.exists():
        raise InputError(Fault("exists already; a backup overwrites nothing", file=str(path)))
    if not path.parent.is_dir():
        raise InputError(Fault(f"there is no folder {path.parent}", file=str(path)))
    with _draft(url, path.parent) as (draft, version):
        os.replace(draft, path)
    return version


def back_up_to_stream(url: URL, stream: BinaryIO) -> int:
    """As `back_up`. Nothing is written before the copy is complete."""
    with _draft(url, None) as (draft, version), draft.open("rb") as file:
        shutil.copyfileobj(file, stream)
        stream.flush()
    return version


def restore(path: Path, url: URL) -> int:
    """Fills an empty state from a backup, all or nothing. Returns its newest version."""
    with path.open("rb") as file:
        return restore_from_stream(file, str(path), url)


def restore_from_stream(stream: BinaryIO, name: str, url: URL) -> int:
    with ExitStack() as stack:
        # An older format is migrated in a copy, so that the backup itself stays as it is.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy")
        with copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        source = _checked_backup(stack, copy, name)
        claim = Claim(stack.enter_context(_engine(url)))
        stack.callback(claim.release)
        claim.take()
        with claim.transaction() as target:
            if newest_version(target):
                raise InputError(Fault(f"{describe(url)} holds a state already; restore into an empty one"))
            return _copy(source, target)


@contextmanager
def _draft(url: URL, parent: Path | None) -> Iterator[tuple[Path, int]]:
    with existing_state(url) as engine, tempfile.TemporaryDirectory(dir=parent) as folder:
        draft = Path(folder, "draft")
        with store_errors(), _engine(file_url(draft)) as to, engine.connect() as source, to.begin() as target:
            migrate(target, stored_format(source))
            version = _copy(source, target)
        draft.chmod(0o600)
        yield draft, version


def _holds_a_state(engine: Engine) -> bool:
    with store_errors(), engine.connect() as connection:
        return stored_format(connection) is not None


def _checked_backup(stack: ExitStack, copy: Path, name: str) -> Connection:
    try:
        with store_errors():
            source = stack.enter_context(stack.enter_context(_engine(file_url(copy))).connect())
            migrate(source)
            sound = source.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
            if sound and read_chain(source, newest_version(source)):
                return source
    except StoreError:
        pass
    raise InputError(Fault("is not a Millwise backup with a plan, or is damaged", file=name))


def _copy(source: Connection, target: Connection) -> int:
    for table in (tables.state, tables.events, tables.facts, tables.versions):
        target.execute(table.delete())
        rows = source.execute(select_stored(source, table).execution_options(yield_per=_ROWS_AT_ONCE))
        for part in rows.mappings().partitions():
            target.execute(table.insert(), [dict(row) for row in part])
    target.execute(tables.state.update().values(owner=None))
    return newest_version(target)


@contextmanager
def _engine(url: URL) -> Iterator[Engine]:
    engine = engine_for(url)
    try:
        yield engine
    finally:
        engine.dispose()
