"""The planner's questions that need the agents, and the adoption of their answers."""

import asyncio
import math
import secrets
import uuid
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple, TypeVar

from millwise.coordination.effects import minutes_of
from millwise.coordination.facts import Situation
from millwise.coordination.queries.promise import Promise, promised_order
from millwise.coordination.sequencing.offers import Offer, offers
from millwise.coordination.state.intake import Intake
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.gateway import limits
from millwise.gateway.access import Caller, Role
from millwise.gateway.clock import Clock, advanced, read_clock
from millwise.gateway.intake.pending import Receipt, content
from millwise.gateway.intake.retractions import check_retractable
from millwise.gateway.intake.room import check_room
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.adoptions import Adoptions, Proposal, with_agents
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import GaveWayError, Urgency
from millwise.gateway.refusals import LimitError, NotKeptError, OvertakenError, UnavailableError
from millwise.gateway.store_thread import store_failed
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Event, Pin, Resequence, Retract
from millwise.plant.plan import Plan
from millwise.search.budget import Budget

_T = TypeVar("_T")
_PREVIEWS_KEPT = 64
_BRIEF_S = 0.2
_ATTEMPTS = 10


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
        allowed: limits.Limits,
        on_adopted: Callable[[], None],
    ) -> None:
        self._plan_store, self._coordinator, self._clock = plan_store, coordinator, clock
        self._limits, self._asking = allowed, 0
        self._previews: dict[str, Preview] = {}
        self._adoptions = Adoptions(plan_store, coordinator, self.now, on_adopted)
        self._routing: Routing | None = None

    async def caught_up(self) -> Situation:
        """The situation in force. It reflects the events so far, unless the plan cannot follow them."""
        if self._coordinator.is_complete and not self._plan_store.stuck:
            await self._plan_store.caught_up()
        return self._plan_store.current

    def now(self) -> float | None:
        """`None` under the manual clock."""
        return read_clock(self._clock, self._plan_store.current.facts.plant)

    async def what_if(self, events: Sequence[Event], caller: Caller, search_s: float = 1.0) -> Preview:
        caller.require(Role.PLANNER, "a what-if")
        limits.within(len(events), 1, limits.WHAT_IF_EVENTS, "events")
        return await self.preview_after(events, search_s)

    async def preview_after(self, events: Sequence[Event], search_s: float = 1.0) -> Preview:
        """As `what_if`, for a caller whose role is checked already."""
        if len({event.id for event in events}) < len(events):
            raise InputError(Fault("two of the events have the same id", "id"))

        async def preview(base: Situation, budget: Budget, number: int) -> Preview:
            stored = await self._plan_store.find_retracted(events)
            for place, event in enumerate(events):
                content(base.facts.plant, event)
                check_room(base.facts, event, self._limits.orders)
                if isinstance(event, Retract) and all(
                    earlier.id != event.event for earlier in events[:place]
                ):
                    check_retractable(event, stored)
            after = await self._coordinator.client.what_if(base, events, budget, self.now())
            return self._keep(base, after, events, number)

        return await self._ask(preview, search_s)

    async def follow(self, events: Sequence[Event], wanted: Plan) -> Preview:
        """The plan after the events that is as near to the wanted one as the rules allow."""

        async def preview(base: Situation, _budget: Budget, number: int) -> Preview:
            _, after = await self._adoptions.followed(base, events, wanted)
            return self._keep(base, after.situation, events, number)

        return await self._ask(preview, 0.0)

    async def promise(
        self, order: str, fields: Mapping[str, str], caller: Caller, search_s: float = 1.0
    ) -> tuple[Promise, Preview]:
        caller.require(Role.PLANNER, "a promise")

        async def promised(base: Situation, budget: Budget, number: int) -> tuple[Promise, Preview]:
            added = partial(promised_order, base.facts.plant, str(uuid.uuid4()), order, fields)
            check_room(base.facts, added(base.facts.now), self._limits.orders)
            found = await self._coordinator.client.promise(base, order, fields, budget, self.now())
            return found, self._keep(base, found.situation, [added(found.end)], number)

        return await self._ask(promised, search_s)

    async def places(
        self,
        line: str,
        orders: Sequence[str],
        numbers: Sequence[int] | None,
        since: datetime | None,
        caller: Caller,
    ) -> list[Offer]:
        """Needs no agents."""
        caller.require(Role.PLANNER, "moving work")
        situation = advanced(self._plan_store.current, self.now())
        plant = situation.facts.plant
        first = minutes_of(plant, since, "since") if since else -math.inf
        routing, self._routing = self._routing or Routing(plant), None  # no two threads may share it
        found = await asyncio.to_thread(offers, Revision(situation, routing), line, orders, numbers, first)
        self._routing = routing
        return found

    async def trade_off(self, caller: Caller, count: int = 5, search_s: float = 5.0) -> list[Preview]:
        """From the most timely plan to the most frugal."""
        caller.require(Role.PLANNER, "a trade-off")
        limits.within(count, 1, limits.TRADE_OFF_PLANS, "count")

        async def previews(base: Situation, budget: Budget, number: int) -> list[Preview]:
            base = advanced(base, self.now())
            plans = await self._coordinator.client.trade_off(base, count, budget)
            return [self._keep(base, Situation(base.facts, plan), (), number) for plan in plans]

        return await self._ask(previews, search_s)

    async def try_pin(self, pin: Pin | Resequence) -> None:
        """Raises `InputError` unless the plant can keep it."""

        async def trial(base: Situation, _budget: Budget, _number: int) -> None:
            pending, now = [stored.accepted for stored in self._plan_store.backlog], self.now()
            accepted = await asyncio.to_thread(lambda: Intake(base, pending).admit(pin, now))
            await self._coordinator.client.try_pin(base, pending, accepted)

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

        def proposal() -> Proposal:
            preview = self.preview(preview_id)
            return Proposal(preview.events, preview.situation.plan, preview.number)

        return await self._adoptions.adopt(f"adopt-{preview_id}", proposal, caller.name)

    async def put_in_force(
        self, key: str, events: Sequence[Event], wanted: Plan, caller: Caller, *, undoes: str
    ) -> Receipt:
        """As adopting `follow`'s preview, but it starts again when other events come first."""

        def proposal() -> Proposal:
            return Proposal(events, wanted, self._plan_store.settled_number, undoes)

        for _ in range(_ATTEMPTS):
            self._require_means()
            await self._plan_store.caught_up()
            with suppress(OvertakenError):
                return await self._adoptions.adopt(key, proposal, caller.name)
        raise UnavailableError(Fault("other events keep coming first; try again shortly"))

    def close(self) -> None:
        self._adoptions.close()

    async def _ask(self, work: Callable[[Situation, Budget, int], Awaitable[_T]], search_s: float) -> _T:
        """An event interrupts the search, which then starts again with half the time."""
        limits.within(search_s, 0, limits.SEARCH_S, "search_s")
        self._require_means()
        if self._asking >= self._limits.questions:
            raise LimitError(Fault(f"{self._asking} questions are being answered; ask again shortly"))

        def attempt() -> Awaitable[_T]:
            base, budget, number = (
                self._plan_store.current,
                self._coordinator.budget(search_s),
                self._plan_store.settled_number,
            )
            return with_agents(self._coordinator, lambda: work(base, budget, number))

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

    def _require_means(self) -> None:
        if self._plan_store.stuck:
            raise store_failed(self._plan_store.stuck)
        if not (self._plan_store.situation and self._coordinator.is_complete):
            raise UnavailableError(Fault("the agents are starting; try again shortly"))

    def _keep(self, base: Situation, after: Situation, events: Sequence[Event], number: int) -> Preview:
        added_cost = after.plan.kpis.cost - base.plan.kpis.cost
        after = after._replace(plan=replace(after.plan, version=0))
        name = f"{number}-{secrets.token_hex(4)}"
        preview = Preview(name, base.plan.version, added_cost, after, tuple(events), number)
        kept = [other for other in self._previews.values() if other.number == number][1 - _PREVIEWS_KEPT :]
        self._previews = {other.id: other for other in (*kept, preview)}
        return preview
