"""Waits until the state is free, or its active service has fallen silent."""

import asyncio
import logging
from collections.abc import Callable

from millwise.gateway.planning.resuming import expected_plant
from millwise.gateway.store_thread import StoreThread
from millwise.journal.database import StoreError
from millwise.journal.store import Store
from millwise.plant.plant import Plant

_log = logging.getLogger(__name__)


async def stand_by(store: Store, thread: StoreThread, plant: Plant, warm_up: Callable[[Plant], None]) -> None:
    """Returns with the claim. Meanwhile it calls `warm_up` once, when the plant's start is known."""
    told, stored, is_warm = None, None, False
    while True:
        failure = ""
        try:
            if await thread.run(lambda: store.claim.attempt(as_standby=True)):
                _log.info("this service is now the active one")
                return
            if not stored and (stored := await thread.run(store.history.plant)):
                plant = expected_plant(plant, stored)
        except StoreError as error:
            failure = str(error)
        if failure and failure != told:
            _log.warning("standing by, but the state cannot be claimed: %s", failure)
        elif failure != told:
            _log.info("another service is active; standing by")
        told = failure
        if not is_warm and (is_warm := "start" in plant.model_fields_set):
            warm_up(plant)
        await asyncio.sleep(store.claim.look_every_s)
