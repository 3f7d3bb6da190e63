"""What goes into the journal and comes out of it."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from millwise.plant.cost import Kpis
from millwise.plant.events import Effect
from millwise.plant.plan import Cause, Plan

ADOPTION = "plan_adopted"
"""The kind under which an adoption stands in the journal."""
RETRACTION = "retract"
_DIGEST = "#"


class EventRow(NamedTuple):
    """An accepted event or an adoption: who sent what, and which version followed."""

    number: int
    id: str
    kind: str
    body: str
    """JSON or, beyond the journal's horizon, its `digest`."""
    now: float
    sender: str
    received_at: float
    """Unix time."""
    previous_version: int
    version: int | None = None
    repair_ms: float | None = None
    set_aside: str | None = None
    effect: Effect = Effect()
    """As it was judged when it came."""

    @property
    def is_dropped(self) -> bool:
        return self.body.startswith(_DIGEST)

    @property
    def retracts(self) -> str | None:
        """The id of the event that it takes back."""
        return orjson.loads(self.body)["event"] if self.kind == RETRACTION and not self.is_dropped else None

    def says(self, document: Mapping[str, Any]) -> bool:
        """Whether it is the event with this content."""
        return bool(digest(document) == self.body if self.is_dropped else orjson.loads(self.body) == document)


def digest(document: Mapping[str, Any]) -> str:
    """Part of the stored format."""
    return _DIGEST + hashlib.sha256(orjson.dumps(document, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


class Summary(NamedTuple):
    """A version without its schedules."""

    version: int
    published_at: float
    """Unix time."""
    now: float
    cause: Cause
    kpis: Kpis
    moved_orders: int
    unplanned_orders: int

    @classmethod
    def of(cls, plan: Plan, published_at: float) -> "Summary":
        counts = plan.moved_orders, len(plan.unplanned)
        return cls(plan.version, published_at, plan.now, plan.cause, plan.kpis, *counts)


class VersionRow(NamedTuple):
    """A version, packed."""

    version: int
    published_at: float
    whole: bool
    summary: bytes
    changes: bytes
    body: bytes
    format: int = 2
    """The stored format that wrote `changes` and `body`."""


class Publication(NamedTuple):
    """All that is stored with a version, in one transaction."""

    row: VersionRow
    records: Mapping[str, str | None]
    """The facts that changed, as JSON; `None` deletes a key."""
    settled: Sequence[EventRow] = ()
    """The stored events that it is the first to reflect, with their outcomes."""
    adopted: Sequence[EventRow] = ()
    """Events that are stored only together with it."""
    plant: Mapping[str, Any] | None = None
    """A new plant. Then `records` are all the facts there are."""


class Stored(NamedTuple):
    """All that a restart needs."""

    plant: dict[str, Any]
    records: dict[str, Any]
    plan: Plan
    summary: Summary
    pending: list[EventRow]
    last_number: int
