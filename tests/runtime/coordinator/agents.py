"""Agents for a coordinator's process, which imports this module by its name."""

import asyncio
import os
import signal
from contextlib import asynccontextmanager
from pathlib import Path

from millwise.runtime.agents.in_process import InProcessAgents


class Troubled(InProcessAgents):
    """An order's id says what goes wrong with it."""

    async def ask(self, stage, task):
        if "POISON" in task.view.visits:
            os.kill(os.getpid(), signal.SIGKILL)
        if "FAULT" in task.view.visits:
            raise ZeroDivisionError("plainly")
        if "ENDLESS" in task.view.visits and stage == "first":
            mark = Path(task.view.visits["ENDLESS"].fields["mark"])
            mark.write_text("waiting")
            try:
                await asyncio.Event().wait()
            finally:
                mark.write_text("cancelled")
        return await super().ask(stage, task)


@asynccontextmanager
async def without_ray(plant, folder):
    yield await asyncio.to_thread(Troubled, plant)


@asynccontextmanager
async def none_at_all(plant, folder):
    raise RuntimeError("no agent starts")
    yield
