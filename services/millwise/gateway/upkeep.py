"""Removes what has grown too old to keep: versions and, where the journal has a horizon, events and ids."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import orjson
from sqlalchemy import Connection

from millwise.coordination.facts import Facts
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.priority_lock import PriorityLock, Urgency
from millwise.gateway.refusals import UnavailableError
from millwise.journal import horizon
from millwise.journal.audit import archive
from millwise.journal.database import StoreError
from millwise.journal.horizon import DAY_S
from millwise.journal.rows import EventRow, digest
from millwise.journal.store import Store
from millwise.plant.customer_orders import pieces_of
from millwise.plant.errors import Fault, InputError

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_EVERY_S = 600
FINISHED_ORDERS_DAYS = 90
"""How much longer than its events a finished order is known, so that a book may list it without effect."""


@dataclass(frozen=True)
class Horizon:
    events_days: int
    ids_days: int = 90
    """How much longer an event's id and receipt are kept."""
    archive: Path | None = None

    def prepare(self) -> None:
        """Raises `InputError` now for an archive that would fail only weeks later."""
        if self.archive:
            try:
                self.archive.mkdir(mode=0o700, parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.archive).close()
            except OSError as error:
                raise InputError(
                    Fault(f"cannot write to {self.archive}: {error.strerror}", "--archive")
                ) from None


class Upkeep:
    def __init__(
        self, store: Store, plan_store: PlanStore, lock: PriorityLock, versions_h: float, kept: Horizon | None
    ) -> None:
        self._store, self._plan_store, self._lock = store, plan_store, lock
        self._versions_h, self._horizon = versions_h, kept
        self._finished_seen_on = 0.0

    async def run(self) -> None:
        while True:
            try:
                await self.once()
            except Exception:
                _log.exception("what is old could not be removed; planning goes on")
            await asyncio.sleep(_EVERY_S)

    async def once(self) -> None:
        now = time.time()
        with suppress(UnavailableError, StoreError):
            while await self._step(partial(horizon.prune_versions, before=now - 3600 * self._versions_h)):
                pass
            if self._horizon and self._plan_store.situation:
                before = now - DAY_S * self._horizon.events_days
                if await self._drop_events(before, self._horizon.archive):
                    await self._forget_finished(before - DAY_S * FINISHED_ORDERS_DAYS, now)
                before -= DAY_S * self._horizon.ids_days
                while await self._step(partial(horizon.forget_events, before=before)):
                    pass

    async def _drop_events(self, before: float, folder: Path | None) -> bool:
        """Says whether all that are due have gone."""
        history, retracted, count = self._store.history, None, 0
        while rows := await asyncio.to_thread(history.next_to_drop, before):
            if folder:
                if retracted is None:
                    retracted = await asyncio.to_thread(history.retracted, rows[0].number)
                try:
                    await asyncio.to_thread(archive, folder, rows, retracted)
                except OSError as error:
                    _log.error("old events stay in the journal, since they cannot be archived: %s", error)
                    return False
            digests, listed = await asyncio.to_thread(_remains, rows, self._plan_store.latest.facts)
            await self._step(partial(horizon.drop, digests=digests, listed=listed, now=time.time()))
            count += len(rows)
        if count:
            _log.info("%s %d old events", "archived" if folder else "dropped", count)
        return True

    async def _forget_finished(self, before: float, now: float) -> None:
        """Once a day. It needs no version, since no plan depends on them."""
        if now // DAY_S == self._finished_seen_on:
            return
        async with self._lock.take(Urgency.IDLE):
            if gone := await self._step(partial(horizon.forget_finished, before=before, now=now)):
                facts = (situation := self._plan_store.latest).facts
                self._plan_store.situation = situation._replace(
                    facts=replace(facts, retired=facts.retired - gone)
                )
        self._finished_seen_on = now // DAY_S

    async def _step(self, step: Callable[[Connection], _T]) -> _T:
        return await self._plan_store.thread.call(lambda: self._store.apply(step))


def _remains(rows: Sequence[EventRow], facts: Facts) -> tuple[dict[int, str], frozenset[str]]:
    """The digests by number, and the finished orders that these events list."""
    digests = {row.number: digest(orjson.loads(row.body)) for row in rows}
    books = (row for row in rows if row.kind == "book_replaced")
    return digests, facts.retired.intersection(order for row in books for order in _listed(row, facts))


def _listed(book: EventRow, facts: Facts) -> Iterator[str]:
    for order, row in orjson.loads(book.body)["orders"].items():
        with suppress(InputError):  # the plant file may have changed since
            yield from pieces_of(facts.plant, order, row)
