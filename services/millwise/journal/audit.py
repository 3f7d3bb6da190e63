"""An event as `audit --json` prints it, and as an archive keeps it."""

import gzip
import hashlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import orjson

from millwise.journal.effect_column import effect_document
from millwise.journal.rows import EventRow


def audit_line(row: EventRow, retracted_by: str | None) -> bytes:
    outcome = {name: getattr(row, name) for name in ("previous_version", "version", "repair_ms", "set_aside")}
    outcome |= {**effect_document(row.effect), "retracted_by": retracted_by}
    arrival = {"received_at": datetime.fromtimestamp(row.received_at, UTC), "sender": row.sender}
    return orjson.dumps({**arrival, "event": orjson.loads(row.body), **outcome})


def archive(folder: Path, rows: Sequence[EventRow], retracted: Mapping[str, str]) -> None:
    """Returns once they are on disk. The file is named for its events, so a repeat overwrites only itself."""
    events = hashlib.sha256(orjson.dumps([(row.id, row.received_at) for row in rows])).hexdigest()[:8]
    day = datetime.fromtimestamp(rows[0].received_at, UTC).date()
    lines = b"".join(audit_line(row, retracted.get(row.id)) + b"\n" for row in rows)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as drafts:
        with Path(drafts, "draft").open("wb") as file:
            file.write(gzip.compress(lines, 6))
            file.flush()
            os.fsync(file.fileno())
        os.replace(file.name, folder / f"{day}-{rows[0].number:012}-{events}.jsonl.gz")
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
