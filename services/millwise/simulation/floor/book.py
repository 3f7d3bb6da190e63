"""Every order that the floor has been given, and how far each has come."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from millwise.plant import events
from millwise.plant.order import Order, read_order
from millwise.plant.plan import shown_id
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation
from millwise.plant.stage import StageSettings
from millwise.stages.registry import history_of


@dataclass
class _Progress:
    order: Order
    steps: list[tuple[str, int]]
    """The stage and number of each of its operations."""
    ready: float
    """When its next step can start; infinite while one is running."""
    done: int = 0
    delay: tuple[float, float] = (0.0, 0.0)
    cancelled: bool = False


class Book:
    def __init__(self, plant: Plant, orders: Iterable[Order]) -> None:
        self._plant = plant
        self.histories = {stage: history_of(settings) for stage, settings in plant.stages.items()}
        self._progress: dict[str, _Progress] = {}
        self.open: dict[str, Order] = {}
        """Neither finished nor cancelled."""
        for order in orders:
            self._add(order)

    def apply(self, event: events.Event, now: float) -> None:
        """A change may touch only the due date and the priority, and a new book only adds orders."""
        match event:
            case events.OrderAdded():
                self._add_rows({event.order: event.fields})
            case events.BookReplaced():
                self._add_rows(event.orders)
            case events.OrderChanged():
                fields = {**self.open[event.order].fields, **event.fields}
                changed = read_order(self._plant, event.order, fields)
                self.open[event.order] = self._progress[event.order].order = changed
            case events.MaterialDelayed():
                self._progress[event.order].delay = now, self._plant.timeline.minutes(event.until)
            case events.OrderCancelled():
                self._progress[self.open.pop(event.order).id].cancelled = True
            case _:
                raise ValueError(f"the simulated floor knows no {event.kind}")

    def spec(self, op: Operation) -> Any:
        return self._progress[shown_id(op.order)].order.specs[op.stage]

    def nominal_min(self, op: Operation) -> float:
        """From the order, since a plan's times for what it takes to have begun are guesses."""
        return self.histories[op.stage].minutes(self.spec(op), op.line, op.number, op.details)

    def trailing_min(self, op: Operation) -> float:
        """The last part of the operation, in which the next one may already enter the line."""
        return self.histories[op.stage].trailing_min(self.spec(op))

    def ready_at(self, planned: Operation) -> float:
        """When the material is at the line. What was due to start before a delay came is there already."""
        progress = self._progress[planned.order]
        if progress.steps[progress.done] != (planned.stage, planned.number):
            return math.inf
        since, until = progress.delay
        return max(progress.ready, until) if planned.start >= since else progress.ready

    def step_before(self, op: Operation) -> tuple[str, int] | None:
        steps = self._progress[op.order].steps
        position = steps.index((op.stage, op.number))
        return steps[position - 1] if position else None

    def next_ready_at(self, op: Operation) -> float:
        """When the order can go on after this operation."""
        settings, spec = self._plant.stages[op.stage], self.spec(op)
        if op.number + 1 == settings.operation_count(spec):
            return op.end + settings.transfer_min
        return op.end + self.histories[op.stage].cooling_min(spec, op.number)

    def start(self, op: Operation) -> None:
        self._progress[op.order].ready = math.inf

    def finish(self, op: Operation) -> None:
        progress = self._progress[op.order]
        progress.ready, progress.done = self.next_ready_at(op), progress.done + 1
        if progress.done == len(progress.steps):
            self.open.pop(op.order, None)

    def completed(self, operations: Iterable[Operation]) -> Iterator[tuple[Order, float]]:
        """Each order that these operations take to the end of its route, with that end."""
        for op in operations:
            progress = self._progress[op.order]
            if progress.steps[-1] == (op.stage, op.number) and not progress.cancelled:
                yield progress.order, op.end

    def _add_rows(self, rows: Mapping[str, Mapping[str, str]]) -> None:
        for name, fields in rows.items():
            if name not in self._progress:
                self._add(read_order(self._plant, name, fields))

    def _add(self, order: Order) -> None:
        steps = [
            (stage, number)
            for stage in order.route
            if _has_work(settings := self._plant.stages[stage], order.specs[stage])
            for number in range(settings.operation_count(order.specs[stage]))
        ]
        self._progress[order.id] = _Progress(order, steps, order.release)
        self.open[order.id] = order


def _has_work(settings: StageSettings, spec: Any) -> bool:
    """Work that no line can do counts, and is never done."""
    return bool(settings.refusal(spec, settings.fitting(spec)) or settings.least_minutes(spec))
