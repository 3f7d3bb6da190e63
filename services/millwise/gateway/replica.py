"""Whether this service is the active one of those that share a state."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import NoReturn

from millwise.journal.claim import Claim
from millwise.journal.database import StateTakenError

_log = logging.getLogger(__name__)
STANDING_BY = "this service is a standby"
STOPPING = "this service is stopping"
_IN_DOUBT = "this service cannot renew its lease, so a standby may have replaced it"
_HUNG_S = 60.0
"""A loop that stands still for this long loses the lease, although the thread that renews it still runs."""


class Replica:
    def __init__(self, claim: Claim, on_change: Callable[[], None], absence: str | None) -> None:
        self._claim, self._on_change, self._noted = claim, on_change, absence

    @property
    def absence(self) -> str | None:
        """Why callers must turn to another service. It reads the clock, so it holds right after a freeze."""
        return self._noted or self._trouble()

    def note(self, absence: str | None) -> None:
        if absence != self._noted:
            self._noted = absence
            self._on_change()

    async def guard(self) -> NoReturn:
        """Raises `StateTakenError` once the state is another's."""
        while True:
            self._claim.needed_until = time.monotonic() + _HUNG_S
            trouble, was_in_doubt = self._trouble(), self._noted == _IN_DOUBT
            self.note(trouble)
            if self._claim.lost:
                raise StateTakenError(self._claim.lost)
            if trouble and not was_in_doubt:
                _log.warning("%s; calls are refused", trouble)
            elif was_in_doubt and not trouble:
                _log.info("the lease is renewed")
            await asyncio.sleep(self._claim.look_every_s)

    def _trouble(self) -> str | None:
        if self._claim.lost:
            return "this service has lost its state"
        return _IN_DOUBT if self._claim.is_contested and self._claim.has_lapsed else None
