"""What happens to a plant in one run, whatever the policy."""

from collections.abc import Sequence
from typing import NamedTuple

from millwise.coordination.facts import Situation
from millwise.plant.events import Event
from millwise.simulation.disturbances import Rates, disturbances
from millwise.simulation.refill import NewOrders, daily_orders


class Scenario(NamedTuple):
    disturbances: Sequence[Event]
    intake: Sequence[NewOrders] = ()


def seeded_scenario(
    first: Situation, days: int, rates: Rates, orders_per_day: float | None, seed: int
) -> Scenario:
    """Without `orders_per_day` the book is not refilled."""
    intake = () if orders_per_day is None else daily_orders(first, days, orders_per_day, seed)
    return Scenario(disturbances(first, days, rates, seed, intake), intake)
