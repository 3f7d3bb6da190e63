"""The situation in force and the events behind it. Nothing changes here before the journal has it."""

import asyncio
import logging
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress

from millwise.coordination.facts import Situation
from millwise.gateway.intake.pending import PendingEvent
from millwise.gateway.observer import Observer
from millwise.gateway.refusals import OvertakenError, UnavailableError
from millwise.gateway.replica import STANDING_BY, Replica
from millwise.gateway.store_thread import StoreThread
from millwise.gateway.tasks import until_one_ends
from millwise.journal.packing import Chain, Packed, pack
from millwise.journal.rows import EventRow, Stored, Summary
from millwise.journal.store import Store
from millwise.plant.errors import Fault
from millwise.plant.events import BookReplaced, Event, Resequence, Retract
from millwise.plant.plan import Change, Plan
from millwise.runtime.delta.situations import NextVersion, is_large

_log = logging.getLogger(__name__)
SLOW_TO_JUDGE = (BookReplaced, Resequence, Retract)
"""These events may touch every order."""


class PlanStore:
    def __init__(self, store: Store, observer: Observer, *, standby: bool = False) -> None:
        self.situation: Situation | None = None
        self.backlog: list[PendingEvent] = []
        """The stored events that the situation does not reflect, the oldest first."""
        self.unanswered: dict[str, PendingEvent] = {}
        """By id: the backlog, and those whose outcome is just being noted."""
        self.last_number = 0
        self.has_backlog = asyncio.Event()
        self.next_version = asyncio.Event()
        """Set and replaced at each publication, and when the service becomes active or ceases to be."""
        self.recent: deque[tuple[Summary, tuple[Change, ...]]] = deque(maxlen=64)
        self.recent_plans: deque[Plan] = deque(maxlen=4)
        self.gate = asyncio.Lock()
        """Held from an event's admission until it is stored, so that no version slips in unaware of it."""
        self.thread = StoreThread(store)
        self.replica = Replica(store.claim, self._wake_readers, STANDING_BY if standby else None)
        self._last_slow_number = 0
        self._store, self._observer, self._chain = store, observer, Chain()

    @property
    def stuck(self) -> str | None:
        return self.thread.stuck

    @property
    def fault(self) -> str | None:
        return self.thread.stuck or self.thread.doubt

    @property
    def current(self) -> Situation:
        """For a caller, who must not be answered from a plan that another service may have replaced."""
        if absence := self.replica.absence:
            raise UnavailableError(Fault(absence))
        return self.latest

    @property
    def latest(self) -> Situation:
        if self.situation is None:
            raise UnavailableError(Fault("the service is starting and has no plan yet"))
        return self.situation

    @property
    def settled_number(self) -> int:
        return self.last_number - len(self.backlog)

    @property
    def has_pending_slow_event(self) -> bool:
        return self._last_slow_number > self.settled_number

    async def open(self) -> Stored | None:
        stored = await self.thread.run(self._store.open)
        if stored:
            self._take_in([PendingEvent.from_journal(row) for row in stored.pending])
            self.last_number = stored.last_number
        return stored

    def put_in_force(self, situation: Situation, summary: Summary) -> None:
        self.situation = situation
        self.recent.append((summary, situation.plan.changes))
        self.recent_plans.append(situation.plan)
        self._wake_readers()

    async def settled(self, pending: PendingEvent) -> None:
        """Raises `UnavailableError` if the service ceases to be active first."""

        async def absent() -> None:
            while self.current:
                await self.next_version.wait()

        with suppress(UnavailableError):
            await until_one_ends(pending.settled.wait(), absent())
        if not pending.settled.is_set():
            raise UnavailableError(Fault("this service is no longer active; send it again, with the same id"))

    async def caught_up(self) -> None:
        """Returns when the events stored so far are reflected."""
        if self.backlog:
            await self.settled(self.backlog[-1])

    async def find(self, ids: Collection[str]) -> dict[str, EventRow]:
        return await self.thread.call(lambda: self._store.history.find_events(ids))

    async def find_retracted(self, events: Iterable[Event]) -> dict[str, EventRow]:
        """What the retractions among these name, and what that retracts in turn."""
        ids = {event.event for event in events if isinstance(event, Retract)}
        return await self.thread.call(lambda: self._store.history.find_with_retracted(ids)) if ids else {}

    async def append(self, events: Sequence[PendingEvent]) -> bool:
        """Stores all, or none if an id is taken. Hold the gate, and `resolve_doubt` before numbering them."""
        if stored := await self.thread.call(lambda: self._store.append([pending.row for pending in events])):
            self._take_in(events)
        return stored

    async def resolve_doubt(self, *, anyway: bool = False) -> None:
        """After a failure, takes in the events whose commit went through after all. Hold the gate."""
        if (doubt := self.thread.doubt) or anyway:
            number, version = self.last_number, self.situation.plan.version if self.situation else 0
            rows = await self.thread.call(
                lambda: self._store.catch_up(number, version, try_writing=bool(doubt))
            )
            self._take_in([PendingEvent.from_journal(row) for row in rows])
            if doubt:
                self.thread.doubt = None
                _log.info("the store is back")

    async def publish_first(self, situation: Situation) -> None:
        """The first version under this plant."""
        await self._publish(situation, await asyncio.to_thread(pack, situation, None, whole=True))

    async def publish(self, version: NextVersion, taken: int, set_aside: Mapping[str, str]) -> None:
        """Stores a version that reflects `taken` of the backlog, however long that takes, and serves it."""
        await self._publish(version.situation, await self._pack(version), taken, set_aside)

    async def _publish(
        self, situation: Situation, packed: Packed, taken: int = 0, set_aside: Mapping[str, str] | None = None
    ) -> None:
        plan, events, reasons = situation.plan, self.backlog[:taken], set_aside or {}

        def outcomes() -> list[EventRow]:
            return [pending.outcome(plan.version, reasons.get(pending.row.id)) for pending in events]

        summary, publication = packed
        publication = publication._replace(settled=outcomes())
        await self.thread.insist(lambda: self._store.publish(publication))
        self._chain.add(publication.row)
        self.last_number += len(publication.adopted)
        del self.backlog[:taken]
        self.put_in_force(situation, summary)
        timed = [] if self.backlog else outcomes()
        self._observer.published(situation)
        for row in publication.adopted:
            self._observer.event(row.kind, "accepted")
            if row.effect.no_effect:
                self._observer.had_no_effect(row.kind)
        about = {"version": plan.version, "event_ids": plan.cause.event_ids}
        text = plan.cause.text or plan.cause.kind.replace("_", " ")
        _log.info("version %d, cost %.0f: %s", plan.version, plan.kpis.cost, text, extra=about)
        rows = publication.settled
        if timed:
            # A repair's time includes its commit, which takes a second write. Waiting events go first.
            with suppress(UnavailableError):
                await self.thread.call(lambda: self._store.settle(timed))
                rows = timed
        self._answer(events, rows)

    async def publish_unprompted(
        self, version: NextVersion, number: int, adopted: Sequence[EventRow] = ()
    ) -> None:
        """As `publish`, but raises `OvertakenError` if there are events after this number."""
        summary, publication = await self._pack(version)
        async with self.gate:
            await self.resolve_doubt()
            self.refuse_if_overtaken(number)
            await self._publish(version.situation, Packed(summary, publication._replace(adopted=adopted)))

    def refuse_if_overtaken(self, number: int) -> None:
        if self.last_number != number:
            raise OvertakenError(Fault("other events have come since this preview; ask again", "preview_id"))

    async def set_aside(self, reason: str) -> None:
        """Settles the oldest event of the backlog without any effect."""
        pending = self.backlog[0]
        row = pending.outcome(self.latest.plan.version, reason)
        await self.thread.insist(lambda: self._store.settle([row]))
        del self.backlog[0]
        self._answer([pending], [row])

    async def count_attempt(self) -> int:
        with suppress(UnavailableError):
            return await self.thread.call(self._store.count_attempt)
        return 0

    def _wake_readers(self) -> None:
        self.next_version.set()
        self.next_version = asyncio.Event()

    async def _pack(self, version: NextVersion) -> Packed:
        whole = self._chain.needs_whole
        if whole or is_large(version.delta):
            return await asyncio.to_thread(pack, *version, whole=whole)
        return pack(*version, whole=False)

    def _take_in(self, events: Sequence[PendingEvent]) -> None:
        for pending in events:
            self.backlog.append(pending)
            self.unanswered[pending.row.id] = pending
            self.last_number = pending.row.number
            if isinstance(pending.accepted.event, SLOW_TO_JUDGE):
                self._last_slow_number = pending.row.number
            self.has_backlog.set()

    def _answer(self, events: Sequence[PendingEvent], rows: Sequence[EventRow]) -> None:
        for pending, row in zip(events, rows, strict=True):
            pending.row = row
            pending.settled.set()
            del self.unanswered[row.id]
            if row.set_aside:
                _log.error("an event is set aside: %s", row.set_aside, extra={"event_ids": [row.id]})
                self._observer.event(row.kind, "set_aside")
            else:
                self._observer.reflected(row.kind, (row.repair_ms or 0.0) / 1000)
