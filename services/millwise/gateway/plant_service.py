"""One plant's service, whatever carries the calls to it.

    async with PlantService(plant, store, orders=read_orders) as service:
        await service.run(coordinator)  # until cancelled

Every method refuses with an `InputError`, whose status `refusals.status_of` gives.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self, get_args

from millwise.coordination.facts import Situation
from millwise.coordination.facts.model import MOST_AHEAD_MIN
from millwise.coordination.going_live import start_of
from millwise.coordination.publish.publisher import NoValidPlanError
from millwise.coordination.queries.load import Loads, line_loads
from millwise.coordination.queries.why import Explanation, deciding_piece, why
from millwise.files.order_book import parse_orders
from millwise.gateway import limits
from millwise.gateway.access import Caller, Role, role_to_send
from millwise.gateway.clock import Clock, read_clock, real_clock
from millwise.gateway.intake.event_intake import Admission, EventIntake
from millwise.gateway.intake.pending import PendingEvent, Receipt, row_of
from millwise.gateway.limits import Limits
from millwise.gateway.next_work import NextWork, next_work
from millwise.gateway.observer import Observers
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.background import BackgroundWork
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import Urgency
from millwise.gateway.planning.questions import Questions
from millwise.gateway.planning.repairs import Repairs
from millwise.gateway.planning.resuming import resume
from millwise.gateway.refusals import LimitError
from millwise.gateway.versions import Versions
from millwise.journal.store import Store
from millwise.plant.customer_orders import piece_count
from millwise.plant.done import Done
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import BookReplaced, Event, OrderAdded, Pin, read_event
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import AgentHealth, Agents
from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.runtime.coordinator.in_process import coordinator_in_process

_log = logging.getLogger(__name__)
EVENT_KINDS: tuple[str, ...] = tuple(model.model_fields["kind"].default for model in get_args(Event))
_PRUNE_EVERY_S = 600
_CATCH_UP_S = 5.0


@dataclass(frozen=True)
class Settings:
    clock: Clock = real_clock
    time_limit_s: float = 10.0
    """Of the first plan's search."""
    keep_versions_h: float = 7 * 24
    tick_s: float = 3.0
    """How often a real clock is looked at."""
    limits: Limits = field(default_factory=Limits)


