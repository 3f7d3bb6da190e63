"""The one thread that works on the store, and what is known of the store's health."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from millwise.gateway.refusals import UnavailableError
from millwise.journal.database import StateTakenError, StoreError
from millwise.journal.store import Store
from millwise.plant.errors import Fault

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
STORE_PATIENCE_S = 15.0
_RETRY_S = 0.5


class StoreThread:
    """It runs all calls in turn, so one that was given up on has ended before the next begins."""

    def __init__(self, store: Store) -> None:
        self.doubt: str | None = None
        """The last failure, until it is known what became of the commits before it."""
        self.stuck: str | None = None
        """Why a version or an outcome cannot be stored. It is being tried again."""
        self._store, self._thread = store, ThreadPoolExecutor(1, "journal")

    async def run(self, work: Callable[[], _T]) -> _T:
        """However long it takes, and with its errors as they are."""
        return await asyncio.wrap_future(self._thread.submit(work))

    async def call(self, work: Callable[[], _T]) -> _T:
        """Raises `UnavailableError` if the store fails."""
        try:
            async with asyncio.timeout(STORE_PATIENCE_S):
                return await self.run(work)
        except (StoreError, StateTakenError, TimeoutError) as error:
            reason = str(error) or "it does not answer"
            if isinstance(error, StateTakenError):
                self._store.claim.lost = reason  # `Replica.guard` ends the service
            elif not self.doubt:
                _log.error("the store has failed, so new events are refused: %s", reason)
            self.doubt = reason
            raise store_failed(reason) from None

    async def insist(self, write: Callable[[], None]) -> None:
        while True:
            try:
                await self.call(write)
            except UnavailableError:
                self.stuck = self.doubt
                await asyncio.sleep(_RETRY_S)
            else:
                self.stuck = None
                return

    async def close(self) -> None:
        with suppress(UnavailableError):
            await self.call(self._store.close)
        self.stuck = "the service is stopping"
        self._thread.shutdown(wait=False)


def store_failed(reason: str) -> UnavailableError:
    return UnavailableError(Fault(f"the store has failed ({reason}); send it again later, with the same id"))
