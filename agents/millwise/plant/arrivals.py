"""When orders come to a stage, as a plan's operations alone show it."""

from collections.abc import Iterable, Iterator

from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation


def arrivals(plant: Plant, operations: Iterable[Operation]) -> Iterator[tuple[Operation, float | None]]:
    """Each order's first operation at each stage, and its arrival. That is `None` with no work before."""
    latest: dict[str, Operation] = {}
    for op in sorted(operations, key=lambda op: op.start):
        before, latest[op.order] = latest.get(op.order), op
        if before is None or before.stage != op.stage:
            yield op, before and before.end + plant.stages[before.stage].transfer_min
