"""What the coordinator and the agents say to each other, and what carries it."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, Protocol

from millwise.coordination.state.routing import Visit
from millwise.plant.calendar import Calendar
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule

MISS_WEIGHT = 1000
"""Keeping a cast alive is worth this many changes inside the frozen window."""


class View(NamedTuple):
    """All that one stage knows of the plant."""

    now: float
    visits: Mapping[str, Visit]
    calendars: Mapping[str, Calendar]
    published: Schedule
    """The schedule in force, with its true past. Leaving it has a price."""


class Action(IntEnum):
    """The optimiser's method of the same name."""

    BUILD = 1
    FOLLOW = 2
    REPAIR = 3
    IMPROVE = 4
    TRADE_OFF = 5


class Step(NamedTuple):
    """What an agent is to do, and with what effort."""

    action: Action
    only_if_disturbed: bool = False
    """Keep the schedule as it is, unless the arrival of its orders has moved."""
    seconds: float = math.inf
    moves: int | None = None
    threads: int = 1
    seed: int = 0
    exploration: float = 1.0
    targets: Mapping[tuple[str, int], float] | None = None
    """By order and operation number: the time that it waits for. These replace the stage's own idling."""


class NeedPolicy(NamedTuple):
    """How an agent states its needs to those upstream."""

    pull_min: float = 0.0
    """How much earlier than now it wants the orders that are late."""
    firmness: float = 0.0
    """The share that it charges for one order of what a delay would cost all the orders behind it."""
    queueing: float = 0.0
    """The share of an order's present waiting here and further on that upstream should reckon with."""
    lead: Step | None = None
    """Plan first, as if supplied in any order, and ask for what that plan needs."""
    at_once: bool = False
    """Speak without first hearing from downstream, as a repair has no time for more."""
    stock: int = 0
    """When it leads: how many orders it lets gather before it begins, to have some to choose from."""
    silent: bool = False
    """Only hear the needs from downstream, since nobody upstream would heed its own."""


class Task(NamedTuple):
    """One agent's part in a round."""

    round: int
    view: View
    start: Schedule
    step: Step
    objective: Objective
    upstream: tuple[str, ...]
    downstream: tuple[str, ...]
    policy: NeedPolicy | None = None
    """With a stance, needs travel upstream before ready times travel down."""
    bound: bool = False
    event_ids: tuple[str, ...] = ()


class Need(NamedTuple):
    """What the next stage asks of one order."""

    by: float
    """The latest arrival that costs it nothing."""
    per_min: float
    """What each minute beyond that costs."""
    waits_min: float
    """The waiting to reckon with after the order has arrived."""


class Note(NamedTuple):
    """From one agent to a neighbour. It is whole in itself, so a new agent needs no earlier one."""

    round: int
    sender: str
    ready: Mapping[str, float] | None = None
    """Downstream: when each order still on its way arrives; infinite if it is not coming."""
    needs: Mapping[str, Need] | None = None
    """Upstream."""


class Reply(NamedTuple):
    schedule: Schedule
    stage_cost: float
    change_cost: float = 0.0
    infringement: float = 0.0
    """Minutes by which pins are missed, plus the changes inside the frozen window and the `misses`."""
    lower_bound: float = 0.0
    search_s: float = 0.0
    fell_back: bool = False
    """The optimiser threw, and this is the simplest valid repair instead."""
    alternatives: tuple[Schedule, ...] = ()
    kept: bool = False
    """The agent was not disturbed: this is the task's `start`, and it has not been priced."""


class AgentLostError(RuntimeError):
    """An agent died or hung in a round. The transport is replacing it, and the round can be tried again."""


class Neighbours(Protocol):
    """An agent's way to the other agents."""

    async def tell(self, stage: str, note: Note) -> None: ...


class Transport(Protocol):
    """The coordinator's way to the agents. Cancelling `ask` stops the agent's search."""

    async def ask(self, stage: str, task: Task) -> Reply: ...
