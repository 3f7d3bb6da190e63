"""Puts events and a plan for them into force together, or neither."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, TypeVar

import orjson

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.queries.comparison import order_ends
from millwise.coordination.state.intake import Intake
from millwise.gateway.clock import advanced
from millwise.gateway.intake.event_intake import id_taken
from millwise.gateway.intake.pending import Receipt, content
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import Urgency
from millwise.gateway.refusals import OvertakenError, UnavailableError
from millwise.journal.rows import ADOPTION, EventRow
from millwise.plant.customer_orders import pieces_of
from millwise.plant.errors import Fault
from millwise.plant.events import Effect, Event, OrderAdded
from millwise.plant.plan import Plan
from millwise.plant.timeline import EPS
from millwise.runtime.delta.situations import NextVersion

_T = TypeVar("_T")


class Proposal(NamedTuple):
    events: Sequence[Event]
    wanted: Plan
    """The stages follow its decisions. Its cause's text, if it has one, becomes the version's."""
    number: int
    """Of the last event before it. It is refused if there are later ones."""
    undoes: str | None = None
    """The id of the event or adoption that it takes back."""


class Adoptions:
    def __init__(
        self,
        plan_store: PlanStore,
        coordinator: CoordinatorHandle,
        now: Callable[[], float | None],
        on_adopted: Callable[[], None],
    ) -> None:
        self._plan_store, self._coordinator = plan_store, coordinator
        self._now, self._on_adopted = now, on_adopted
        self._running: set[asyncio.Task[Receipt]] = set()

    def adopt(self, key: str, proposal: Callable[[], Proposal], sender: str) -> Awaitable[Receipt]:
        """`key` is its id in the journal. A repeat gets the same answer, without asking for the proposal."""
        # A caller that hangs up must not stop it between its commit and its publication.
        adoption = asyncio.create_task(self._adopt(key, proposal, sender))
        self._running.add(adoption)
        adoption.add_done_callback(self._running.discard)
        return asyncio.shield(adoption)

    def close(self) -> None:
        for adoption in self._running:
            adoption.cancel()

    async def followed(
        self, base: Situation, events: Sequence[Event], wanted: Plan
    ) -> tuple[list[Accepted], NextVersion]:
        """The version that an adoption would publish. Hold the coordinator's lock."""
        intake, now = Intake(base), self._now()
        accepted = await asyncio.to_thread(lambda: [intake.admit(event, now) for event in events])
        start = base if accepted else advanced(base, now)
        return accepted, await self._coordinator.client.adopt(start, accepted, wanted)

    async def _adopt(self, key: str, proposal: Callable[[], Proposal], sender: str) -> Receipt:
        plan_store, received_at = self._plan_store, time.time()
        async with self._coordinator.lock.take(Urgency.EVENT):
            if (earlier := (await plan_store.find([key])).get(key)) and earlier.kind == ADOPTION:
                return Receipt.of(earlier, duplicate=True)
            (events, wanted, number, undoes), base = proposal(), plan_store.current
            plan_store.refuse_if_overtaken(number)
            for taken in await plan_store.find([key, *(event.id for event in events)]):
                raise id_taken(taken)
            accepted, after = await with_agents(
                self._coordinator, lambda: self.followed(base, events, wanted)
            )
            _check_promises(events, after.situation)
            entries = [(content(base.facts.plant, one.event), one.now, one.effect) for one in accepted]
            own = {"id": key, "kind": ADOPTION} | ({"undoes": undoes} if undoes else {})
            entries.append((own, after.situation.facts.now, _joint_effect(accepted)))
            repair_ms = round(1000 * (time.time() - received_at), 1)
            shared = sender, received_at, base.plan.version, after.situation.plan.version, repair_ms
            rows = [
                EventRow(n, body["id"], body["kind"], orjson.dumps(body).decode(), at, *shared, effect=effect)
                for n, (body, at, effect) in enumerate(entries, number + 1)
            ]
            await plan_store.publish_unprompted(after, number, rows)
            self._on_adopted()
            return Receipt.of(rows[-1], duplicate=False)


async def with_agents(coordinator: CoordinatorHandle, work: Callable[[], Awaitable[_T]]) -> _T:
    try:
        return await coordinator.despite_losses(work)
    except AgentLostError as error:
        raise UnavailableError(Fault(f"{error}; try again shortly")) from None


def _check_promises(events: Sequence[Event], after: Situation) -> None:
    """Other work may have begun in the order's turn since the question."""
    facts, plan = after
    for event in events:
        if isinstance(event, OrderAdded) and event.promised:
            ends, promised = order_ends(plan), facts.plant.timeline.minutes(event.promised)
            if any(
                ends.get(key, 0.0) > promised + EPS
                for key in pieces_of(facts.plant, event.order, event.fields)
            ):
                raise OvertakenError(Fault("the promised end can no longer be kept; ask again", "preview_id"))


def _joint_effect(accepted: Sequence[Accepted]) -> Effect:
    """For an adoption's receipt: its last book's counts, and the reasons if no event changed anything."""
    reasons = [admitted.effect.no_effect for admitted in accepted]
    book = next((admitted.effect.book for admitted in reversed(accepted) if admitted.effect.book), None)
    return Effect("; ".join(dict.fromkeys(reasons)) if all(reasons) else "", book)
