"""From the stored state, or from the first order book, to the first version that this service serves."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from millwise.coordination.facts import Situation
from millwise.coordination.facts.model import MOST_AHEAD_MIN
from millwise.coordination.going_live import start_of
from millwise.coordination.publish.publisher import NoValidPlanError
from millwise.files.oddities import oddities
from millwise.gateway.clock import Clock, read_clock
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.resuming import Read, resume
from millwise.plant.done import Done
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plan import INTERNAL
from millwise.plant.plant import Plant

ReadOrders = Callable[[Plant], Iterable[Order]]
ReadDone = Callable[[Plant, list[Order]], Done]
_log = logging.getLogger(__name__)


class Start:
    def __init__(
        self, plan_store: PlanStore, clock: Clock, orders: ReadOrders, done: ReadDone | None
    ) -> None:
        self._plan_store, self._clock, self._read_orders, self._read_done = plan_store, clock, orders, done
        self.earlier: Read | None = None
        """What a standby has read already."""
        self._book: tuple[Plant, list[Order], Done | None] | None = None
        self._under_earlier_plant: Situation | None = None

    async def open(self, plant: Plant) -> Plant:
        """Claims the state, and puts its plan in force if it fits. Gives the plant with the stored start."""
        stored, earlier, self.earlier = await self._plan_store.open(), self.earlier, None
        if stored is None:
            self._book = await asyncio.to_thread(self._read_book, plant)
            return plant
        if self._read_done:
            _log.warning("the file of what is done is ignored, since the state has a plan already")
        situation, changed = await asyncio.to_thread(resume, plant, stored, self._clock, earlier)
        _log.info(
            "carrying on from version %d, with %d events pending", stored.plan.version, len(stored.pending)
        )
        if changed:
            self._under_earlier_plant = situation
            listed = [order for order in situation.facts.orders if INTERNAL not in order.id]
            for text in await asyncio.to_thread(oddities, situation.facts.plant, listed):
                _log.warning("Note: %s", text)
        else:
            self._plan_store.put_in_force(situation, stored.summary)
        return situation.facts.plant

    async def publish(self, coordinator: CoordinatorHandle, seconds: float) -> bool:
        """Publishes a first version unless there is one. Says whether it was carried over."""
        earlier, book, self._under_earlier_plant, self._book = (
            self._under_earlier_plant,
            self._book,
            None,
            None,
        )
        if earlier:
            _log.info("the plant file has changed; carrying the plan over")
            try:
                carried = await coordinator.despite_losses(lambda: coordinator.client.carry_over(earlier))
            except NoValidPlanError as error:
                raise InputError(Fault(f"the changed plant file allows no valid plan: {error}")) from None
            await self._plan_store.publish_first(carried)
        elif book:
            _log.info("planning %d orders for up to %g s", len(book[1]), seconds)
            first = await coordinator.despite_losses(partial(self._first_plan, coordinator, seconds, *book))
            await self._plan_store.publish_first(first)
        return earlier is not None

    def _read_book(self, plant: Plant) -> tuple[Plant, list[Order], Done | None]:
        orders = list(self._read_orders(plant))
        done = self._read_done(plant, orders) if self._read_done else None
        now, latest = read_clock(self._clock, plant), max(done.times if done else (), default=0.0)
        if now is not None and latest > now + MOST_AHEAD_MIN:
            # A wrong time zone would otherwise put the plant's clock forward.
            message = f"{plant.timeline.stamp(latest)} has not yet come; give only times that have passed"
            raise InputError(Fault(message, "--done"))
        return plant, orders, done

    async def _first_plan(
        self,
        coordinator: CoordinatorHandle,
        seconds: float,
        plant: Plant,
        orders: list[Order],
        done: Done | None,
    ) -> Situation:
        """Under the real clock nothing is planned to start before the search has ended."""
        now = read_clock(self._clock, plant) or 0.0
        facts, past = await asyncio.to_thread(
            start_of, plant, orders, done, now, seconds / 60 if now else 0.0
        )
        facts, plan = await coordinator.client.first_plan(facts, past, coordinator.budget(seconds))
        now = min(facts.now, max(facts.known_since, read_clock(self._clock, plant) or facts.now))
        return Situation(replace(facts, now=now), replace(plan, now=now))