class PlantService:
    def __init__(
        self,
        plant: Plant,
        store: Store,
        settings: Settings | None = None,
        orders: Callable[[Plant], Iterable[Order]] = lambda _: (),
        done: Callable[[Plant, list[Order]], Done] | None = None,
    ) -> None:
        """`orders` and `done` are called only if the store has no plan yet."""
        self.plant, self.settings = plant, settings or Settings()
        self.observers = Observers()
        clock, allowed = self.settings.clock, self.settings.limits
        self._plan_store = plan_store = PlanStore(store, self.observers)
        self._coordinator = coordinator = CoordinatorHandle()
        self._intake = EventIntake(plan_store, clock)
        self._background = BackgroundWork(
            plan_store, coordinator, clock, lambda: self._intake.waiting > 0, self.settings.tick_s
        )
        self.versions = Versions(plan_store, store.history, allowed.watchers)
        self.questions = Questions(
            plan_store, coordinator, clock, allowed.questions, self._background.stop_improving
        )
        self._rate, self._pinning = limits.RateLimit(allowed.events_per_s), asyncio.Lock()
        self._read_orders, self._read_done = orders, done
        self._done: Done | None = None
        self._unplanned: list[Order] | Situation | None = None
        self._duties: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        """Claims the state. From here on a stored plan is served and events are accepted, agents or not."""
        try:
            await self._open()
        except BaseException:
            await self.__aexit__()
            raise
        self._duties = [asyncio.create_task(duty) for duty in (self._intake.run(), self._keep_pruning())]
        return self

    async def __aexit__(self, *_: object) -> None:
        for duty in self._duties:
            duty.cancel()
        self.questions.close()
        await asyncio.gather(*self._duties, return_exceptions=True)
        self.versions.close()
        await self._plan_store.close()

    async def run(self, client: CoordinatorClient) -> None:
        """Keeps the plant planned with a coordinator made for `self.plant`. Runs until it is cancelled."""
        self._coordinator.attach(client)
        await self._make_first_version()
        repairs = Repairs(self._plan_store, self._coordinator, self._background.improve_afresh)
        planning = [asyncio.create_task(duty) for duty in (repairs.run(), self._background.run())]
        try:
            ended, _ = await asyncio.wait([*planning, *self._duties], return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for duty in planning:
                duty.cancel()
            await asyncio.gather(*planning, return_exceptions=True)

    @property
    def situation(self) -> Situation | None:
        """The facts and the plan in force; `None` until there is a plan."""
        return self._plan_store.situation

    @property
    def published_at(self) -> float | None:
        """The Unix time at which the plan in force was published."""
        return self._plan_store.recent[-1][0].published_at if self._plan_store.recent else None

    @property
    def now(self) -> float:
        """The plant's time, in minutes after its start."""
        backlog = self._plan_store.backlog
        latest = backlog[-1].row.now if backlog else self.situation.facts.now if self.situation else 0.0
        return max(latest, read_clock(self.settings.clock, self.plant) or 0.0)

    @property
    def backlog(self) -> int:
        """How many stored events the plan does not yet reflect."""
        return len(self._plan_store.backlog)

    @property
    def store_fault(self) -> str | None:
        """Why new events are refused, if they are."""
        return self._plan_store.fault

    @property
    def stale(self) -> bool:
        """Whether the plan cannot follow events at present."""
        return self.situation is None or not self._coordinator.is_complete or self.store_fault is not None

    @property
    def improving(self) -> bool:
        return self._background.is_improving

    def health(self) -> dict[str, AgentHealth]:
        """By stage."""
        return dict.fromkeys(self.plant.stages, AgentHealth()) | dict(self._coordinator.health())

    async def submit(
        self, given: Event | Mapping[str, Any], caller: Caller, *, wait: bool = False
    ) -> Receipt:
        """Returns once the event is stored or, with `wait`, once a plan that reflects it is published."""
        arrived = time.monotonic()
        kind = given.get("kind") if isinstance(given, Mapping) else given.kind
        kind = kind if isinstance(kind, str) and kind in EVENT_KINDS else "unknown"
        try:
            caller.require(role_to_send(kind), f"sending {kind}")
            self._rate.spend(caller.name)
            event = read_event(given) if isinstance(given, Mapping) else given
            record, duplicate = await self._admit(event, caller, arrived)
        except InputError as error:
            self.observers.event(kind, "refused")
            about = {
                "event_ids": [str(given.get("id", ""))[:200] if isinstance(given, Mapping) else given.id]
            }
            _log.info("refused %s from %s: %.300s", kind, caller.name, error, extra=about)
            raise
        self.observers.event(kind, "duplicate" if duplicate else "accepted")
        if not duplicate:
            about = {"event_ids": [event.id]}
            _log.info("accepted %s from %s", kind, caller.name, extra=about)
            if reason := row_of(record).effect.no_effect:
                self.observers.had_no_effect(kind)
                _log.info("%s had no effect: %.300s", kind, reason, extra=about)
        if wait and isinstance(record, PendingEvent):
            await record.settled.wait()
        return Receipt.of(row_of(record), duplicate=duplicate)

    async def read_book(
        self,
        event_id: str,
        data: bytes,
        name: str,
        caller: Caller,
        at: datetime | None = None,
        *,
        confirmed: bool = False,
    ) -> BookReplaced:
        """An uploaded CSV or XLSX file as the event that puts it into force."""
        caller.require(Role.PLANNER, "loading an order book")

        def read() -> Event:
            rows = {order.id: dict(order.fields) for order in parse_orders(self.plant, data, name)}
            book = {"kind": "book_replaced", "orders": rows, "confirmed": confirmed}
            return read_event({"id": event_id, "at": at, **book})

        event = await self.versions.render(read)
        assert isinstance(event, BookReplaced)
        return event

    def next_work(self, line: str, count: int = 10) -> NextWork:
        limits.within(count, 1, limits.LISTED, "count")
        return next_work(self._plan_store.current, line, self.now, count)

    async def why(self, order: str) -> Explanation:
        """Waits a moment for pending events, since one of them may have added the order."""
        if not self.stale:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._plan_store.caught_up(), _CATCH_UP_S)
        situation = self._plan_store.current
        piece = await self.versions.render(lambda: deciding_piece(situation, order))
        last_change = await self.versions.last_change(piece, situation.plan.version) if piece else None
        return await self.versions.render(lambda: why(situation, order, last_change))

    async def load(self, hours: float = 24.0) -> Loads:
        limits.within(hours, 0.01, limits.LOAD_HOURS, "hours")
        situation, now = self._plan_store.current, self.now
        return await self.versions.render(lambda: line_loads(situation, hours, now))

    async def _admit(self, event: Event, sender: Caller, arrived: float) -> Admission:
        self._check_room(event)
        self._coordinator.lock.interrupt(below=Urgency.QUESTION)
        if not isinstance(event, Pin):
            return await self._intake.receive(event, sender, arrived)
        async with self._pinning:  # so that each pin is tried against those before it
            if not await self._plan_store.find([event.id]):
                await self.questions.try_pin(event)
            return await self._intake.receive(event, sender, arrived)

    def _check_room(self, event: Event) -> None:
        allowed, entries = self.settings.limits, self._plan_store.current.facts.entries
        if self.backlog + self._intake.waiting >= allowed.backlog:
            raise LimitError(Fault(f"{allowed.backlog:,} events are waiting; send it again shortly"))
        too_many = f"the limit is {allowed.orders:,} orders"
        if isinstance(event, BookReplaced) and sum(map(self._pieces, event.orders.values())) > allowed.orders:
            raise LimitError(Fault(too_many, "orders"))
        if isinstance(event, OrderAdded) and len(entries) > (
            most := allowed.orders - self._pieces(event.fields)
        ):
            book = {key for key, entry in entries.items() if entry.standing != "cancelled"}
            if len(book) > most and event.order not in book:
                raise LimitError(Fault(too_many, "order"))

    def _pieces(self, row: Mapping[str, str]) -> int:
        with suppress(InputError):  # the intake names the fault
            return piece_count(self.plant, row) or 1
        return 1

    async def _open(self) -> None:
        stored = await self._plan_store.open()
        if stored is None:
            self._unplanned = await asyncio.to_thread(lambda: list(self._read_orders(self.plant)))
            if self._read_done:
                self._done = await asyncio.to_thread(self._read_done, self.plant, self._unplanned)
                self._check_has_passed(self._done)
            return
        if self._read_done:
            _log.warning("the file of what is done is ignored, since the state has a plan already")
        situation, changed = await asyncio.to_thread(resume, self.plant, stored, self.settings.clock)
        self.plant = situation.facts.plant
        _log.info("carrying on from version %d, with %d events pending", stored.plan.version, self.backlog)
        if changed:
            self._unplanned = situation
        else:
            self._plan_store.put_in_force(situation, stored.summary)

    def _check_has_passed(self, done: Done) -> None:
        """A wrong time zone would otherwise put the plant's clock forward."""
        now, latest = read_clock(self.settings.clock, self.plant), max(done.times, default=0.0)
        if now is not None and latest > now + MOST_AHEAD_MIN:
            message = (
                f"{self.plant.timeline.stamp(latest)} has not yet come; give only times that have passed"
            )
            raise InputError(Fault(message, "--done"))

    async def _make_first_version(self) -> None:
        given, self._unplanned = self._unplanned, None
        if isinstance(given, Situation):
            _log.info("the plant file has changed; carrying the plan over")
            try:
                carried = await self._coordinator.despite_losses(
                    lambda: self._coordinator.client.carry_over(given)
                )
            except NoValidPlanError as error:
                raise InputError(Fault(f"the changed plant file allows no valid plan: {error}")) from None
            await self._plan_store.publish_first(carried)
            self._background.improve_afresh()
        elif given is not None:
            _log.info("planning %d orders for up to %g s", len(given), self.settings.time_limit_s)
            await self._plan_store.publish_first(
                await self._coordinator.despite_losses(lambda: self._first_plan(given))
            )

    async def _first_plan(self, orders: list[Order]) -> Situation:
        """Under the real clock nothing is planned to start before the search has ended."""
        seconds, clock = self.settings.time_limit_s, self.settings.clock
        now = read_clock(clock, self.plant) or 0.0
        facts, past = await asyncio.to_thread(
            start_of, self.plant, orders, self._done, now, seconds / 60 if now else 0.0
        )
        facts, plan = await self._coordinator.client.first_plan(
            facts, past, self._coordinator.budget(seconds)
        )
        now = min(facts.now, max(facts.known_since, read_clock(clock, self.plant) or facts.now))
        return Situation(replace(facts, now=now), replace(plan, now=now))

    async def _keep_pruning(self) -> None:
        while True:
            await self._plan_store.prune(time.time() - 3600 * self.settings.keep_versions_h)
            await asyncio.sleep(_PRUNE_EVERY_S)


async def run_in_process(service: PlantService, agents: Agents | None = None) -> None:
    """As `PlantService.run`, with the coordinator in this process, as by default are its agents."""
    agents = agents or await asyncio.to_thread(InProcessAgents, service.plant)
    async with coordinator_in_process(service.plant, agents, service.observers) as coordinator:
        await service.run(coordinator)


@asynccontextmanager
async def running(service: PlantService, agents: Agents | None = None) -> AsyncIterator[PlantService]:
    """The service with a plan, under `run_in_process`."""
    async with service:
        work = asyncio.create_task(run_in_process(service, agents))
        try:
            while service.stale:
                if (await asyncio.wait([work], timeout=0.01))[0]:
                    work.result()
            yield service
        finally:
            work.cancel()
            await asyncio.wait([work])
            if not work.cancelled():
                work.result()
