"""This process as a Ray driver: it starts agents as actors, which end when it does."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NamedTuple, Protocol, TypeVar

from millwise.runtime.ray_start import embedded_ray

_T = TypeVar("_T")
_log = logging.getLogger(__name__)


class Started(NamedTuple):
    address: str
    pid: int
    node: str


class Launcher(Protocol):
    """What the pool needs of Ray."""

    async def open(self) -> None: ...

    async def launch(self, stage: str, *arguments: Any) -> Started:
        """Ends the stage's agent, if there is one, and starts another with `StageActor.start`'s arguments."""

    async def cores(self) -> int:
        """How many cores the smallest node with an agent has."""

    async def close(self) -> None: ...


class Driver(Launcher):
    def __init__(
        self, session: AbstractContextManager[object] | None = None, patience_s: float | None = None
    ) -> None:
        """By default on a Ray of its own. Once open, a silent Ray is a `TimeoutError` after `patience_s`."""
        self._session, self._patience_s, self._stack = session or embedded_ray(), patience_s, ExitStack()
        # Ray's calls block, and its processes die with the thread that started them.
        self._thread = ThreadPoolExecutor(1, "ray")

    async def open(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._enter))
        if not await self._on_ray(self._placement.workers):
            _log.warning("no node of the Ray cluster has cores; waiting for one")
            while not await self._on_ray(self._placement.workers):
                await asyncio.sleep(1)

    async def launch(self, stage: str, *arguments: Any) -> Started:
        while (starting := await self._on_ray(lambda: self._placement.start(stage, *arguments))) is None:
            await asyncio.sleep(1)
        started: Started = await starting
        return started

    async def cores(self) -> int:
        return await self._on_ray(self._placement.cores)

    async def close(self) -> None:
        ended = self._thread.submit(self._stack.close)
        self._thread.shutdown(wait=False)
        await asyncio.shield(asyncio.wrap_future(ended))

    def _enter(self) -> None:
        self._stack.enter_context(self._session)
        from millwise.runtime.placement import Placement

        self._placement = Placement()

    async def _on_ray(self, call: Callable[[], _T]) -> _T:
        return await asyncio.wait_for(asyncio.wrap_future(self._thread.submit(call)), self._patience_s)
