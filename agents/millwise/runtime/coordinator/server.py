"""The coordinator and its agents behind `millwise.coordinator.v1`."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import Any

import grpc
import orjson

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Situation
from millwise.coordination.queries import alternatives, answers
from millwise.coordination.queries.promise import promise
from millwise.coordinator.v1 import coordinator_pb2 as pb
from millwise.coordinator.v1 import coordinator_pb2_grpc as rpc
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import Agents
from millwise.runtime.channels import OPTIONS
from millwise.runtime.coordinator import wire
from millwise.runtime.delta.held import Held
from millwise.runtime.delta.plans import patched_plan
from millwise.runtime.delta.situations import no_situation, patched_situation, situation_delta
from millwise.stages.registry import read_plant

_Context = grpc.aio.ServicerContext[Any, Any]
_STATUS_EVERY_S = 0.2


class CoordinatorServer(rpc.CoordinatorServiceServicer):
    """Also the coordinator's `Observer`. Make it on the loop that is to serve."""

    def __init__(self, start_agents: Callable[[Plant], AbstractAsyncContextManager[Agents]]) -> None:
        self._start_agents, self._stack = start_agents, AsyncExitStack()
        self._agents: Agents | None = None
        self._working = asyncio.Lock()
        self._keys, self._numbers = itertools.count(1, 2), itertools.count(1)
        self._in_doubt = False
        self._observed = pb.Status()
        self._server = grpc.aio.server(options=OPTIONS)

    async def start(self, folder: str) -> None:
        rpc.add_CoordinatorServiceServicer_to_server(self, self._server)
        self._server.add_insecure_port(wire.address_in(folder))
        await self._server.start()

    async def stop(self) -> None:
        """Cancels the work in hand, and then ends the agents."""
        await self._server.stop(None)
        async with self._working:
            await self._stack.aclose()

    def searched(self, stage: str, action: str, seconds: float) -> None:
        self._observed.searches.add(stage=stage, action=action, seconds=seconds)

    def fell_back(self, stage: str) -> None:
        self._observed.fallbacks.append(stage)

    async def WatchStatus(self, request: pb.WatchStatusRequest, context: _Context) -> None:  # type: ignore[override]
        while True:
            await context.write(pb.WatchStatusResponse(status=self._status()))
            await asyncio.sleep(_STATUS_EVERY_S)

    async def Open(self, request: pb.OpenRequest, context: _Context) -> pb.OpenResponse:
        async with self._answering(response := pb.OpenResponse()):
            plant = read_plant(orjson.loads(request.plant))
            self._agents = await self._stack.enter_async_context(self._start_agents(plant))
            self._coordinator = Coordinator(plant, self._agents, self, self._agents.flow_search)
            self._held = Held(12, no_situation(plant))
        return response

    async def AwaitAgents(self, request: pb.AwaitAgentsRequest, context: _Context) -> pb.AwaitAgentsResponse:
        async with self._answering(response := pb.AwaitAgentsResponse()):
            assert self._agents is not None
            await self._agents.ready()
            self._in_doubt = False
        return response

    async def FirstPlan(self, request: pb.FirstPlanRequest, context: _Context) -> pb.FirstPlanResponse:
        async with self._answering(response := pb.FirstPlanResponse()):
            base, budget = await self._situation(request.situation), wire.unpack_budget(request.budget)
            first = await self._coordinator.first_plan(base.facts, budget, past=base.plan.schedules)
            self._give_version(response.outcome, first, base)
        return response

    async def CarryOver(self, request: pb.CarryOverRequest, context: _Context) -> pb.CarryOverResponse:
        async with self._answering(response := pb.CarryOverResponse()):
            base = await self._situation(request.situation)
            self._give_version(response.outcome, await self._coordinator.carry_over(base), base)
        return response

    async def React(self, request: pb.ReactRequest, context: _Context) -> pb.ReactResponse:
        async with self._answering(response := pb.ReactResponse()):
            base = await self._situation(request.situation)
            reaction = await self._coordinator.react(base, wire.unpack_accepted(request.events))
            self._give_version(response.outcome, reaction.situation, base)
            response.taken = reaction.taken
            response.refused.update({key: str(error) for key, error in reaction.refused.items()})
        return response

    async def TryPin(self, request: pb.TryPinRequest, context: _Context) -> pb.TryPinResponse:
        async with self._answering(response := pb.TryPinResponse()):
            *pending, pin = wire.unpack_accepted([*request.pending, request.pin])
            await self._coordinator.try_pin(await self._situation(request.situation), pending, pin)
        return response

    async def Tick(self, request: pb.TickRequest, context: _Context) -> pb.TickResponse:
        async with self._answering(response := pb.TickResponse()):
            base = await self._situation(request.situation)
            if ticked := await self._coordinator.tick(base, request.now, retire=request.retire):
                self._give_version(response.outcome, ticked, base)
        return response

    async def Improve(self, request: pb.ImproveRequest, context: _Context) -> None:  # type: ignore[override]
        """It writes and does not yield, since gRPC would leave a cancelled generator holding the lock."""
        async with self._answering(last := pb.ImproveResponse()):
            base, budget = await self._situation(request.situation), wire.unpack_budget(request.budget)
            async for better in self._coordinator.improve(base, budget, now=_now(request)):
                response = pb.ImproveResponse(outcome=pb.Outcome(status=self._status()))
                self._give_version(response.outcome, better, base)
                await context.write(response)
                base = better
        await context.write(last)

    async def WhatIf(self, request: pb.WhatIfRequest, context: _Context) -> pb.WhatIfResponse:
        async with self._answering(response := pb.WhatIfResponse()):
            base, budget = await self._situation(request.situation), wire.unpack_budget(request.budget)
            events = list(map(wire.unpack_event, request.events))
            after = await answers.what_if(self._coordinator, base, events, budget, _now(request))
            response.outcome.results.append(situation_delta(after, base))
        return response

    async def Promise(self, request: pb.PromiseRequest, context: _Context) -> pb.PromiseResponse:
        async with self._answering(response := pb.PromiseResponse()):
            base, budget = await self._situation(request.situation), wire.unpack_budget(request.budget)
            order = request.order, dict(sorted(request.fields.items()))
            found = await promise(self._coordinator, base, *order, budget, _now(request))
            response.outcome.results.append(situation_delta(found.situation, base))
            response.end, response.added_cost = found.end, found.added_cost
            response.displaced.extend(pb.Displaced(**other._asdict()) for other in found.displaced)
        return response

    async def TradeOff(self, request: pb.TradeOffRequest, context: _Context) -> pb.TradeOffResponse:
        async with self._answering(response := pb.TradeOffResponse()):
            base, budget = await self._situation(request.situation), wire.unpack_budget(request.budget)
            for plan in await alternatives.trade_off(self._coordinator, base, request.count, budget):
                response.outcome.results.append(situation_delta(base._replace(plan=plan), base))
        return response

    async def Adopt(self, request: pb.AdoptRequest, context: _Context) -> pb.AdoptResponse:
        async with self._answering(response := pb.AdoptResponse()):
            base, events = await self._situation(request.situation), wire.unpack_accepted(request.events)
            after = await answers.adopt(
                self._coordinator, base, events, patched_plan(base.plan, request.wanted)
            )
            self._give_version(response.outcome, after, base)
        return response

    @asynccontextmanager
    async def _answering(self, response: Any) -> AsyncIterator[None]:
        """Waits until cancelled work has ended. Afterwards it adds the status, and any error."""
        try:
            async with self._working:
                yield
        except Exception as error:
            self._in_doubt |= isinstance(error, AgentLostError)
            response.outcome.failure.CopyFrom(wire.pack_failure(error))
        response.outcome.status.CopyFrom(self._status())

    async def _situation(self, message: pb.HeldSituation) -> Situation:
        base = self._held.take(message.base)
        if not message.HasField("delta"):
            return base
        return self._held.put(message.key, await asyncio.to_thread(patched_situation, base, message.delta))

    def _give_version(self, outcome: pb.Outcome, situation: Situation, base: Situation) -> None:
        outcome.results.append(situation_delta(situation, base))
        outcome.key = next(self._keys)
        self._held.put(outcome.key, situation)

    def _status(self) -> pb.Status:
        status, self._observed = self._observed, pb.Status()
        status.number, status.in_doubt = next(self._numbers), self._in_doubt
        if self._agents:
            status.threads = self._agents.threads
            for stage, health in self._agents.health().items():
                status.agents.add(stage=stage, **health._asdict())
        return status


def _now(request: pb.ImproveRequest | pb.WhatIfRequest | pb.PromiseRequest) -> float | None:
    return request.now if request.HasField("now") else None
