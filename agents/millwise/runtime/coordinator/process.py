"""The office in a child process (`office_process`), which is replaced if it dies, hangs or loses Ray.

Checking a plan takes Python's one lock for as long as the plan is large, and acknowledgements must not wait
for that. Nor may the gateway end with Ray, which ends a driver whose head has been away for a minute.
"""

import asyncio
import json
import logging
import os
import signal
import socket
import sys
from asyncio.subprocess import Process
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing, suppress
from functools import partial
from operator import methodcaller
from typing import Concatenate, ParamSpec, Self, TypeVar

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.coordinator import Coordinator, Observer
from millwise.runtime import logs
from millwise.runtime.coordinator.interface import AgentHealth, CoordinatorApi
from millwise.runtime.coordinator.link import Asking, Link
from millwise.runtime.coordinator.main import LEAVE_S
from millwise.runtime.ray.start import private_folder

_P = ParamSpec("_P")
_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_LONGEST_PAUSE_S = 15.0
_LOOKS = 10

Opener = Callable[[str, Observer], AbstractAsyncContextManager[CoordinatorApi]]
"""Is sent to the process, and called there with a private folder."""


class CoordinatorProcess(CoordinatorApi):
    """Use it with `async with`, which returns once the agents are up."""

    def __init__(self, opener: Opener, observer: Observer, *, patience_s: float = 30.0) -> None:
        """A process that is silent for `patience_s` is replaced."""
        self._opener, self._observer, self._patience_s = opener, observer, patience_s
        self._asking: Asking | None = None
        self._threads = 0
        self._opened = asyncio.Event()
        self._earlier_restarts: Counter[str] = Counter()

    async def __aenter__(self) -> Self:
        self._keeper = asyncio.create_task(self._keep())
        opened = asyncio.create_task(self._opened.wait())
        try:
            await asyncio.wait([self._keeper, opened], return_when=asyncio.FIRST_COMPLETED)
            if self._keeper.done():
                self._keeper.result()
        except BaseException:
            opened.cancel()
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self._keeper.cancel()
        await asyncio.wait([self._keeper])

    @property
    def threads(self) -> int:
        return self._threads

    def health(self) -> Mapping[str, AgentHealth]:
        told = self._asking.health if self._asking else dict.fromkeys(self._earlier_restarts, AgentHealth())
        return {s: its._replace(restarts=its.restarts + self._earlier_restarts[s]) for s, its in told.items()}

    async def ready(self) -> None:
        while True:
            await self._opened.wait()
            if asking := self._asking:
                if not asking.agent_lost and all(its.up for its in asking.health.values()):
                    return
                with suppress(AgentLostError):
                    await asking.ask(methodcaller("ready"))
                    asking.agent_lost = False

    async def call(
        self, work: Callable[Concatenate[Coordinator, _P], Awaitable[_T]], *args: _P.args, **kwargs: _P.kwargs
    ) -> _T:
        result: _T = await self._present().ask(methodcaller("call", work, *args, **kwargs))
        return result

    async def stream(
        self,
        work: Callable[Concatenate[Coordinator, _P], AsyncIterator[_T]],
        *args: _P.args,
        **kwargs: _P.kwargs,
    ) -> AsyncIterator[_T]:
        asking = self._present()
        await asking.ask(methodcaller("begin", work, *args, **kwargs))
        while found := await asking.ask(methodcaller("advance")):
            yield found[0]

    def _present(self) -> Asking:
        if self._asking is None:
            raise AgentLostError("the coordinator is being replaced")
        return self._asking

    async def _keep(self) -> None:
        """Ends only if the agents cannot be started the first time."""
        told, pause_s = "", 0.0
        while True:
            try:
                await self._run_one()
                told, pause_s = "", 0.0
            except Exception as error:
                if not (self._threads or isinstance(error, AgentLostError)):
                    raise
                if str(error) != told:
                    _log.warning("%s; trying again", told := str(error))
                pause_s = min(2 * pause_s + 1, _LONGEST_PAUSE_S)  # each try costs seconds of a core
            await asyncio.sleep(pause_s)

    async def _run_one(self) -> None:
        """Returns when the process has ended. Raises if its agents never came up."""
        with private_folder() as folder:
            async with _process(folder) as (process, link):
                asking = Asking(link, self._observer)
                listening = asyncio.create_task(self._listen(asking))
                watching = asyncio.create_task(self._kill_if_silent(asking, process))
                try:
                    self._threads = await asking.ask(methodcaller("open", partial(self._opener, folder)))
                    if not listening.done():
                        self._asking = asking
                        self._opened.set()
                    await listening
                    _log.warning("the coordinator has ended; replacing it and its agents")
                finally:
                    listening.cancel()
                    watching.cancel()

    async def _listen(self, asking: Asking) -> None:
        try:
            await asking.listen()
        finally:
            if self._asking is asking:
                self._earlier_restarts.update({s: its.restarts + 1 for s, its in asking.health.items()})
                self._asking = None
                self._opened.clear()

    async def _kill_if_silent(self, asking: Asking, process: Process) -> None:
        """It counts looks and not seconds, so that a pause of this process is not held against that one."""
        heard, looks_left = 0, 10 * _LOOKS  # it has its imports to do first
        while looks_left:
            await asyncio.sleep(self._patience_s / _LOOKS)
            looks_left = looks_left - 1 if heard == asking.messages_heard else _LOOKS
            heard = asking.messages_heard
        _log.warning("the coordinator does not answer")
        with suppress(ProcessLookupError):
            process.kill()


@asynccontextmanager
async def _process(folder: str) -> AsyncIterator[tuple[Process, Link]]:
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            settings = json.dumps([theirs.fileno(), folder, logs.configured()])
            # A session of its own would make Linux ignore how nice it and the agents are to the gateway.
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "millwise.runtime.coordinator.main", settings),
                stdin=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        try:
            with closing(await Link.over(ours, first=True)) as link:
                yield process, link
        finally:
            try:
                with suppress(TimeoutError):
                    await asyncio.wait_for(process.wait(), LEAVE_S + 2)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                await process.wait()
