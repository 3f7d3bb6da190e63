"""The planner's questions that need the agents, and the adoption of their answers."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import orjson

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.queries import answers
from millwise.coordination.state.intake import Intake
from millwise.gateway import limits
from millwise.gateway.access import Caller, Role
from millwise.gateway.clock import Clock, advanced, read_clock
from millwise.gateway.intake.event_intake import id_taken
from millwise.gateway.intake.pending import Receipt, content
from millwise.gateway.intake.retractions import check_retractable
from millwise.gateway.plan_store import PlanStore, store_failed
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import GaveWayError, Urgency
from millwise.gateway.refusals import LimitError, NotKeptError, UnavailableError
from millwise.journal.rows import ADOPTION, EventRow
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect, Event, Pin, Retract
from millwise.search.budget import Budget

_T = TypeVar("_T")
_PREVIEWS_KEPT = 64
_BRIEF_S = 0.2


class Preview(NamedTuple):
    id: str
    based_on_version: int
    added_cost: float
    situation: Situation
    """Its plan has version 0, and its changes are from the version that it is based on."""
    events: tuple[Event, ...]
    number: int
    """Of the last event before it."""


class Questions:
    def __init__(
        self,
        plan_store: PlanStore,
        coordinator: CoordinatorHandle,
        clock: Clock,
        at_once: int,
        on_adopted: Callable[[], None],
    ) -> None:
        self._plan_store, self._coordinator, self._clock = plan_store, coordinator, clock
        self._at_once, self._on_adopted = at_once, on_adopted
        self._asking = 0
        self._previews: dict[str, Preview] = {}
        self._adoptions: set[asyncio.Task[Receipt]] = set()

    async def what_if(self, events: Sequence[Event], caller: Caller, search_s: float = 1.0) -> Preview:
        caller.require(Role.PLANNER, "a what-if")
        limits.within(len(events), 1, limits.WHAT_IF_EVENTS, "events")
        if len({event.id for event in events}) < len(events):
            raise InputError(Fault("two of the events have the same id", "id"))

        async def preview(base: Situation, budget: Budget, number: int) -> Preview:
            stored = await self._plan_store.find_retracted(events)
            for place, event in enumerate(events):
                content(base.facts.plant, event)
                if isinstance(event, Retract) and all(
                    earlier.id != event.event for earlier in events[:place]
                ):
                    check_retractable(event, stored)
            after = await self._coordinator.client.what_if(base, events, budget, self._now())
            return self._keep(base, after, events, number)

        return await self._ask(preview, search_s)

    async def promise(
        self, order: str, fields: Mapping[str, str], caller: Caller, search_s: float = 1.0
    ) -> answers.Promise:
        caller.require(Role.PLANNER, "a promise")

        def promised(base: Situation, budget: Budget, _: int) -> Awaitable[answers.Promise]:
            return self._coordinator.client.promise(base, order, fields, budget, self._now())

        return await self._ask(promised, search_s)

    async def trade_off(self, caller: Caller, count: int = 5, search_s: float = 5.0) -> list[Preview]:
        """From the most timely plan to the most frugal."""
        caller.require(Role.PLANNER, "a trade-off")
        limits.within(count, 1, limits.TRADE_OFF_PLANS, "count")

        async def previews(base: Situation, budget: Budget, number: int) -> list[Preview]:
            base = advanced(base, self._now())
            plans = await self._coordinator.client.trade_off(base, count, budget)
            return [self._keep(base, Situation(base.facts, plan), (), number) for plan in plans]

        return await self._ask(previews, search_s)

    async def try_pin(self, pin: Pin) -> None:
        """Raises `InputError` unless the plant can keep it."""

        def trial(base: Situation, _budget: Budget, _number: int) -> Awaitable[None]:
            pending = [stored.accepted for stored in self._plan_store.backlog]
            return self._coordinator.client.try_pin(
                base, pending, Intake(base, pending).admit(pin, self._now())
            )

        await self._ask(trial, 0.0)

    def preview(self, preview_id: str) -> Preview:
        if preview_id not in self._previews:
            number = preview_id.partition("-")[0]
            if number.isdecimal() and len(number) < 20:
                self._plan_store.refuse_if_overtaken(int(number))
            raise NotKeptError(Fault(f"no preview {preview_id[:60]!r} is kept; ask again", "preview_id"))
        return self._previews[preview_id]

    async def adopt(self, preview_id: str, caller: Caller) -> Receipt:
        """Stores the preview's events and its plan together, or neither. A repeat gets the same answer."""
        caller.require(Role.PLANNER, "adopting a plan")
        if not preview_id.isprintable():
            raise InputError(Fault("must not hold control characters", "preview_id"))
        self._require_means()
        # A caller that hangs up must not stop it between its commit and its publication.
        adoption = asyncio.create_task(self._adopt(preview_id, caller.name))
        self._adoptions.add(adoption)
        adoption.add_done_callback(self._adoptions.discard)
        return await asyncio.shield(adoption)

    def close(self) -> None:
        for adoption in self._adoptions:
            adoption.cancel()

    async def _adopt(self, preview_id: str, sender: str) -> Receipt:
        plan_store, received_at, key = self._plan_store, time.time(), f"adopt-{preview_id}"
        async with self._coordinator.lock.take(Urgency.EVENT):
            if (earlier := (await plan_store.find([key])).get(key)) and earlier.kind == ADOPTION:
                return Receipt.of(earlier, duplicate=True)
            preview, base = self.preview(preview_id), plan_store.current
            plan_store.refuse_if_overtaken(preview.number)
            for taken in await plan_store.find([key, *(event.id for event in preview.events)]):
                raise id_taken(taken)
            intake, now = Intake(base), self._now()
            accepted = [intake.admit(event, now) for event in preview.events]
            start, wanted = base if accepted else advanced(base, now), preview.situation.plan
            after = await self._with_agents(lambda: self._coordinator.client.adopt(start, accepted, wanted))
            entries = [
                (content(base.facts.plant, admitted.event), admitted.now, admitted.effect)
                for admitted in accepted
            ]
            entries.append(
                ({"id": key, "kind": ADOPTION}, after.situation.facts.now, _joint_effect(accepted))
            )
            repair_ms = round(1000 * (time.time() - received_at), 1)
            shared = sender, received_at, base.plan.version, after.situation.plan.version, repair_ms
            rows = [
                EventRow(n, body["id"], body["kind"], orjson.dumps(body).decode(), at, *shared, effect=effect)
                for n, (body, at, effect) in enumerate(entries, preview.number + 1)
            ]
            await plan_store.publish_unprompted(after, preview.number, rows)
            self._on_adopted()
            return Receipt.of(rows[-1], duplicate=False)

    async def _ask(self, work: Callable[[Situation, Budget, int], Awaitable[_T]], search_s: float) -> _T:
        """An event interrupts the search, which then starts again with half the time."""
        limits.within(search_s, 0, limits.SEARCH_S, "search_s")
        self._require_means()
        if self._asking >= self._at_once:
            raise LimitError(Fault(f"{self._at_once} questions are being answered; ask again shortly"))

        def attempt() -> Awaitable[_T]:
            base, budget, number = (
                self._plan_store.current,
                self._coordinator.budget(search_s),
                self._plan_store.settled_number,
            )
            return self._with_agents(lambda: work(base, budget, number))

        self._asking += 1
        try:
            while True:
                await self._plan_store.caught_up()
                async with self._coordinator.lock.take(Urgency.QUESTION) as lease:
                    try:
                        return await (
                            attempt() if search_s <= _BRIEF_S else lease.unless_interrupted(attempt)
                        )
                    except GaveWayError:
                        search_s /= 2
        finally:
            self._asking -= 1

    async def _with_agents(self, work: Callable[[], Awaitable[_T]]) -> _T:
        try:
            return await self._coordinator.despite_losses(work)
        except AgentLostError as error:
            raise UnavailableError(Fault(f"{error}; try again shortly")) from None

    def _require_means(self) -> None:
        if self._plan_store.stuck:
            raise store_failed(self._plan_store.stuck)
        if not (self._plan_store.situation and self._coordinator.is_complete):
            raise UnavailableError(Fault("the agents are starting; try again shortly"))

    def _now(self) -> float | None:
        return read_clock(self._clock, self._plan_store.current.facts.plant)

    def _keep(self, base: Situation, after: Situation, events: Sequence[Event], number: int) -> Preview:
        added_cost = after.plan.kpis.cost - base.plan.kpis.cost
        after = after._replace(plan=replace(after.plan, version=0))
        name = f"{number}-{secrets.token_hex(4)}"
        preview = Preview(name, base.plan.version, added_cost, after, tuple(events), number)
        kept = [other for other in self._previews.values() if other.number == number][1 - _PREVIEWS_KEPT :]
        self._previews = {other.id: other for other in (*kept, preview)}
        return preview


def _joint_effect(accepted: Sequence[Accepted]) -> Effect:
    """For an adoption's receipt: its last book's counts, and the reasons if no event changed anything."""
    reasons = [admitted.effect.no_effect for admitted in accepted]
    book = next((admitted.effect.book for admitted in reversed(accepted) if admitted.effect.book), None)
    return Effect("; ".join(dict.fromkeys(reasons)) if all(reasons) else "", book)
