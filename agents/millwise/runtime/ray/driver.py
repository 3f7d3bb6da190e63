"""This process as a Ray driver: it starts agents as actors, which end when it does."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any, TypeVar

import psutil

from millwise.coordination.agent.messages import AgentLostError
from millwise.runtime.agents.remote import Started
from millwise.runtime.ray.head import Head
from millwise.runtime.ray.start import embedded_ray, joined_ray

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_VITAL = ("raylet", "gcs_server")
_LOOK_EVERY_S = 0.5
_HEAD_PATIENCE_S = 15.0
"""Agents work on without a head. Only when one must be replaced does a silent head count as lost."""


class Driver:
    """A process can be a driver once: it cannot join the head that replaces a lost one."""

    def __init__(self, head: Head | None, folder: str) -> None:
        """Without a `head`, on a Ray of its own. The folder is a `private_folder`."""
        self.head, self._folder, self._stack = head, folder, ExitStack()
        # Ray's calls block, and its processes die with the thread that started them.
        self._thread = ThreadPoolExecutor(1, "ray")
        self._vital: dict[str, psutil.Process] = {}
        self._head_is_silent = False

    async def open(self) -> None:
        """Raises `AgentLostError` if the cluster does not take it."""
        if self.head:
            await self._join(self.head)
        else:
            await asyncio.wrap_future(self._thread.submit(self._enter, embedded_ray(self._folder)))
        if not await self._on_ray(self._placement.workers):
            _log.warning("no node of the Ray cluster has cores; waiting for one")
            while not await self._on_ray(self._placement.workers):
                await asyncio.sleep(1)

    async def launch(self, stage: str, *arguments: Any) -> Started:
        """Ends the stage's agent, if there is one, and starts another with `StageActor.start`'s arguments."""
        while (starting := await self._on_ray(lambda: self._placement.start(stage, *arguments))) is None:
            await asyncio.sleep(1)
        started: Started = await starting
        return started

    async def cores(self) -> int:
        """How many cores the smallest node with an agent has."""
        return await self._on_ray(self._placement.cores)

    async def lost(self) -> str:
        """Returns the reason once no agent can be started. A node ends when its head has given it up."""
        while not self._head_is_silent:
            for name, process in self._vital.items():
                if not _runs(process):
                    return f"this service's {name} has ended"
            await asyncio.sleep(_LOOK_EVERY_S)
        return "its head does not answer"

    async def close(self) -> None:
        self._vital = {}
        ended = self._thread.submit(self._stack.close)
        self._thread.shutdown(wait=False)
        await asyncio.shield(asyncio.wrap_future(ended))

    async def _join(self, head: Head) -> None:
        own_ip = await head.reach()
        session = joined_ray(head.address, own_ip, self._folder)
        try:
            await asyncio.wrap_future(self._thread.submit(self._enter, session))
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            raise AgentLostError(f"not joined to Ray at {head.address} ({reason})") from None
        _log.info("joined Ray at %s from %s", head.address, own_ip)

    def _enter(self, session: AbstractContextManager[object]) -> None:
        self._stack.enter_context(session)
        from millwise.runtime.ray.placement import Placement

        self._placement = Placement()
        self._vital = {
            name: process for process in psutil.Process().children() if (name := process.name()) in _VITAL
        }

    async def _on_ray(self, call: Callable[[], _T]) -> _T:
        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._thread.submit(call)), _HEAD_PATIENCE_S)
        except TimeoutError:
            self._head_is_silent = True
            raise AgentLostError("the Ray head does not answer") from None


def _runs(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
