"""A coordinator with its agents: all that makes plans, wherever it runs."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from typing import Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar

from millwise.coordination.agent.messages import Transport
from millwise.coordination.coordinator import Coordinator, Observer
from millwise.plant.plant import Plant

_P = ParamSpec("_P")
_T = TypeVar("_T")


class AgentHealth(NamedTuple):
    up: bool = False
    restarts: int = 0
    pid: int | None = None
    node: str | None = None


class Staffed(Protocol):
    @property
    def threads(self) -> int:
        """How many threads an agent can search with."""

    def health(self) -> Mapping[str, AgentHealth]:
        """By stage."""

    async def ready(self) -> None:
        """Returns when every agent has answered since the last loss."""


class Agents(Transport, Staffed, Protocol):
    """Such as `AgentPool`."""


class CoordinatorApi(Staffed, Protocol):
    """Give it one piece of work at a time. That may be cancelled, and may raise `AgentLostError`.

    The work may be done in another process, so name it by a method or a module's function, not a closure.
    """

    async def call(
        self, work: Callable[Concatenate[Coordinator, _P], Awaitable[_T]], *args: _P.args, **kwargs: _P.kwargs
    ) -> _T: ...

    def stream(
        self,
        work: Callable[Concatenate[Coordinator, _P], AsyncIterator[_T]],
        *args: _P.args,
        **kwargs: _P.kwargs,
    ) -> AsyncIterator[_T]:
        """The work rests until its next result is asked for."""


class InProcessCoordinator(CoordinatorApi):
    """The coordinator works in this process."""

    def __init__(self, plant: Plant, agents: Agents, observer: Observer | None = None) -> None:
        self._coordinator, self._agents = Coordinator(plant, agents, observer), agents

    @property
    def threads(self) -> int:
        return self._agents.threads

    def health(self) -> Mapping[str, AgentHealth]:
        return self._agents.health()

    async def ready(self) -> None:
        await self._agents.ready()

    async def call(
        self, work: Callable[Concatenate[Coordinator, _P], Awaitable[_T]], *args: _P.args, **kwargs: _P.kwargs
    ) -> _T:
        return await work(self._coordinator, *args, **kwargs)

    def stream(
        self,
        work: Callable[Concatenate[Coordinator, _P], AsyncIterator[_T]],
        *args: _P.args,
        **kwargs: _P.kwargs,
    ) -> AsyncIterator[_T]:
        return work(self._coordinator, *args, **kwargs)
