"""The situation in force and the events behind it. Nothing changes here before the journal has it."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from millwise.coordination.facts import Situation
from millwise.gateway.intake.pending import PendingEvent
from millwise.gateway.observer import Observer
from millwise.gateway.refusals import OvertakenError, UnavailableError
from millwise.journal.database import StoreError
from millwise.journal.packing import Chain, Packed, pack
from millwise.journal.rows import EventRow, Stored, Summary
from millwise.journal.store import Store
from millwise.plant.errors import Fault
from millwise.plant.events import BookReplaced, Event, Retract
from millwise.plant.plan import Change, Plan
from millwise.runtime.delta.situations import NextVersion, is_large

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
STORE_PATIENCE_S = 15.0
_RETRY_S = 0.5
SLOW_TO_JUDGE = (BookReplaced, Retract)
"""These events may touch every order."""


class PlanStore:
    def __init__(self, store: Store, observer: Observer) -> None:
        self.situation: Situation | None = None
        self.backlog: list[PendingEvent] = []
        """The stored events that the situation does not reflect, the oldest first."""
        self.unanswered: dict[str, PendingEvent] = {}
        """By id: the backlog, and those whose outcome is just being noted."""
        self.last_number = 0
        self.has_backlog = asyncio.Event()
        self.next_version = asyncio.Event()
        """Set and replaced at each publication."""
        self.recent: deque[tuple[Summary, tuple[Change, ...]]] = deque(maxlen=64)
        self.recent_plans: deque[Plan] = deque(maxlen=4)
        self.gate = asyncio.Lock()
        """Held from an event's admission until it is stored, so that no version slips in unaware of it."""
        self.stuck: str | None = None
        """Why a version or an outcome cannot be stored. It is being tried again."""
        self._last_slow_number = 0
        self._doubt: str | None = None
        self._store, self._observer, self._chain = store, observer, Chain()
        self._thread = ThreadPoolExecutor(1, "journal")

    @property
    def fault(self) -> str | None:
        return self.stuck or self._doubt

    @property
    def current(self) -> Situation:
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
        stored = await asyncio.wrap_future(self._thread.submit(self._store.open))
        if stored:
            self._take_in([PendingEvent.from_journal(row) for row in stored.pending])
            self.last_number = stored.last_number
        return stored

    async def close(self) -> None:
        with suppress(UnavailableError):
            await self._call(self._store.close)
        self.stuck = "the service is stopping"
        self._thread.shutdown(wait=False)

    def put_in_force(self, situation: Situation, summary: Summary) -> None:
        self.situation = situation
        self.recent.append((summary, situation.plan.changes))
        self.recent_plans.append(situation.plan)
        self.next_version.set()
        self.next_version = asyncio.Event()

    async def caught_up(self) -> None:
        """Returns when the events stored so far are reflected."""
        if self.backlog:
            await self.backlog[-1].settled.wait()

    async def find(self, ids: Collection[str]) -> dict[str, EventRow]:
        return await self._call(lambda: self._store.history.find_events(ids))

    async def find_retracted(self, events: Iterable[Event]) -> dict[str, EventRow]:
        """What the retractions among these name, and what that retracts in turn."""
        ids = {event.event for event in events if isinstance(event, Retract)}
        return await self._call(lambda: self._store.history.find_with_retracted(ids)) if ids else {}

    async def append(self, events: Sequence[PendingEvent]) -> bool:
        """Stores all, or none if an id is taken. Hold the gate, and `resolve_doubt` before numbering them."""
        if stored := await self._call(lambda: self._store.append([pending.row for pending in events])):
            self._take_in(events)
        return stored

    async def resolve_doubt(self, *, anyway: bool = False) -> None:
        """After a failure, takes in the events whose commit went through after all. Hold the gate."""
        if (doubt := self._doubt) or anyway:
            number, version = self.last_number, self.situation.plan.version if self.situation else 0
            rows = await self._call(lambda: self._store.catch_up(number, version, try_writing=bool(doubt)))
            self._take_in([PendingEvent.from_journal(row) for row in rows])
            if doubt:
                self._doubt = None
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
        await self._insist(lambda: self._store.publish(publication))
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
                await self._call(lambda: self._store.settle(timed))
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
        row = pending.outcome(self.current.plan.version, reason)
        await self._insist(lambda: self._store.settle([row]))
        del self.backlog[0]
        self._answer([pending], [row])

    async def count_attempt(self) -> int:
        with suppress(UnavailableError):
            return await self._call(self._store.count_attempt)
        return 0

    async def prune(self, before: float) -> None:
        with suppress(UnavailableError):
            while await self._call(lambda: self._store.prune(before)):
                pass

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

    async def _insist(self, write: Callable[[], None]) -> None:
        while True:
            try:
                await self._call(write)
            except UnavailableError:
                self.stuck = self._doubt
                await asyncio.sleep(_RETRY_S)
            else:
                self.stuck = None
                return

    async def _call(self, work: Callable[[], _T]) -> _T:
        """One thread runs all calls in turn, so one that was given up on has ended before the next begins."""
        try:
            async with asyncio.timeout(STORE_PATIENCE_S):
                return await asyncio.wrap_future(self._thread.submit(work))
        except (StoreError, TimeoutError) as error:
            reason = str(error) or "it does not answer"
            if not self._doubt:
                _log.error("the store has failed, so new events are refused: %s", reason)
            self._doubt = reason
            raise store_failed(reason) from None


def store_failed(reason: str) -> UnavailableError:
    return UnavailableError(Fault(f"the store has failed ({reason}); send it again later, with the same id"))
