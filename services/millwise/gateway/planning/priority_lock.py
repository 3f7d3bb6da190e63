"""The coordinator does one thing at a time, and what is less urgent gives way."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from enum import IntEnum
from typing import Any, TypeVar

_T = TypeVar("_T")


class Urgency(IntEnum):
    IDLE = 0
    QUESTION = 1
    EVENT = 2


class GaveWayError(Exception):
    """Something more urgent wants the coordinator."""


class Lease:
    def __init__(self, urgency: Urgency) -> None:
        self.urgency = urgency
        self._over = False
        self._work: asyncio.Future[Any] | None = None

    async def unless_interrupted(self, work: Callable[[], Awaitable[_T]]) -> _T:
        """Raises `GaveWayError` instead. Nothing else that is done in a turn is ever interrupted."""
        if self._over:
            raise GaveWayError
        self._work = running = asyncio.ensure_future(work())
        try:
            await asyncio.wait([running])
        finally:
            if running.cancel():
                await asyncio.wait([running])
        if running.cancelled():
            raise GaveWayError
        return running.result()

    def interrupt(self) -> None:
        if self._work and not self._over:
            self._work.cancel()
        self._over = True


class PriorityLock:
    """It is granted in the order asked for, so nothing waits for ever."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._asked: list[Lease] = []

    @asynccontextmanager
    async def take(self, urgency: Urgency) -> AsyncIterator[Lease]:
        self.interrupt(below=urgency)
        self._asked.append(lease := Lease(urgency))
        try:
            async with self._lock:
                yield lease
        finally:
            self._asked.remove(lease)

    def interrupt(self, below: Urgency) -> None:
        for lease in self._asked:
            if lease.urgency < below:
                lease.interrupt()
