"""One plant's service, whatever carries the calls to it.

    async with PlantService(plant, store, orders=read_orders) as service:
        await service.run(coordinator)  # until cancelled

Every method refuses with an `InputError`, whose status `refusals.status_of` gives.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self, get_args

from millwise.coordination.facts import Situation
from millwise.coordination.queries.load import Loads, line_loads
from millwise.coordination.queries.why import Explanation, deciding_piece, why
from millwise.files.order_book import parse_orders
from millwise.gateway import limits
from millwise.gateway.access import Caller, Role, role_to_send
from millwise.gateway.clock import Clock, read_clock, real_clock
from millwise.gateway.intake.event_intake import Admission, EventIntake
from millwise.gateway.intake.pending import PendingEvent, Receipt, row_of
from millwise.gateway.intake.room import check_room
from millwise.gateway.limits import Limits
from millwise.gateway.next_work import NextWork, next_work
from millwise.gateway.observer import Observers
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.background import BackgroundWork
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import Urgency
from millwise.gateway.planning.questions import Questions
from millwise.gateway.planning.repairs import Repairs
from millwise.gateway.planning.starting import ReadDone, ReadOrders, Start
from millwise.gateway.refusals import LimitError
from millwise.gateway.replica import STOPPING
from millwise.gateway.standby import Standby
from millwise.gateway.tasks import until_one_ends
from millwise.gateway.upkeep import Horizon, Upkeep
from millwise.gateway.versions import Versions
from millwise.journal.store import Store
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import BookReplaced, Event, Pin, Resequence, read_event
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import AgentHealth, Agents
from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.runtime.coordinator.in_process import coordinator_in_process

_log = logging.getLogger(__name__)
EVENT_KINDS: tuple[str, ...] = tuple(model.model_fields["kind"].default for model in get_args(Event))
_CATCH_UP_S = 5.0


@dataclass(frozen=True)
class Settings:
    clock: Clock = real_clock
    time_limit_s: float = 10.0
    """Of the first plan's search."""
    keep_versions_h: float = 7 * 24
    horizon: Horizon | None = None
    """Without one, the journal keeps every event."""
    standby: bool = False
    """It refuses calls until it has the state. Call `stand_by` before entering it."""
    tick_s: float = 3.0
    """How often a real clock is looked at."""
    limits: Limits = field(default_factory=Limits)


class PlantService:
    def __init__(
        self,
        plant: Plant,
        store: Store,
        settings: Settings | None = None,
        orders: ReadOrders = lambda _: (),
        done: ReadDone | None = None,
    ) -> None:
        """`orders` and `done` are called only if the store has no plan yet."""
        self.plant, self.settings = plant, settings or Settings()
        self.observers = Observers()
        clock, allowed = self.settings.clock, self.settings.limits
        self._plan_store = plan_store = PlanStore(store, self.observers, standby=self.settings.standby)
        self._coordinator = coordinator = CoordinatorHandle()
        self._intake = EventIntake(plan_store, clock)
        self._background = BackgroundWork(
            plan_store, coordinator, clock, lambda: self._intake.waiting > 0, self.settings.tick_s
        )
        self.versions = Versions(plan_store, store.history, allowed.watchers)
        self.questions = Questions(plan_store, coordinator, clock, allowed, self._background.stop_improving)
        self._rate, self._pinning = limits.RateLimit(allowed.events_per_s), asyncio.Lock()
        kept = self.settings.keep_versions_h, self.settings.horizon
        self.upkeep = Upkeep(store, plan_store, coordinator.lock, *kept)
        self._store, self._start = store, Start(plan_store, clock, orders, done)
        self._duties: list[asyncio.Task[None]] = []

    async def stand_by(self, start_agents: Callable[[Plant], None]) -> None:
        """Returns once the state is this service's. `start_agents` is told the plant, and should `attach`."""
        standby = Standby(self._store, self._plan_store.thread, self._coordinator, self.plant)
        try:
            await standby.wait(start_agents)
            self._start.earlier = standby.read
        except BaseException:
            await self.__aexit__()
            raise

    async def __aenter__(self) -> Self:
        """Claims the state. From here on a stored plan is served and events are accepted, agents or not."""
        try:
            self.plant = await self._start.open(self.plant)
        except BaseException:
            await self.__aexit__()
            raise
        self._plan_store.replica.note(None)
        duties = self._plan_store.replica.guard(), self._intake.run(), self.upkeep.run()
        self._duties = [asyncio.create_task(duty) for duty in duties]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._plan_store.replica.note(STOPPING)
        for duty in self._duties:
            duty.cancel()
        self.questions.close()
        await asyncio.gather(*self._duties, return_exceptions=True)
        await self._plan_store.thread.close()

    def attach(self, client: CoordinatorClient) -> None:
        """Gives the service a coordinator that was made for its plant."""
        self._coordinator.attach(client)

    async def run(self, client: CoordinatorClient | None = None) -> None:
        """Keeps the plant planned until it is cancelled. Without a coordinator it waits for `attach`."""

        async def failure() -> None:
            ended, _ = await asyncio.wait(self._duties, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()

        if client:
            self._coordinator.attach(client)
        await until_one_ends(self._plan(), failure())

    @property
    def absence(self) -> str | None:
        """Why callers must turn to another service, if they must."""
        return self._plan_store.replica.absence

    @property
    def active(self) -> bool:
        """Whether it has the state, and cannot have been replaced."""
        return bool(self._duties) and not self.absence

    @property
    def not_ready(self) -> str | None:
        """Why it has no plan to serve, if it has none."""
        return self.absence or (None if self.situation else "starting: there is no plan yet")

    @property
    def next_change(self) -> asyncio.Event:
        """Set at the next version, or when `absence` changes."""
        return self._plan_store.next_version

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
        return (
            bool(self.not_ready or self.store_fault or self._store.claim.has_lapsed)
            or not self._coordinator.is_complete
        )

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
            if isinstance(record, PendingEvent):
                self.observers.admitted(record.accepted)
            if reason := row_of(record).effect.no_effect:
                self.observers.had_no_effect(kind)
                _log.info("%s had no effect: %.300s", kind, reason, extra=about)
        if wait and isinstance(record, PendingEvent):
            await self._plan_store.settled(record)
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
        allowed = self.settings.limits
        check_room(self._plan_store.current.facts, event, allowed.orders)
        if self.backlog + self._intake.waiting >= allowed.backlog:
            raise LimitError(Fault(f"{allowed.backlog:,} events are waiting; send it again shortly"))
        self._coordinator.lock.interrupt(below=Urgency.QUESTION)
        if not isinstance(event, Pin | Resequence):
            return await self._intake.receive(event, sender, arrived)
        async with self._pinning:  # so that each pin is tried against those before it
            if not await self._plan_store.find([event.id]):
                await self.questions.try_pin(event)
            return await self._intake.receive(event, sender, arrived)

    async def _plan(self) -> None:
        await self._coordinator.attached.wait()
        if await self._start.publish(self._coordinator, self.settings.time_limit_s):
            self._background.improve_afresh()
        repairs = Repairs(self._plan_store, self._coordinator, self._background.improve_afresh)
        await until_one_ends(repairs.run(), self._background.run())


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
