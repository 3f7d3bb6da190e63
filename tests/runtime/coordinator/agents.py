"""What the tests have a coordinator's process do. It imports this module by its name."""

import asyncio
import os
import signal
from contextlib import asynccontextmanager
from pathlib import Path

from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator.interface import InProcessCoordinator


class Poisonable(InProcessAgents):
    async def ask(self, stage, task):
        if "POISON" in task.view.visits:
            os.kill(os.getpid(), signal.SIGKILL)
        return await super().ask(stage, task)


@asynccontextmanager
async def without_ray(plant, folder, observer):
    yield InProcessCoordinator(plant, await asyncio.to_thread(Poisonable, plant), observer)


@asynccontextmanager
async def without_agents(folder, observer):
    raise RuntimeError("no agent starts")
    yield


class AwkwardError(Exception):
    def __init__(self, *, reason):
        super().__init__(reason)


async def fail(_, how):
    if how == "in its result":
        return (n for n in ())
    raise AwkwardError(reason="cannot be rebuilt") if how == "awkwardly" else ZeroDivisionError("plainly")


async def wait_for_ever(_, mark: Path):
    mark.write_text("waiting")
    try:
        await asyncio.Event().wait()
    finally:
        mark.write_text("cancelled")
