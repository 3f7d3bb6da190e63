"""The gateway's channel to one coordinator, with what that one holds and what it last said of its agents."""

import asyncio
import itertools
from collections.abc import AsyncGenerator, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import grpc
import orjson

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.coordinator import Observer
from millwise.coordination.facts import Situation
from millwise.coordinator.v1 import coordinator_pb2 as pb
from millwise.coordinator.v1 import coordinator_pb2_grpc as rpc
from millwise.delta.v1.delta_pb2 import SituationDelta
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import AgentHealth
from millwise.runtime.channels import open_channel
from millwise.runtime.coordinator import wire
from millwise.runtime.delta.held import Held, NotHeldError
from millwise.runtime.delta.situations import (
    NextVersion,
    is_large,
    no_situation,
    patched_situation,
    situation_delta,
)
from millwise.stages.registry import plant_document

Answer = tuple[Any, list[NextVersion]]
"""A response, and the situations that it brings."""


class Connection:
    """Keep `watch` running. Every call raises `AgentLostError` once the coordinator has ended."""

    def __init__(self, folder: str, plant: Plant, observer: Observer) -> None:
        self.status = pb.Status()
        self.health: Mapping[str, AgentHealth] = {}
        self.ended = asyncio.Event()
        self._plant, self._observer = plant, observer
        self._channel = open_channel(wire.address_in(folder))
        self.stub: Any = rpc.CoordinatorServiceStub(self._channel)
        self._keys, self._held = itertools.count(2, 2), Held(3, no_situation(plant))

    async def watch(self) -> None:
        """Returns when the coordinator has ended."""
        with suppress(AgentLostError), self._until_ended():
            async for response in self.stub.WatchStatus(pb.WatchStatusRequest(), wait_for_ready=True):
                self._note(response.status)
        self.ended.set()

    async def close(self) -> None:
        self.ended.set()
        await self._channel.close()

    async def open(self) -> None:
        """Returns once the agents are up."""
        request = pb.OpenRequest(plant=orjson.dumps(plant_document(self._plant)))
        with self._until_ended():
            self._check((await self.stub.Open(request, wait_for_ready=True)).outcome)

    async def await_agents(self) -> None:
        with self._until_ended():
            self._check((await self.stub.AwaitAgents(pb.AwaitAgentsRequest())).outcome)

    async def call(self, method: Any, request: Any, situation: Situation) -> Answer:
        """Calls one of the stub's methods, with the situation put into the request."""
        try:
            return await self._call(method, request, situation)
        except NotHeldError:
            return await self._call(method, request, situation)

    async def stream(self, method: Any, request: Any, situation: Situation) -> AsyncGenerator[NextVersion]:
        """Each version follows from the one before. Closing the generator stops the work."""
        for is_last_try in (False, True):
            await self._put(request.situation, situation)
            with self._until_ended():
                call = method(request)
                try:
                    async for response in call:
                        for version in await self._versions(
                            response.outcome, request.situation.key, situation
                        ):
                            yield version
                            situation = version.situation
                            request.situation.key = response.outcome.key
                    return
                except NotHeldError:
                    if is_last_try:
                        raise
                finally:
                    call.cancel()

    async def _call(self, method: Any, request: Any, situation: Situation) -> Answer:
        await self._put(request.situation, situation)
        with self._until_ended():
            response = await method(request)
        return response, await self._versions(response.outcome, request.situation.key, situation)

    async def _put(self, message: pb.HeldSituation, situation: Situation) -> None:
        facts, plan = situation
        message.Clear()
        key, base = self._held.nearest(lambda held: 2 * (held.plan is plan) + (held.facts is facts))
        message.key = message.base = key
        if base.plan is not plan or base.facts is not facts:
            message.key = next(self._keys)
            message.delta.CopyFrom(await asyncio.to_thread(situation_delta, situation, base))

    async def _versions(self, outcome: pb.Outcome, key: int, base: Situation) -> list[NextVersion]:
        self._check(outcome)
        self._held.put(key, base)
        versions = [NextVersion(await _patched(base, delta), delta) for delta in outcome.results]
        if outcome.key:
            self._held.put(outcome.key, versions[0].situation)
        return versions

    def _check(self, outcome: pb.Outcome) -> None:
        self._note(outcome.status)
        if outcome.HasField("failure"):
            error = wire.unpack_failure(outcome.failure)
            if isinstance(error, NotHeldError):
                self._held.clear()
            raise error

    def _note(self, status: pb.Status) -> None:
        for search in status.searches:
            self._observer.searched(search.stage, search.action, search.seconds)
        for stage in status.fallbacks:
            self._observer.fell_back(stage)
        if status.number > self.status.number:
            self.status = status
            self.health = {
                a.stage: AgentHealth(a.up, a.restarts, a.pid or None, a.node or None) for a in status.agents
            }

    @contextmanager
    def _until_ended(self) -> Iterator[None]:
        try:
            yield
        except (grpc.aio.AioRpcError, grpc.aio.UsageError, asyncio.CancelledError) as error:
            # Closing a channel cancels its calls, which must not look as if our caller had been cancelled.
            caller = asyncio.current_task()
            if isinstance(error, asyncio.CancelledError) and not (
                self.ended.is_set() and caller and not caller.cancelling()
            ):
                raise
            self.ended.set()
            raise AgentLostError("the coordinator has ended") from None


async def _patched(base: Situation, delta: SituationDelta) -> Situation:
    if not is_large(delta):
        return patched_situation(base, delta)
    return await asyncio.to_thread(patched_situation, base, delta)
