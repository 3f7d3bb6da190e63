"""An agent behind its own gRPC server."""

import asyncio
import hmac
import logging
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import grpc

from millwise.agent.v1 import agent_pb2 as pb
from millwise.agent.v1 import agent_pb2_grpc as rpc
from millwise.coordination.agent.agent import Agent
from millwise.coordination.agent.messages import Action, Note, Task
from millwise.plant.plant import Plant
from millwise.runtime.agents import wire
from millwise.runtime.agents.tasks import TaskReceiver
from millwise.runtime.channels import OPTIONS, SECRET_HEADER, add_port, open_channel
from millwise.runtime.delta.held import NotHeldError
from millwise.stages.common.optimiser import StageOptimiser

_log = logging.getLogger(__name__)
_Context = grpc.aio.ServicerContext[Any, Any]
_TELL_S = 15.0
_OVERRUN_S = 30.0
"""An optimiser that is this far beyond its time limit is taken to hang."""


class _WatchedThreads(ThreadPoolExecutor):
    """Knows by when each piece of work should have ended."""

    def __init__(self) -> None:
        super().__init__(8, "search")
        self.allowed_s = _OVERRUN_S
        self._deadlines: dict[Future[Any], float] = {}

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = super().submit(fn, *args, **kwargs)
        self._deadlines[future] = time.monotonic() + self.allowed_s
        future.add_done_callback(self._deadlines.pop)
        return future

    @property
    def overdue(self) -> bool:
        return min(list(self._deadlines.values()), default=math.inf) < time.monotonic()


class AgentServer(rpc.AgentServiceServicer):
    """Also the agent's `Neighbours`. Make it on the loop that is to serve."""

    def __init__(self, plant: Plant, stage: str, optimiser: StageOptimiser[Any, Any], secret: str) -> None:
        self._stage, self._secret = stage, secret
        self._threads = _WatchedThreads()
        self._agent = Agent(plant, stage, optimiser, self, self._threads)
        self._receiver = TaskReceiver(stage, plant.stages[stage])
        self._peers: dict[str, tuple[str, grpc.aio.Channel, Any]] = {}
        self._server = grpc.aio.server(options=OPTIONS)

    async def start(self, host: str) -> str:
        """Listens on a free port, and returns the address."""
        host = f"[{host}]" if ":" in host else host
        rpc.add_AgentServiceServicer_to_server(self, self._server)
        port = add_port(self._server, f"{host}:0")
        await self._server.start()
        return f"{host}:{port}"

    async def stop(self) -> None:
        await self._server.stop(None)
        await self._find({})

    async def tell(self, stage: str, note: Note) -> None:
        metadata = [(SECRET_HEADER, self._secret)]
        await self._peers[stage][2].Tell(wire.pack_note(note), metadata=metadata, timeout=_TELL_S)

    async def TakePart(self, request: pb.TakePartRequest, context: _Context) -> pb.TakePartResponse:
        await self._admit(context)
        try:
            task = self._receiver.unpack(request)
        except NotHeldError:
            await context.abort(grpc.StatusCode.FAILED_PRECONDITION, "send the task whole")
        await self._find({stage: request.addresses[stage] for stage in (*task.upstream, *task.downstream)})
        self._threads.allowed_s = _OVERRUN_S + _search_seconds(task)
        try:
            reply = await self._agent.take_part(task)
        except grpc.aio.AioRpcError as error:
            await context.abort(
                grpc.StatusCode.UNAVAILABLE, f"a neighbour did not answer: {error.code().name}"
            )
        facts = {"stage": self._stage, "event_ids": task.event_ids, "round": task.round}
        if not reply.kept:
            self._receiver.keep(request.result_key, reply.schedule)
            level = logging.INFO if task.step.action == Action.REPAIR else logging.DEBUG
            _log.log(
                level, "%s took %.0f ms", task.step.action.name.lower(), 1e3 * reply.search_s, extra=facts
            )
        elif task.event_ids:
            _log.info("not disturbed", extra=facts)
        return wire.pack_reply(reply, task.start)

    async def Tell(self, request: pb.TellRequest, context: _Context) -> pb.TellResponse:
        await self._admit(context)
        self._agent.hear(wire.unpack_note(request))
        return pb.TellResponse()

    async def Ping(self, request: pb.PingRequest, context: _Context) -> pb.PingResponse:
        await self._admit(context)
        return pb.PingResponse(hung=self._threads.overdue)

    async def _admit(self, context: _Context) -> None:
        given = next(
            (value for key, value in context.invocation_metadata() or () if key == SECRET_HEADER), ""
        )
        if not hmac.compare_digest(str(given).encode(), self._secret.encode()):
            await context.abort(grpc.StatusCode.UNAUTHENTICATED, "agents accept only their peers")

    async def _find(self, addresses: Mapping[str, str]) -> None:
        """Every task says where the neighbours listen, which is how a replaced one is found again."""
        moved = [stage for stage, peer in self._peers.items() if addresses.get(stage) != peer[0]]
        closing = [self._peers.pop(stage)[1].close() for stage in moved]
        for stage in addresses.keys() - self._peers.keys():
            channel = open_channel(addresses[stage])
            self._peers[stage] = addresses[stage], channel, rpc.AgentServiceStub(channel)
        await asyncio.gather(*closing)


def _search_seconds(task: Task) -> float:
    steps = [task.step, *([task.policy.lead] if task.policy and task.policy.lead else [])]
    return max(
        (step.seconds for step in steps if step.action in (Action.IMPROVE, Action.TRADE_OFF)), default=0.0
    )
