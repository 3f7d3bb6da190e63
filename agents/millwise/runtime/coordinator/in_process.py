"""The coordinator's server in this process, for a service without Ray."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext

from millwise.coordination.coordinator import Observer
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import Agents
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.runtime.coordinator.connection import Connection
from millwise.runtime.coordinator.server import CoordinatorServer
from millwise.runtime.ray.start import private_folder


@asynccontextmanager
async def coordinator_in_process(
    plant: Plant, agents: Agents, observer: Observer
) -> AsyncIterator[CoordinatorClient]:
    async with AsyncExitStack() as stack:
        folder, server = (
            stack.enter_context(private_folder()),
            CoordinatorServer(lambda _: nullcontext(agents)),
        )
        await server.start(folder)
        stack.push_async_callback(server.stop)
        connection, client = Connection(folder, plant, observer), CoordinatorClient()
        stack.push_async_callback(asyncio.wait, [asyncio.create_task(connection.watch())])
        stack.push_async_callback(connection.close)
        await connection.open()
        client.attach(connection)
        yield client
