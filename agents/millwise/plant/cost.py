"""The one cost formula."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from millwise.plant.plant import Objective
from millwise.plant.timeline import EPS

SERVICE_PRICE = 1e7
"""What the search charges for each late order beyond `max_late_orders`. Never part of `cost`."""


@dataclass(frozen=True)
class Kpis:
    """The figures of a plan."""

    cost: float
    tardiness_h: float
    late_orders: int
    makespan_h: float
    stage_cost: Mapping[str, float]
    lower_bound: float | None = None
    """No plan of these orders costs less."""
    change_cost: float = 0.0
    """The price of the changes from the version before. It is not part of `cost`."""

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could at most save."""
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0


class Due(Protocol):
    """What an order's lateness is priced by."""

    @property
    def due(self) -> float: ...

    @property
    def priority(self) -> float: ...


def measure(
    objective: Objective,
    finished: Iterable[tuple[Due, float]],
    stage_cost: Mapping[str, float],
    last_end: float,
) -> Kpis:
    """The figures of a plan in which each order's last stage ends at the given time."""
    cost = sum(stage_cost.values()) + objective.makespan_per_h * last_end / 60
    tardiness_h, late = 0.0, 0
    for order, end in finished:
        if end > order.due + EPS:
            hours = (end - order.due) / 60
            tardiness_h, late = tardiness_h + hours, late + 1
            cost += order.priority * (objective.tardiness_per_h * hours + objective.late_order)
        elif end < order.due < float("inf"):
            cost += objective.earliness_per_h * (order.due - end) / 60
    return Kpis(cost, tardiness_h, late, last_end / 60, stage_cost)


def beyond_service_level(objective: Objective, kpis: Kpis) -> int:
    """How many more orders are late than the service level allows."""
    allowed = objective.max_late_orders
    return 0 if allowed is None else max(0, kpis.late_orders - allowed)
