"""What the service does between events: it improves the plan for a set time, and follows the clock."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import aclosing, suppress

from millwise.gateway.clock import Clock, read_clock
from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import GaveWayError, Lease, Urgency
from millwise.gateway.refusals import OvertakenError, UnavailableError

_log = logging.getLogger(__name__)
_RETIRE_EVERY_MIN = 60.0
_LONGEST_SEARCH_S = 30.0  # the clock is looked at between searches
_OVERRUN_S = 5.0  # the last round of a search and its check end after the budget
_PAUSE_S = 0.05


class BackgroundWork:
    def __init__(
        self,
        plan_store: PlanStore,
        coordinator: CoordinatorHandle,
        clock: Clock,
        events_arriving: Callable[[], bool],
        tick_s: float,
    ) -> None:
        self._plan_store, self._coordinator, self._clock = plan_store, coordinator, clock
        self._events_arriving, self._tick_s = events_arriving, tick_s
        self._improve_s = 0.0
        self._wake = asyncio.Event()
        self._next_tick = self._next_retirement_min = 0.0

    @property
    def is_improving(self) -> bool:
        return self._improve_s > 0

    def improve_afresh(self) -> None:
        self._improve_s = self._plan_store.latest.facts.plant.replanning.improve_s
        self._wake.set()

    def stop_improving(self) -> None:
        self._improve_s = 0.0

    async def run(self) -> None:
        while True:
            if not self.is_improving:
                self._wake.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._tick_s if self._clock() else None):
                        await self._wake.wait()
            await asyncio.sleep(_PAUSE_S)  # a burst of events is not worth starting and stopping for
            if self._coordinator.is_complete and not self._plan_store.fault:
                await self._work()

    async def _work(self) -> None:
        async with self._coordinator.lock.take(Urgency.IDLE) as lease:
            try:
                if not (self._plan_store.backlog or self._events_arriving()):
                    await self._follow_clock(lease)
                    await self._improve(lease)
            except (GaveWayError, OvertakenError, UnavailableError):
                pass
            except Exception:
                _log.exception("the work between events failed; the plan in force stays")
                self.stop_improving()

    async def _follow_clock(self, lease: Lease) -> None:
        situation, number = self._plan_store.current, self._plan_store.settled_number
        now = read_clock(self._clock, situation.facts.plant)
        if now is None or time.monotonic() < self._next_tick:
            return
        retire = now >= self._next_retirement_min
        ticked = await lease.unless_interrupted(
            lambda: self._coordinator.despite_losses(
                lambda: self._coordinator.client.tick(situation, now, retire=retire)
            )
        )
        if ticked:
            await self._plan_store.publish_unprompted(ticked, number)
            self.improve_afresh()
        self._next_tick = time.monotonic() + self._tick_s
        if retire and (ticked is None or ticked.situation.facts.retired != situation.facts.retired):
            self._next_retirement_min = now + _RETIRE_EVERY_MIN

    async def _improve(self, lease: Lease) -> None:
        if not self.is_improving:
            return
        situation, number = self._plan_store.current, self._plan_store.settled_number
        seconds, began = min(self._improve_s, _LONGEST_SEARCH_S), time.monotonic()
        now = read_clock(self._clock, situation.facts.plant)
        beyond = None if now is None else now + (seconds + _OVERRUN_S) / 60
        search = self._coordinator.client.improve(situation, self._coordinator.budget(seconds), beyond)
        try:
            async with aclosing(search):
                while better := await lease.unless_interrupted(lambda: anext(search, None)):
                    await self._plan_store.publish_unprompted(better, number)
        finally:
            spent = time.monotonic() - began
            self._improve_s -= spent
        if spent < seconds:
            self.stop_improving()  # the agents have nothing left to try
