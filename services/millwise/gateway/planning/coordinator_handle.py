"""The gateway's use of its coordinator, which may not be there yet and may lose agents."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import TypeVar

from millwise.coordination.agent.messages import AgentLostError
from millwise.gateway.planning.priority_lock import PriorityLock
from millwise.gateway.refusals import UnavailableError
from millwise.plant.errors import Fault
from millwise.runtime.agents.health import AgentHealth
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.search.budget import Budget

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_LOSSES = 3


class CoordinatorHandle:
    def __init__(self) -> None:
        self.lock = PriorityLock()
        self.attached = asyncio.Event()
        self._client: CoordinatorClient | None = None
        self._waiting_for_agents = 0

    def attach(self, client: CoordinatorClient) -> None:
        self._client = client
        self.attached.set()

    @property
    def client(self) -> CoordinatorClient:
        if self._client is None:
            raise UnavailableError(Fault("the agents are starting; try again shortly"))
        return self._client

    @property
    def is_complete(self) -> bool:
        return (
            bool(self._client) and not self._waiting_for_agents and all(h.up for h in self.health().values())
        )

    def health(self) -> Mapping[str, AgentHealth]:
        return self._client.health() if self._client else {}

    def budget(self, seconds: float) -> Budget:
        return Budget(seconds, threads=self.client.threads)

    async def despite_losses(self, work: Callable[[], Awaitable[_T]], patience_s: float | None = None) -> _T:
        """Does the work again once a lost agent is replaced, a few times. Only the work itself is timed."""
        losses = 0
        while True:
            await self._ready()
            try:
                async with asyncio.timeout(patience_s):
                    return await work()
            except AgentLostError as error:
                _log.warning("an agent was lost (%s); the plan is stale until it is back", error)
                if (losses := losses + 1) == _LOSSES:
                    raise

    async def _ready(self) -> None:
        self._waiting_for_agents += 1
        try:
            await self.client.ready()
        finally:
            self._waiting_for_agents -= 1
