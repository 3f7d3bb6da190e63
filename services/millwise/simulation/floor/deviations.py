"""How far a floor and its reports stray from the plan."""

from random import Random
from typing import NamedTuple

from millwise.plant.schedule import Operation


class Deviations(NamedTuple):
    """The defaults are our assumptions, and not a real plant's figures."""

    scatter: float = 0.05
    """The standard deviation of the logarithm of a duration."""
    lag_s: float = 30.0
    """The most by which a report arrives late."""
    lost: float = 0.01
    """The share of reports that never arrive. As many arrive twice."""
    swaps: float = 0.01
    """How often a line without campaigns takes its second order first, where it can."""
    seed: int = 0

    def random(self, op: Operation, purpose: str) -> Random:
        """The same numbers for the same step of an order, whenever and wherever a plan puts it."""
        return Random(f"{self.seed} {purpose} {op.order} {op.stage} {op.number}")

    def duration_factor(self, op: Operation) -> float:
        """Its mean is 1."""
        return self.random(op, "duration").lognormvariate(-(self.scatter**2) / 2, self.scatter)
