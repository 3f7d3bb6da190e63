"""Reports on their way from the floor to the scheduler."""

import math
from heapq import heappop, heappush
from itertools import count

from millwise.plant.events import Event, OperationFinished, OperationStarted
from millwise.plant.schedule import Operation
from millwise.plant.timeline import Timeline
from millwise.simulation.floor.deviations import Deviations


class Mes:
    """A line's reports arrive in order, and those of different lines overtake each other."""

    def __init__(self, timeline: Timeline, deviations: Deviations) -> None:
        self._timeline, self._deviations, self._numbers = timeline, deviations, count(1)
        self._on_the_way: list[tuple[float, int, Event]] = []
        self._last_arrival: dict[str, float] = {}

    @property
    def next_arrival(self) -> float:
        return self._on_the_way[0][0] if self._on_the_way else math.inf

    def report(self, kind: type[OperationStarted | OperationFinished], op: Operation, at: float) -> None:
        """A report that is doubled has a new id, so that its id alone does not give it away."""
        random, lost = self._deviations.random(op, kind.__name__), self._deviations.lost
        draw, moment = random.random(), self._timeline.moment(at)
        for _ in range(0 if draw < lost else 2 if draw < 2 * lost else 1):
            number, lag_min = next(self._numbers), random.uniform(0, self._deviations.lag_s) / 60
            arrival = self._last_arrival[op.line] = max(at + lag_min, self._last_arrival.get(op.line, 0.0))
            event = kind(id=f"mes-{number}", at=moment, order=op.order, stage=op.stage, line=op.line)
            heappush(self._on_the_way, (arrival, number, event))

    def arrived_by(self, now: float) -> list[Event]:
        arrived = []
        while self.next_arrival <= now:
            arrived.append(heappop(self._on_the_way)[2])
        return arrived
