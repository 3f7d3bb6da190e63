"""Millwise from Python.

    plant = load_plant("plant.yaml")
    orders = load_orders(plant, "orders.csv")
    best = plan(plant, orders, time_limit=10)
    write_plan(plant, best, "plan.xlsx", orders)

    scheduler = Scheduler(plant, orders, best)
    repaired = scheduler.apply({"id": "e1", "kind": "line_down", "line": "HSM", "at": "2026-01-05T09:00"})

In a running plant, give `plan` what `load_done(plant, orders, "done.csv")` returns, as `done`.

Times in a `Plan` are minutes after the plant's start; `plant.timeline.moment` gives their dates.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from millwise.coordination import planning
from millwise.coordination.compiling import cores
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.going_live import began_from, situation_of
from millwise.coordination.planning import plan
from millwise.coordination.publish.checker import Verdict
from millwise.coordination.state.intake import Intake
from millwise.files.done import load_done
from millwise.files.order_book import load_orders
from millwise.files.plans import plan_out
from millwise.files.plans.plan_json import plan_document
from millwise.files.plant.plant_file import load_plant
from millwise.plant.done import Done
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect, Pin, read_event
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.search.budget import Budget

__all__ = [
    "Done",
    "InputError",
    "Order",
    "Plan",
    "Plant",
    "Scheduler",
    "check",
    "load_done",
    "load_orders",
    "load_plant",
    "plan",
    "write_plan",
]


def check(plant: Plant, orders: Iterable[Order], plan: Plan, *, done: Done | None = None) -> Verdict:
    """The plan's broken rules as `violations`, and its true `kpis`, by code that no optimiser shares.

    `done` is by default what the plan was made from.
    """
    return planning.check(plant, orders, plan.schedules, done or began_from(plan))


def write_plan(plant: Plant, plan: Plan, path: str | Path, orders: Iterable[Order] = ()) -> None:
    """Writes .json, .csv, .xlsx or .html. With `orders`, the file also shows their due dates and columns."""
    plan_out.write_plan(plan_document(plant, plan, orders), path)


class Scheduler:
    """Keeps a plan valid under events, in this process. Now is the latest event's `at`."""

    def __init__(
        self, plant: Plant, orders: Iterable[Order], plan: Plan, *, done: Done | None = None
    ) -> None:
        """A plan knows the `done` that it was made from, so that may be left out."""
        self._coordinator = planning.local_coordinator(plant)
        self._situation = situation_of(plant, orders, plan, done)
        self._intake = Intake(self._situation)
        self._applied: dict[str, Accepted] = {}

    @property
    def plan(self) -> Plan:
        """The plan in force."""
        return self._situation.plan

    def effect(self, event_id: str) -> Effect:
        """What an applied event did: why it had `no_effect`, if so, and a new order `book`'s counts."""
        if event_id not in self._applied:
            raise InputError(Fault(f"no event {event_id!r} has been applied", "id"))
        return self._applied[event_id].effect

    def apply(self, event: Mapping[str, Any], *, time_limit: float = 0.0) -> Plan:
        """Repairs the plan for an event in the JSON form, then improves it for `time_limit` seconds.

        An event that is refused raises `InputError` and changes nothing. Nor does one applied before.
        """
        read = read_event(event)
        if read.id not in self._applied:
            self._intake.rebase(self._situation)
            accepted = self._intake.admit(read)
            self._situation = planning.run_to_end(self._react(accepted, Budget(time_limit, threads=cores())))
            self._applied[read.id] = accepted
        elif self._applied[read.id].event != read:
            raise InputError(Fault("another event has this id", "id"))
        return self.plan

    async def _react(self, accepted: Accepted, budget: Budget) -> Situation:
        if isinstance(accepted.event, Pin):
            await self._coordinator.try_pin(self._situation, [], accepted)
        situation = await self._coordinator.react_to_all(self._situation, [accepted])
        better = [improved async for improved in self._coordinator.improve(situation, budget)]
        facts, latest = better[-1] if better else situation
        return Situation(facts, replace(latest, done=self.plan.done))
