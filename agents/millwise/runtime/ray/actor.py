"""The Ray actor of one stage. Ray places and ends it; all else goes over its gRPC server."""

import gc
import os
from collections.abc import Mapping
from typing import Any

import ray

from millwise.coordination.compiling import ready_optimiser
from millwise.runtime import logs
from millwise.runtime.agents.release import require_release
from millwise.runtime.agents.remote import Started
from millwise.runtime.agents.server import AgentServer
from millwise.runtime.ray.spread_searches import WithSpareCores
from millwise.stages.registry import read_plant


class StageActor:
    async def start(
        self,
        plant_document: Mapping[str, Any],
        stage: str,
        secret: str,
        log: tuple[logs.LogFormat, int],
        cluster: bool,
        release: str | None,
    ) -> Started:
        """Returns once the kernels are ready, so that nothing compiles on the path of an event."""
        if release:
            require_release(release)
        logs.configure(*log)
        plant = read_plant(plant_document)
        optimiser = ready_optimiser(plant.stages[stage].kind)
        # A full collection would walk all that Numba and Ray have imported, in the middle of a repair.
        gc.freeze()
        gc.set_threshold(50_000)
        if cluster:
            optimiser = WithSpareCores(optimiser, stage)
        self._server = AgentServer(plant, stage, optimiser, secret)
        node = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return Started(await self._server.start(node), os.getpid(), node)
