"""Starts the agents on Ray. This is meant for the coordinator's process, which it ends if Ray is lost."""

import asyncio
import logging
import os
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from millwise.plant.plant import Plant
from millwise.runtime.agents.health import Agents
from millwise.runtime.interpreter import keep_pauses_short
from millwise.runtime.ray.driver import Driver
from millwise.runtime.ray.head import Head
from millwise.runtime.ray.pool import AgentPool

_log = logging.getLogger(__name__)
_NICENESS = 10  # like the agents: acknowledgements come first


@asynccontextmanager
async def on_ray(
    plant: Plant, folder: str, *, head: str | None = None, patience_s: float = 10.0
) -> AsyncIterator[Agents]:
    """Without a `head`, on a Ray of its own. An agent that is silent for `patience_s` is replaced."""
    _wake_without_preempting()
    driver = Driver(Head.at(head) if head else None, folder)
    watching = asyncio.create_task(_end_when_lost(driver))
    try:
        async with AgentPool(plant, driver, patience_s) as agents:
            os.nice(_NICENESS)
            keep_pauses_short()
            yield agents
    finally:
        watching.cancel()


def _wake_without_preempting() -> None:
    """However nice, a thread that wakes may take the gateway's core. Ray's processes inherit this."""
    with suppress(AttributeError, OSError):  # only Linux has it
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


async def _end_when_lost(driver: Driver) -> None:
    _log.warning("Ray is lost: %s", await driver.lost())
    signal.raise_signal(signal.SIGTERM)
