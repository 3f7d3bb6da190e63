"""Applies events to a first plan. Between them, work runs as planned."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.state.intake import Intake
from millwise.plant.cost import Kpis
from millwise.plant.errors import InputError
from millwise.plant.events import Event
from millwise.search.budget import Budget
from millwise.simulation.policies import Policy


class Day(NamedTuple):
    """The state at a day's start, with its new orders."""

    open_orders: int
    orders_in_plan: int
    """The open ones, and those that are finished and have not yet left."""


class Result(NamedTuple):
    realised: Kpis
    """Of what has run, and what then runs undisturbed."""
    unplanned: int
    moved: int
    """Orders given another line, place or campaign, counted again in every version that moves them."""
    repair_ms: tuple[float, ...]
    """For each event, the time until the first valid plan."""
    reports: int = 0
    refusals: tuple[str, ...] = ()
    """The reason for each of a floor's reports that was refused."""
    days: tuple[Day, ...] = ()


async def simulate_as_planned(
    coordinator: Coordinator,
    first: Situation,
    events: Sequence[Event],
    policy: Policy,
    budget: Budget,
    on_event: Callable[[], None] = lambda: None,
) -> Result:
    """`budget` is the search after each event. Raises `InputError` for an event that does not apply."""
    situation, moved, repair_ms = first, 0, []
    for event in events:
        try:
            accepted = Intake(situation).admit(event)
        except InputError as error:
            raise InputError(
                *(f._replace(message=f"event {event.id}: {f.message}") for f in error.faults)
            ) from None
        situation, moves, first_ms = await react(coordinator, situation, accepted, policy, budget)
        moved += moves
        repair_ms.append(first_ms)
        on_event()
    return Result(situation.plan.kpis, len(situation.plan.unplanned), moved, tuple(repair_ms))


async def react(
    coordinator: Coordinator, situation: Situation, accepted: Accepted, policy: Policy, budget: Budget
) -> tuple[Situation, int, float]:
    """The policy's last plan for the event, the orders that it moved, and the ms until its first plan."""
    began, moved, waits = time.monotonic(), 0, []
    async for published in policy(coordinator, situation, accepted, budget):
        waits.append(1e3 * (time.monotonic() - began))
        situation, moved = published, moved + published.plan.moved_orders
    return situation, moved, waits[0]
