"""The coordinator's work, as the gateway calls it."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.facts import Accepted, Facts, Situation
from millwise.coordination.queries.promise import Displaced, Promise
from millwise.coordinator.v1 import coordinator_pb2 as pb
from millwise.plant.events import Event
from millwise.plant.plan import Plan
from millwise.plant.schedule import Schedule
from millwise.runtime.agents.health import AgentHealth
from millwise.runtime.coordinator.connection import Connection
from millwise.runtime.coordinator.wire import pack_accepted, pack_budget, pack_event
from millwise.runtime.delta.plans import NO_PLAN, plan_delta
from millwise.runtime.delta.situations import NextVersion
from millwise.search.budget import Budget


class Repair(NamedTuple):
    version: NextVersion
    taken: int
    """How many of the events it reflects."""
    refused: Mapping[str, str]
    """By id, why one of them no longer applied."""


class CoordinatorClient:
    """Outlasts the coordinator's replacement. The methods that plan do what those of `Coordinator` and
    `coordination.queries` do. Call one at a time; it may be cancelled, and may raise `AgentLostError`."""

    def __init__(self) -> None:
        self.threads = 0
        """How many threads an agent can search with; 0 until the agents have been up."""
        self._connection: Connection | None = None
        self.attached = asyncio.Event()
        self._detached = asyncio.Event()
        self._earlier_restarts: Counter[str] = Counter()

    def attach(self, connection: Connection) -> None:
        """Once its agents are up."""
        self._connection, self.threads, self._detached = (
            connection,
            connection.status.threads,
            asyncio.Event(),
        )
        self.attached.set()

    def detach(self) -> None:
        if self._connection:
            self._earlier_restarts.update({s: h.restarts + 1 for s, h in self._connection.health.items()})
        self._connection = None
        self.attached.clear()
        self._detached.set()

    def health(self) -> Mapping[str, AgentHealth]:
        """By stage."""
        earlier = self._earlier_restarts
        told = self._connection.health if self._connection else dict.fromkeys(earlier, AgentHealth())
        return {s: health._replace(restarts=health.restarts + earlier[s]) for s, health in told.items()}

    async def ready(self) -> None:
        """Returns when every agent has answered since the last loss."""
        while True:
            if not (connection := self._connection):
                await self.attached.wait()
            elif connection.ended.is_set():
                await self._detached.wait()
            elif connection.status.in_doubt or not all(health.up for health in connection.health.values()):
                with suppress(AgentLostError):
                    await connection.await_agents()
            else:
                return

    async def first_plan(self, facts: Facts, past: Mapping[str, Schedule], budget: Budget) -> Situation:
        to, request = self._present(), pb.FirstPlanRequest(budget=pack_budget(budget))
        _, (first,) = await to.call(
            to.stub.FirstPlan, request, Situation(facts, replace(NO_PLAN, schedules=past))
        )
        return first.situation

    async def carry_over(self, situation: Situation) -> Situation:
        to = self._present()
        _, (carried,) = await to.call(to.stub.CarryOver, pb.CarryOverRequest(), situation)
        return carried.situation

    async def react(self, situation: Situation, events: Sequence[Accepted]) -> Repair:
        to, request = self._present(), pb.ReactRequest(events=pack_accepted(events))
        response, (version,) = await to.call(to.stub.React, request, situation)
        return Repair(version, response.taken, dict(response.refused))

    async def try_pin(self, situation: Situation, pending: Sequence[Accepted], pin: Accepted) -> None:
        to, (*earlier, last) = self._present(), pack_accepted([*pending, pin])
        await to.call(to.stub.TryPin, pb.TryPinRequest(pending=earlier, pin=last), situation)

    async def tick(self, situation: Situation, now: float, *, retire: bool) -> NextVersion | None:
        to = self._present()
        _, versions = await to.call(to.stub.Tick, pb.TickRequest(now=now, retire=retire), situation)
        return next(iter(versions), None)

    def improve(self, situation: Situation, budget: Budget, now: float | None) -> AsyncGenerator[NextVersion]:
        """The search goes on until the generator is closed."""
        to = self._present()
        return to.stream(to.stub.Improve, pb.ImproveRequest(budget=pack_budget(budget), now=now), situation)

    async def what_if(
        self, situation: Situation, events: Sequence[Event], budget: Budget, now: float | None
    ) -> Situation:
        to = self._present()
        request = pb.WhatIfRequest(events=map(pack_event, events), budget=pack_budget(budget), now=now)
        _, (after,) = await to.call(to.stub.WhatIf, request, situation)
        return after.situation

    async def promise(
        self, situation: Situation, order: str, fields: Mapping[str, str], budget: Budget, now: float | None
    ) -> Promise:
        to = self._present()
        request = pb.PromiseRequest(order=order, fields=fields, budget=pack_budget(budget), now=now)
        response, (after,) = await to.call(to.stub.Promise, request, situation)
        displaced = tuple(Displaced(d.order, d.shift_min, d.becomes_late) for d in response.displaced)
        return Promise(response.end, response.added_cost, displaced, after.situation)

    async def trade_off(self, situation: Situation, count: int, budget: Budget) -> list[Plan]:
        to, request = self._present(), pb.TradeOffRequest(count=count, budget=pack_budget(budget))
        _, versions = await to.call(to.stub.TradeOff, request, situation)
        return [version.situation.plan for version in versions]

    async def adopt(self, situation: Situation, events: Sequence[Accepted], wanted: Plan) -> NextVersion:
        to, delta = self._present(), await asyncio.to_thread(plan_delta, wanted, situation.plan)
        request = pb.AdoptRequest(events=pack_accepted(events), wanted=delta)
        _, (version,) = await to.call(to.stub.Adopt, request, situation)
        return version

    def _present(self) -> Connection:
        if self._connection is None:
            raise AgentLostError("the coordinator is being replaced")
        return self._connection
