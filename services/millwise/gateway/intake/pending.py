"""An accepted event on its way into the plan, and what its sender is told."""

import asyncio
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson

from millwise.coordination.effects import minutes_of
from millwise.coordination.facts import Accepted
from millwise.journal.effect_column import effect_document
from millwise.journal.rows import EventRow
from millwise.plant.events import Effect, Event, read_event
from millwise.plant.plant import Plant
from millwise.plant.timeline import localise


class Receipt(NamedTuple):
    event_id: str
    duplicate: bool
    previous_version: int
    """The version in force when the event first arrived."""
    version: int | None
    """The first that reflects it; `None` while there is none."""
    repair_ms: float | None
    set_aside: str | None
    """Why it could not be planned, if so."""
    effect: Effect

    @classmethod
    def of(cls, row: EventRow, *, duplicate: bool) -> "Receipt":
        outcome = row.version, row.repair_ms, row.set_aside, row.effect
        return cls(row.id, duplicate, row.previous_version, *outcome)

    def document(self) -> dict[str, Any]:
        """With the fields of the contract's receipt."""
        fields = self._asdict()
        return effect_document(fields.pop("effect")) | fields


@dataclass
class PendingEvent:
    row: EventRow
    accepted: Accepted
    arrived: float
    """On the monotonic clock."""
    settled: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when `row` holds the outcome."""

    @classmethod
    def from_journal(cls, row: EventRow) -> "PendingEvent":
        waited_s = max(0.0, time.time() - row.received_at)
        accepted = Accepted(read_event(orjson.loads(row.body)), row.now, row.effect)
        return cls(row, accepted, time.monotonic() - waited_s)

    def outcome(self, version: int, set_aside: str | None) -> EventRow:
        """Its row, if this version were published at this moment."""
        repair_ms = round(1000 * (time.monotonic() - self.arrived), 1)
        reason = set_aside and "".join(char if char.isprintable() else " " for char in set_aside[:2000])
        return self.row._replace(version=version, repair_ms=repair_ms, set_aside=reason)


def row_of(record: PendingEvent | EventRow) -> EventRow:
    return record.row if isinstance(record, PendingEvent) else record


def content(plant: Plant, event: Event) -> dict[str, Any]:
    """The event as it is stored and compared: times are in UTC, so that their spelling does not matter."""
    document = event.model_dump(exclude_none=True)
    for name, value in document.items():
        if isinstance(value, datetime):
            minutes_of(plant, value, name)
            document[name] = localise(value, plant.timeline.zone).astimezone(UTC).isoformat()
    return document
