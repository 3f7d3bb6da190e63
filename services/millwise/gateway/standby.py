"""Waits until the state is free or its active service has fallen silent, and keeps the agents warm."""

import asyncio
import logging
from collections.abc import Callable

from millwise.coordination.facts import Situation
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.resuming import Read, expected_plant, read_again
from millwise.gateway.store_thread import StoreThread
from millwise.gateway.tasks import until_one_ends
from millwise.journal.database import StoreError
from millwise.journal.rows import Stored
from millwise.journal.store import Store
from millwise.plant.plant import Plant
from millwise.stages.registry import plant_document, read_plant

_log = logging.getLogger(__name__)
_WARM_EVERY_S = 300.0
_FIRST_PLAN_EVERY_S = 1.0


class Standby:
    def __init__(
        self, store: Store, thread: StoreThread, coordinator: CoordinatorHandle, plant: Plant
    ) -> None:
        self.read: Read | None = None
        """What the coordinator and its agents have last been given."""
        self._store, self._thread, self._coordinator, self._plant = store, thread, coordinator, plant

    async def wait(self, start_agents: Callable[[Plant], None]) -> None:
        """Returns with the claim. Meanwhile it calls `start_agents` once, when the plant's start is known."""
        await until_one_ends(self._claim(start_agents), self._keep_warm())
        _log.info("this service is now the active one")

    async def _claim(self, start_agents: Callable[[Plant], None]) -> None:
        store, told, stored, is_started = self._store, None, None, False
        while True:
            failure = ""
            try:
                if await self._thread.run(lambda: store.claim.attempt(as_standby=True)):
                    return
                if not stored and (stored := await self._thread.run(store.history.plant)):
                    self._plant = expected_plant(self._plant, stored)
            except StoreError as error:
                failure = str(error)
            if failure and failure != told:
                _log.warning("standing by, but the state cannot be claimed: %s", failure)
            elif failure != told:
                _log.info("another service is active; standing by")
            told = failure
            if not is_started and (is_started := "start" in self._plant.model_fields_set):
                start_agents(self._plant)
            await asyncio.sleep(store.claim.look_every_s)

    async def _keep_warm(self) -> None:
        """Repairs and throws the result away, so that the first real repair sends only what is new."""
        await self._coordinator.attached.wait()
        while True:
            pause_s = _WARM_EVERY_S
            try:
                if stored := await asyncio.to_thread(self._store.peek):
                    await self._rehearse(stored)
                else:
                    pause_s = _FIRST_PLAN_EVERY_S
            except Exception as error:
                _log.info("the agents were not given the plan in force (%s); a takeover may be slower", error)
            await asyncio.sleep(pause_s)

    async def _rehearse(self, stored: Stored) -> None:
        if plant_document(read_plant(stored.plant)) == plant_document(self._plant):
            facts = await asyncio.to_thread(read_again, self._plant, stored, self.read)
            self.read, coordinator = Read(stored.records, facts), self._coordinator
            await coordinator.despite_losses(
                lambda: coordinator.client.carry_over(Situation(facts, stored.plan))
            )
            _log.info("the agents hold version %d", stored.plan.version)
