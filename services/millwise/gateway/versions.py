"""Plans for readers: any kept version, its history, and each new one. Their work stays off the loop."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import orjson

from millwise.coordination.facts import Situation
from millwise.coordination.queries.comparison import Comparison, compare
from millwise.coordination.queries.why import LastChange
from millwise.files.plans.plan_json import document_in_force, plan_document
from millwise.gateway import limits
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.refusals import LimitError, NotKeptError, UnavailableError
from millwise.gateway.store_thread import STORE_PATIENCE_S
from millwise.journal.database import StoreError
from millwise.journal.history import History
from millwise.journal.rows import Summary
from millwise.plant.errors import Fault
from millwise.plant.plan import Change, Plan

_T = TypeVar("_T")
_PAGE = 50
_SEARCHED_VERSIONS = 20_000


class Update(NamedTuple):
    summary: Summary
    changes: tuple[Change, ...]
    reload: bool = False
    """The versions before it were missed and are not kept."""


class Versions:
    def __init__(self, plan_store: PlanStore, history: History, most_watchers: int) -> None:
        self.watchers = 0
        self._plan_store, self._history, self._most_watchers = plan_store, history, most_watchers
        # One thread, so that any number of readers cost a repair no more than one does.
        self._rendering = ThreadPoolExecutor(1, "render")
        self._reading = ThreadPoolExecutor(2, "history")
        self._exported: tuple[Situation, asyncio.Future[bytes]] | None = None

    def close(self) -> None:
        for threads in (self._rendering, self._reading):
            threads.shutdown(wait=False, cancel_futures=True)

    def render(self, work: Callable[[], _T]) -> asyncio.Future[_T]:
        """Runs work that takes as long as the plan is large."""
        return asyncio.wrap_future(self._rendering.submit(work))

    async def plan(self, version: int = 0) -> Plan:
        """0 means the one in force."""
        newest = self._plan_store.current.plan
        for plan in self._plan_store.recent_plans:
            if plan.version == (version or newest.version):
                return plan
        kept = await self._read(lambda: self._history.plan(version)) if 0 < version < newest.version else None
        if kept is None:
            fate = "is no longer kept" if 0 < version < newest.version else "does not exist"
            raise NotKeptError(Fault(f"version {version} {fate}; the newest is {newest.version}", "version"))
        return kept

    async def export(self, version: int = 0) -> bytes:
        """A plan file's JSON. That of the version in force lists the orders too."""
        situation = self._plan_store.current
        if version not in (0, situation.plan.version):
            plan = await self.plan(version)
            return await self.render(lambda: _json(plan_document(situation.facts.plant, plan)))
        if self._exported is None or self._exported[0] is not situation:
            self._exported = situation, self.export_situation(situation)
        return await asyncio.shield(self._exported[1])

    def export_situation(self, situation: Situation) -> asyncio.Future[bytes]:
        return self.render(lambda: _json(document_in_force(*situation)))

    async def summaries(self, before: int = 0, count: int = 50) -> list[Summary]:
        """The newest first. Without `before`, from the one in force."""
        limits.within(count, 1, limits.LISTED, "count")
        beyond = self._plan_store.current.plan.version + 1
        return await self._read(lambda: self._history.summaries(min(before or beyond, beyond), count))

    async def compare(self, first: int, second: int) -> tuple[Plan, Plan, Comparison]:
        plans, facts = (await self.plan(first), await self.plan(second)), self._plan_store.current.facts
        return *plans, await self.render(lambda: compare(facts, *plans))

    async def read(self, work: Callable[[History], _T]) -> _T:
        return await self._read(lambda: work(self._history))

    async def event_kinds(self, ids: Collection[str]) -> dict[str, str]:
        """Of those of these events that are kept."""
        rows = await self._read(lambda: self._history.find_events(ids))
        return {key: row.kind for key, row in rows.items()}

    async def last_change(self, order: str, version: int) -> LastChange | None:
        """The newest change to an order up to this version; of several, a move or else the longest shift."""
        try:
            first = max(1, version - _SEARCHED_VERSIONS)
            found = await self._read(lambda: self._history.last_changes(order, first, version))
        except UnavailableError:
            return None  # the rest of an explanation needs no store
        if found is None:
            return None
        summary, changes = found
        change = max(changes, key=lambda entry: (entry.kind != "time", abs(entry.shift_min)))
        return LastChange(summary.version, summary.cause, change)

    async def watch(self, after: int = 0) -> AsyncGenerator[Update]:
        """Each version after this one; from the one in force, if 0. Nothing is queued for a slow watcher."""
        plan_store = self._plan_store
        if self.watchers >= self._most_watchers:
            raise LimitError(Fault(f"{self._most_watchers} clients are watching already"))
        self.watchers += 1
        try:
            while plan_store.situation is None:
                await plan_store.next_version.wait()
            seen = after or plan_store.current.plan.version - 1
            while True:
                if seen == plan_store.current.plan.version:
                    await plan_store.next_version.wait()
                for update in await self._updates(seen):
                    seen = update.summary.version
                    yield update
        finally:
            self.watchers -= 1

    async def _updates(self, seen: int) -> list[Update]:
        recent, newest = list(self._plan_store.recent), self._plan_store.current.plan.version
        found = [update for update in recent if update[0].version > seen]
        if seen + 1 < recent[0][0].version:
            found = await self._read(lambda: self._history.changes(seen + 1, min(newest, seen + _PAGE)))
        if found and found[0][0].version == seen + 1:
            return [Update(*update) for update in found]
        return [Update(*recent[-1], reload=True)]

    async def _read(self, work: Callable[[], _T]) -> _T:
        try:
            async with asyncio.timeout(STORE_PATIENCE_S):
                return await asyncio.wrap_future(self._reading.submit(work))
        except (StoreError, TimeoutError) as error:
            reason = str(error) or "it does not answer"
            raise UnavailableError(Fault(f"the store has failed ({reason}); try again later")) from None


def _json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
