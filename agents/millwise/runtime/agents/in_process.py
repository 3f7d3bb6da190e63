"""Agents without Ray, for a service that runs in one process."""

import os
from collections.abc import Mapping

from millwise.coordination import compiling
from millwise.coordination.agent.local import LocalAgents
from millwise.plant.plant import Plant
from millwise.runtime.agents.health import AgentHealth


class InProcessAgents(LocalAgents):
    """Making them waits until their kernels are ready."""

    flow_search = None

    def __init__(self, plant: Plant, threads: int = 1) -> None:
        compiling.warm_up(compiling.kinds_in(plant))
        super().__init__(plant)
        self.threads = threads
        self._health = dict.fromkeys(plant.stages, AgentHealth(True, 0, os.getpid(), None))

    async def ready(self) -> None:
        """They cannot be lost."""

    def health(self) -> Mapping[str, AgentHealth]:
        return self._health
