"""What the desk needs of its agents."""

import os
from collections.abc import Mapping
from typing import Protocol

from millwise.coordination import compiling
from millwise.coordination.local import LocalAgents
from millwise.coordination.messages import Transport
from millwise.plant.plant import Plant
from millwise.runtime.pool import AgentHealth


class Agents(Transport, Protocol):
    """Such as `AgentPool`."""

    threads: int

    async def ready(self) -> None: ...

    def health(self) -> Mapping[str, AgentHealth]: ...


class InProcessAgents(LocalAgents):
    """A desk's agents without Ray. Making them waits until their kernels are ready."""

    def __init__(self, plant: Plant, threads: int = 1) -> None:
        compiling.warm_up([stage.kind for stage in plant.stages.values()])
        super().__init__(plant)
        self.threads = threads
        self._health = dict.fromkeys(plant.stages, AgentHealth(True, 0, os.getpid(), None))

    async def ready(self) -> None:
        """They cannot be lost."""

    def health(self) -> Mapping[str, AgentHealth]:
        return self._health
