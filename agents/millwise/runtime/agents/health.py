"""What the coordinator's server needs of a plant's agents, wherever they run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from millwise.coordination.agent.messages import Transport

if TYPE_CHECKING:
    from millwise.coordination.flow.search import FlowSearch


class AgentHealth(NamedTuple):
    up: bool = False
    restarts: int = 0
    pid: int | None = None
    node: str | None = None


class Agents(Transport, Protocol):
    """Such as `AgentPool`."""

    @property
    def threads(self) -> int:
        """How many threads an agent can search with."""

    @property
    def flow_search(self) -> "FlowSearch | None":
        """One that also uses the cores of other machines, if there are any."""

    def health(self) -> Mapping[str, AgentHealth]:
        """By stage."""

    async def ready(self) -> None:
        """Returns when every agent has answered since the last loss."""
