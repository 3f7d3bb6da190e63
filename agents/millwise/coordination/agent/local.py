"""All the agents in one process, with direct calls in place of gRPC."""

from millwise.coordination.agent.agent import Agent
from millwise.coordination.agent.messages import Note, Reply, Task
from millwise.plant.plant import Plant
from millwise.stages.registry import optimiser_of


class LocalAgents:
    """Both the coordinator's `Transport` and each agent's `Neighbours`."""

    def __init__(self, plant: Plant) -> None:
        self._agents = {
            stage: Agent(plant, stage, optimiser_of(settings.kind), self)
            for stage, settings in plant.stages.items()
        }

    async def ask(self, stage: str, task: Task) -> Reply:
        return await self._agents[stage].take_part(task)

    async def tell(self, stage: str, note: Note) -> None:
        self._agents[stage].hear(note)
