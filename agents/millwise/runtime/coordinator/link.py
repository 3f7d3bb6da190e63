"""The two ends of the socket between the gateway and an office in another process.

The gateway sends a request, and no other before its answer. Meanwhile it may send `None`, to cancel it.
"""

import asyncio
import pickle
import socket
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress
from operator import methodcaller
from typing import Any, NamedTuple, Self

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.coordinator import Observer
from millwise.plant.errors import InputError
from millwise.runtime.coordinator.interface import AgentHealth, CoordinatorApi
from millwise.runtime.parcels import Parcels

_PULSE_S = 0.2
_LENGTH_BYTES = 8
_BUFFER_BYTES = 2**24


class _Answer(NamedTuple):
    result: Any = None
    error: Exception | None = None


class _News(NamedTuple):
    """All that the office sends. Without an answer, it shows that the office is alive."""

    health: Mapping[str, AgentHealth]
    observed: list[Callable[[Observer], None]]
    answer: _Answer | None


class Link:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, parcels: Parcels) -> None:
        self._reader, self._writer, self._parcels = reader, writer, parcels

    @classmethod
    async def over(cls, end: socket.socket, *, first: bool) -> Self:
        return cls(*await asyncio.open_connection(sock=end, limit=_BUFFER_BYTES), Parcels(first=first))

    def send(self, message: object) -> None:
        if not self._writer.is_closing():
            parcel = self._parcels.pack(message)
            self._writer.write(len(parcel).to_bytes(_LENGTH_BYTES) + parcel)

    async def messages(self) -> AsyncIterator[Any]:
        """Until either end is closed."""
        while True:
            try:
                length = int.from_bytes(await self._reader.readexactly(_LENGTH_BYTES))
                parcel = await self._reader.readexactly(length)
            except (EOFError, OSError):
                return
            yield self._parcels.unpack(parcel)

    def close(self) -> None:
        self._writer.transport.abort()


class Asking:
    """The gateway's end. Keep `listen` running."""

    def __init__(self, link: Link, observer: Observer) -> None:
        self.health: Mapping[str, AgentHealth] = {}
        self.messages_heard = 0
        self.agent_lost = False
        """Set when an answer says so, even one for which nobody waits any longer."""
        self._link, self._observer = link, observer
        self._answer: asyncio.Future[_Answer] | None = None
        self._ended = False

    async def listen(self) -> None:
        """Returns when the office has gone."""
        try:
            async for health, observed, answer in self._link.messages():
                self.health = health
                self.messages_heard += 1
                for tell in observed:
                    tell(self._observer)
                if answer:
                    self._settle(answer)
        finally:
            self._ended = True
            self._settle(_Answer(error=AgentLostError("the coordinator has ended")))

    async def ask(self, request: Callable[["Answering"], Awaitable[Any]]) -> Any:
        while self._answer:  # of a request that was cancelled
            await asyncio.wait([self._answer])
        if self._ended:
            raise AgentLostError("the coordinator has ended")
        self._link.send(request)
        self._answer = answer = asyncio.get_running_loop().create_future()
        try:
            result, error = await asyncio.shield(answer)
        except asyncio.CancelledError:
            if not answer.done():
                self._link.send(None)
            raise
        if error:
            raise error
        return result

    def _settle(self, answer: _Answer) -> None:
        self.agent_lost |= isinstance(answer.error, AgentLostError)
        waiting, self._answer = self._answer, None
        if waiting:
            waiting.set_result(answer)


class Answering:
    """The office's end. A request calls one of `open`, `ready`, `call`, `begin` and `advance`."""

    def __init__(self, link: Link) -> None:
        self._link, self._stack = link, AsyncExitStack()
        self._office: CoordinatorApi | None = None
        self._working: asyncio.Future[Any] | None = None
        self._results: AsyncIterator[Any] | None = None
        self._observed: list[Callable[[Observer], None]] = []

    async def serve(self) -> None:
        """Until the link ends."""
        pulse = asyncio.create_task(self._keep_telling())
        try:
            async for request in self._link.messages():
                if request:
                    self._working = asyncio.ensure_future(request(self))
                    self._working.add_done_callback(self._answer)
                elif self._working:
                    self._working.cancel()
        finally:
            pulse.cancel()

    async def close(self) -> None:
        if self._working and self._working.cancel():
            await asyncio.wait([self._working])
        await self._stack.aclose()

    async def open(self, opener: Callable[[Observer], AbstractAsyncContextManager[CoordinatorApi]]) -> int:
        """Returns how many threads an agent can search with."""
        self._office = await self._stack.enter_async_context(opener(self))
        return self._office.threads

    async def ready(self) -> None:
        await self._opened.ready()

    async def call(self, work: Callable[..., Awaitable[Any]], /, *args: Any, **kwargs: Any) -> Any:
        return await self._opened.call(work, *args, **kwargs)

    async def begin(self, work: Callable[..., AsyncIterator[Any]], /, *args: Any, **kwargs: Any) -> None:
        self._results = self._opened.stream(work, *args, **kwargs)

    async def advance(self) -> list[Any]:
        """The next result of what was begun, if there is one."""
        with suppress(StopAsyncIteration):
            if self._results:
                return [await anext(self._results)]
        return []

    def searched(self, stage: str, action: str, seconds: float) -> None:
        self._observed.append(methodcaller("searched", stage, action, seconds))

    def fell_back(self, stage: str) -> None:
        self._observed.append(methodcaller("fell_back", stage))

    @property
    def _opened(self) -> CoordinatorApi:
        if self._office is None:
            raise AgentLostError("the agents are starting")
        return self._office

    async def _keep_telling(self) -> None:
        while True:
            self._tell(None)
            await asyncio.sleep(_PULSE_S)

    def _answer(self, work: asyncio.Future[Any]) -> None:
        try:
            self._tell(_Answer(work.result()))
        except asyncio.CancelledError:
            self._tell(_Answer(error=RuntimeError("the work was broken off")))
        except Exception as error:
            self._tell(_Answer(error=_fit_to_travel(error)))

    def _tell(self, answer: _Answer | None) -> None:
        self._link.send(_News(dict(self._office.health()) if self._office else {}, self._observed, answer))
        self._observed = []


def _fit_to_travel(error: Exception) -> Exception:
    """A copy that still says where it arose, unless the fault is the sender's."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError):
        copy.add_note(f"In the coordinator's process:\n{''.join(traceback.format_exception(error))}".rstrip())
    return copy
