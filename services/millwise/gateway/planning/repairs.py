"""Works off the backlog. No event can stop it: one that cannot be planned is set aside."""

import logging
from collections.abc import Callable

from millwise.gateway.plan_store import PlanStore
from millwise.gateway.planning.coordinator_handle import CoordinatorHandle
from millwise.gateway.planning.priority_lock import Urgency

_log = logging.getLogger(__name__)
_PATIENCE_S = 600.0
_EMPTY_WAVES = 10
"""A wave may take no event, when work must be repaired first. It cannot need that many in a row."""
_CRASHES = 3
"""After this many starts that ended in the same repair, events go singly; after twice, the first goes."""


class Repairs:
    def __init__(
        self, plan_store: PlanStore, coordinator: CoordinatorHandle, on_repaired: Callable[[], None]
    ) -> None:
        self._plan_store, self._coordinator, self._on_repaired = plan_store, coordinator, on_repaired
        self._singly_until = 0  # the number of the last event of a wave that failed
        self._empty_waves = 0

    async def run(self) -> None:
        await self._beware_of_crashes()
        while True:
            await self._plan_store.has_backlog.wait()
            while self._plan_store.backlog:
                async with self._coordinator.lock.take(Urgency.EVENT):
                    await self._wave()
            self._plan_store.has_backlog.clear()

    async def _beware_of_crashes(self) -> None:
        """An event that takes the whole process down would do so again at each start."""
        attempts = await self._plan_store.count_attempt() if self._plan_store.backlog else 0
        if attempts > _CRASHES:
            self._singly_until = self._plan_store.last_number
        if attempts > 2 * _CRASHES:
            await self._plan_store.set_aside(f"the service ended {attempts - 1} times while planning it")

    async def _wave(self) -> None:
        plan_store = self._plan_store
        singly = plan_store.backlog[0].row.number <= self._singly_until
        events, situation = plan_store.backlog[: 1 if singly else None], plan_store.latest
        accepted = [pending.accepted for pending in events]
        try:
            repaired, taken, refused = await self._coordinator.despite_losses(
                lambda: self._coordinator.client.react(situation, accepted),
                _PATIENCE_S,
            )
            self._empty_waves = 0 if taken else self._empty_waves + 1
            if self._empty_waves > _EMPTY_WAVES:
                raise RuntimeError("the repair makes no progress")
            reasons = {key: f"it no longer applied ({error})" for key, error in refused.items()}
            await plan_store.publish(repaired, taken, reasons)
        except Exception as error:
            _log.exception("a repair failed", extra={"event_ids": [pending.row.id for pending in events]})
            self._empty_waves = 0
            if len(events) > 1:
                self._singly_until = events[-1].row.number
            else:
                await plan_store.set_aside(f"it could not be planned ({type(error).__name__}: {error})")
        else:
            self._on_repaired()
