"""A plant's agents on Ray, each watched and replaced if it dies or hangs."""

import asyncio
import logging
import secrets
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from millwise.coordination.agent.messages import AgentLostError, Reply, Task
from millwise.coordination.compiling import FLOW, is_compiled, kinds_in, warm_up
from millwise.plant.plant import Plant
from millwise.runtime import logs
from millwise.runtime.agents.health import AgentHealth
from millwise.runtime.agents.release import OtherReleaseError, release
from millwise.runtime.agents.remote import RemoteAgent, Started
from millwise.runtime.ray.driver import Driver
from millwise.stages.registry import plant_document

if TYPE_CHECKING:
    from millwise.coordination.flow.search import FlowSearch

_log = logging.getLogger(__name__)
_PING_EVERY_S = 0.5
_START_S = 600.0  # the first start compiles, perhaps on a busy machine
_FIRST_ATTEMPTS = 3


@dataclass
class _Post:
    """One stage's place in the pool, whoever fills it."""

    agent: RemoteAgent | None = None
    pid: int | None = None
    node: str | None = None
    restarts: int = 0
    sound: asyncio.Event = field(default_factory=asyncio.Event)
    """Set while the agent is not in doubt."""
    doubted: asyncio.Event = field(default_factory=asyncio.Event)
    condemned: str | None = None
    """Why it is to be replaced although it answers."""


class AgentPool:
    """The coordinator's `Transport` over gRPC. Use it with `async with`."""

    def __init__(self, plant: Plant, driver: Driver, patience_s: float) -> None:
        """An agent that is silent for `patience_s` is replaced."""
        self.threads = 1
        """How many threads an agent can search with."""
        self.flow_search: FlowSearch | None = None
        self._plant, self._ray, self._patience_s = plant, driver, patience_s
        self._secret = secrets.token_hex(32)
        self._posts = {stage: _Post() for stage in plant.stages}
        self._watchers: list[asyncio.Task[None]] = []
        self._loss_unexplained = False

    async def __aenter__(self) -> Self:
        try:
            await self._ray.open()
            if not all(map(is_compiled, kinds := kinds_in(self._plant))):
                _log.info("compiling the optimisers; this takes about a minute, and only the first time")
            async with asyncio.TaskGroup() as starts:
                for stage in self._posts:
                    starts.create_task(self._fill(stage, _FIRST_ATTEMPTS))
                if FLOW in kinds:
                    starts.create_task(asyncio.to_thread(self._ready_flow_planner))
            self.threads = await self._ray.cores()
        except BaseException as error:
            await self.__aexit__()
            raise error.exceptions[0] if isinstance(error, ExceptionGroup) else error from None
        self._watchers = [asyncio.create_task(self._watch(stage)) for stage in self._posts]
        _log.info("%d agents are up", len(self._posts))
        return self

    async def __aexit__(self, *_: object) -> None:
        for watcher in self._watchers:
            watcher.cancel()
        ended = asyncio.create_task(self._ray.close())
        await asyncio.gather(*self._watchers, return_exceptions=True)
        await asyncio.gather(*(post.agent.close() for post in self._posts.values() if post.agent))
        await asyncio.shield(ended)

    async def ask(self, stage: str, task: Task) -> Reply:
        agents = {name: post.agent for name, post in self._posts.items() if post.agent}
        if missing := self._posts.keys() - agents.keys():
            raise AgentLostError(f"the agent of {min(missing)} is being replaced")
        try:
            return await agents[stage].ask(task, {name: agent.address for name, agent in agents.items()})
        except AgentLostError:
            self._loss_unexplained = True
            for post in self._posts.values():
                post.sound.clear()
                post.doubted.set()
            raise

    async def ready(self) -> None:
        """Returns when every agent has answered since the last loss."""
        while waiting := [post for post in self._posts.values() if not post.sound.is_set()]:
            await waiting[0].sound.wait()
        if self._loss_unexplained:
            self._gather()
            await self.ready()

    def health(self) -> Mapping[str, AgentHealth]:
        return {
            stage: AgentHealth(post.agent is not None, post.restarts, post.pid, post.node)
            for stage, post in self._posts.items()
        }

    def _ready_flow_planner(self) -> None:
        warm_up([FLOW])
        if self._ray.head:
            from millwise.runtime.ray.spread_searches import flow_search_with_spare_cores

            self.flow_search = flow_search_with_spare_cores()

    def _gather(self) -> None:
        """A round was lost although every agent answers, so nodes that reach us do not reach each other."""
        self._loss_unexplained = False
        fullest, _ = Counter(post.node for post in self._posts.values()).most_common(1)[0]
        for post in self._posts.values():
            if post.node != fullest:
                post.condemned = "seems cut off from its neighbours"
                post.sound.clear()
                post.doubted.set()

    async def _launch(self, stage: str) -> Started:
        document, cluster = plant_document(self._plant), self._ray.head is not None
        arguments = document, stage, self._secret, logs.configured(), cluster, release() if cluster else None
        return await self._ray.launch(stage, *arguments)

    async def _fill(self, stage: str, attempts: float) -> None:
        post = self._posts[stage]
        while True:
            try:
                started = await asyncio.wait_for(self._launch(stage), _START_S)
                break
            except OtherReleaseError as error:  # in an upgrade, Ray's pods may be replaced after the gateway
                _log.warning("the agent of %s is not started: %s; trying again", stage, error.args[0])
                await asyncio.sleep(5)
            except Exception as error:
                if (attempts := attempts - 1) <= 0:
                    raise RuntimeError(f"the agent of {stage} did not start: {error}") from error
                _log.warning("the agent of %s did not start (%s); trying again", stage, type(error).__name__)
                await asyncio.sleep(1)
        post.agent, post.pid, post.node = (
            RemoteAgent(stage, started.address, self._secret),
            started.pid,
            started.node,
        )
        post.sound.set()

    async def _watch(self, stage: str) -> None:
        post = self._posts[stage]
        while agent := post.agent:
            with suppress(TimeoutError):
                await asyncio.wait_for(post.doubted.wait(), _PING_EVERY_S)
            post.doubted.clear()
            if trouble := post.condemned or await agent.trouble(self._patience_s):
                _log.warning("the agent of %s %s; replacing it", stage, trouble, extra={"stage": stage})
                post.agent = post.pid = post.node = post.condemned = None
                post.sound.clear()
                await agent.close()
                await self._fill(stage, float("inf"))
                post.restarts += 1
                self._loss_unexplained = False
                _log.info("the agent of %s is back", stage, extra={"stage": stage})
            elif not post.doubted.is_set():
                post.sound.set()
