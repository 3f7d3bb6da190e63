"""Plays events against a first plan. Between them, work runs as planned."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Situation
from millwise.coordination.intake import Intake
from millwise.plant.cost import Kpis
from millwise.plant.errors import InputError
from millwise.plant.events import Event
from millwise.search.budget import Budget
from millwise.simulation.policies import Policy


class Result(NamedTuple):
    realised: Kpis
    """Of the last plan: what has run, and what then runs undisturbed."""
    unplanned: int
    moved: int
    """Orders given another line, place or campaign, counted again in every version that moves them."""
    repair_ms: tuple[float, ...]
    """For each event, the time until the first valid plan."""


async def play(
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
        began, waits = time.monotonic(), []
        async for published in policy(coordinator, situation, accepted, budget):
            waits.append(1e3 * (time.monotonic() - began))
            situation, moved = published, moved + published.plan.moved_orders
        repair_ms.append(waits[0])
        on_event()
    return Result(situation.plan.kpis, len(situation.plan.unplanned), moved, tuple(repair_ms))
