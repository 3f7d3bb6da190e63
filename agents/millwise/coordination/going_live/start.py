"""Settles what is done on empty schedules."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from millwise.coordination import history
from millwise.coordination.facts import Facts, Situation
from millwise.coordination.going_live.lines import put_line_states
from millwise.coordination.going_live.moments import Moments
from millwise.coordination.going_live.orders import put_orders
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.plant.cost import Kpis
from millwise.plant.done import Done
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule


class Start(NamedTuple):
    facts: Facts
    past: Mapping[str, Schedule]
    """For each stage, all that has begun."""


def start_of(
    plant: Plant, orders: Iterable[Order], done: Done | None, clock: float = 0.0, lead_min: float = 0.0
) -> Start:
    """Nothing new starts before the latest time in `done`, nor before `lead_min` after the `clock`."""
    empty = {stage: Schedule() for stage in plant.stages}
    if done is None:
        return Start(replace(Facts.of(plant, orders, clock), now=clock + lead_min), empty)
    moments = Moments.of(done, clock, lead_min)
    facts = replace(Facts.of(plant, orders, moments.now), retired=done.gone)
    no_plan = Plan(moments.now, empty, Kpis(0.0, 0.0, 0, 0.0, {}), {})
    revision = Revision(Situation(facts, no_plan), Routing(plant))
    put_orders(revision, done, moments)
    history.settle(revision)
    put_line_states(revision, done, moments)
    return Start(replace(revision.facts, now=max(revision.now, moments.plan_from)), revision.schedules)
