"""The coordinator's end of the way to one agent."""

import asyncio
from collections.abc import Mapping
from typing import Any, NamedTuple

import grpc

from millwise.agent.v1 import agent_pb2 as pb
from millwise.agent.v1 import agent_pb2_grpc as rpc
from millwise.coordination.agent.messages import AgentLostError, Reply, Task
from millwise.runtime.agents import wire
from millwise.runtime.agents.tasks import TaskSender
from millwise.runtime.channels import SECRET_HEADER, open_channel


class Started(NamedTuple):
    """Where an agent listens and runs."""

    address: str
    pid: int
    node: str


class RemoteAgent:
    def __init__(self, stage: str, address: str, secret: str) -> None:
        self.stage, self.address = stage, address
        self._channel = open_channel(address)
        self._stub: Any = rpc.AgentServiceStub(self._channel)
        self._metadata = [(SECRET_HEADER, secret)]
        self._sender = TaskSender()
        self._closed = False

    async def ask(self, task: Task, addresses: Mapping[str, str]) -> Reply:
        try:
            try:
                return await self._send(task, addresses)
            except grpc.aio.AioRpcError as error:
                if error.code() != grpc.StatusCode.FAILED_PRECONDITION:
                    raise
                self._sender.forget()
                return await self._send(task, addresses)
        except grpc.aio.AioRpcError as error:
            failure = RuntimeError if error.code() == grpc.StatusCode.UNKNOWN else AgentLostError
            raise failure(f"the agent of {self.stage}: {error.details()}") from None
        except (asyncio.CancelledError, grpc.aio.UsageError):
            # Closing a channel cancels its calls, which must not look as if our caller had been cancelled.
            caller = asyncio.current_task()
            if self._closed and caller and not caller.cancelling():
                raise AgentLostError(f"the agent of {self.stage} is being replaced") from None
            raise

    async def trouble(self, patience_s: float) -> str | None:
        """What is wrong with the agent; `None` if it answers and does not hang."""
        try:
            answer = await self._stub.Ping(pb.PingRequest(), metadata=self._metadata, timeout=patience_s)
        except grpc.aio.AioRpcError as error:
            return "does not answer" if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED else "is gone"
        return "hangs in a search" if answer.hung else None

    async def close(self) -> None:
        self._closed = True
        await self._channel.close()

    async def _send(self, task: Task, addresses: Mapping[str, str]) -> Reply:
        request = self._sender.pack(task, addresses)
        response = await self._stub.TakePart(request, metadata=self._metadata)
        reply = wire.unpack_reply(response, task.start)
        self._sender.answered(task, request, reply.schedule)
        return reply
