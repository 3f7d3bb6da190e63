"""The gRPC server, with standard health and reflection."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any
from weakref import WeakSet

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from millwise.client.connection import ABSENT_TRAILER, REFUSAL_TRAILER
from millwise.gateway import limits
from millwise.gateway.access import Authoriser
from millwise.gateway.grpc import to_proto
from millwise.gateway.grpc.api import Scheduler
from millwise.gateway.grpc.calls import Context
from millwise.gateway.listening import Listening
from millwise.gateway.plant_service import PlantService
from millwise.gateway.refusals import UnavailableError
from millwise.plant.errors import Fault, InputError
from millwise.v1 import scheduler_pb2, scheduler_pb2_grpc

SERVICE = scheduler_pb2.DESCRIPTOR.services_by_name["SchedulerService"].full_name
_GRACE_S = 0.5
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # or two services would share a port silently
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    ("grpc.keepalive_time_ms", 60_000),  # so that a watcher that has vanished is noticed
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 500),
    ("grpc.keepalive_permit_without_calls", 1),
    # Beyond these, gRPC cancels calls that the loop has not yet taken up, unseen by logs and metrics.
    ("grpc.server.max_pending_requests", limits.PENDING_CALLS),
    ("grpc.server.max_pending_requests_hard_limit", limits.PENDING_CALLS),
    ("grpc.server_max_unrequested_time_in_server", 600),
)


@asynccontextmanager
async def grpc_server(service: PlantService, listening: Listening) -> AsyncIterator[int]:
    """Serves until the block ends, and gives the port."""
    calls = _OnlyWhileActive(service)
    server = grpc.aio.server(options=_OPTIONS, interceptors=[calls])
    probe = await _add_services(server, service, listening.authoriser)
    address, tls = listening.address(listening.port), listening.tls
    try:
        port = server.add_secure_port(address, tls.for_grpc()) if tls else server.add_insecure_port(address)
    except RuntimeError:
        raise InputError(Fault(f"cannot listen on {address}; is it in use?", "--port")) from None
    await server.start()
    announcing = asyncio.create_task(_announce_readiness(service, probe))
    try:
        yield port
    finally:
        announcing.cancel()
        await probe.enter_graceful_shutdown()
        await server.stop(_GRACE_S)
        if calls.tasks:  # gRPC prints a traceback for one that the end of the loop cancels
            await asyncio.wait(list(calls.tasks), timeout=_GRACE_S)


async def _add_services(
    server: grpc.aio.Server, service: PlantService, authoriser: Authoriser
) -> health.aio.HealthServicer:
    scheduler_pb2_grpc.add_SchedulerServiceServicer_to_server(Scheduler(service, authoriser), server)
    probe = health.aio.HealthServicer()
    for name in ("", SERVICE):
        await probe.set(name, health_pb2.HealthCheckResponse.NOT_SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(probe, server)
    reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    return probe


async def _announce_readiness(service: PlantService, probe: health.aio.HealthServicer) -> None:
    told, response = False, health_pb2.HealthCheckResponse
    while True:
        change = service.next_change
        if told != (is_ready := not service.not_ready):
            told = is_ready
            for name in ("", SERVICE):
                await probe.set(name, response.SERVING if is_ready else response.NOT_SERVING)
        await change.wait()


class _OnlyWhileActive(grpc.aio.ServerInterceptor):
    """Any other service refuses every call of the contract, so that a client moves on to the next."""

    def __init__(self, service: PlantService) -> None:
        self._service, self.tasks = service, WeakSet[Any]()

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]],
        details: grpc.HandlerCallDetails,
    ) -> Any:
        self.tasks.add(asyncio.current_task())
        if not ((absence := self._service.absence) and details.method.startswith(f"/{SERVICE}/")):
            return await continuation(details)

        async def refuse(_: object, context: Context) -> None:
            refusal = to_proto.refusal(UnavailableError(Fault(absence))).SerializeToString()
            await context.abort(
                grpc.StatusCode.UNAVAILABLE, absence, ((REFUSAL_TRAILER, refusal), (ABSENT_TRAILER, "yes"))
            )

        return grpc.stream_stream_rpc_method_handler(refuse)
