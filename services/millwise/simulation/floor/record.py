"""What has really run, and what it cost. Nothing ever leaves it, so each cost counts once."""

from collections.abc import Iterable, Iterator
from itertools import count

from millwise.coordination.facts import Facts
from millwise.coordination.state.calendars import Calendars
from millwise.plant.arrivals import arrivals
from millwise.plant.calendar import Calendar, Span
from millwise.plant.cost import Kpis, measure
from millwise.plant.customer_orders import customer_orders, late_together
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Schedule
from millwise.plant.stage_rules import stock_levels
from millwise.simulation.floor.book import Book
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import Judgement

Key = tuple[str, str, int]


def key_of(op: Operation) -> Key:
    return op.order, op.stage, op.number


class Record:
    def __init__(self, plant: Plant, book: Book) -> None:
        self._plant, self._book, self._numbers = plant, book, count(1)
        self.operations: dict[Key, Operation] = {}
        """All that have started. One that is running has the end that it will have unless the line stops."""
        self.calendars = {line: Calendars(plant).line(Facts.of(plant, ()), line) for line in plant.stage_of}
        self._last: dict[str, Key] = {}
        self._campaigns: dict[tuple[str, object], str | None] = {}

    def last_on(self, line: str) -> Operation | None:
        return self.operations[self._last[line]] if line in self._last else None

    def line_free_after(self, op: Operation) -> float:
        if not (trailing_min := self._book.trailing_min(op)):
            return op.end
        charged = self.calendars[op.line].finish(op.start, self._book.nominal_min(op) - trailing_min)
        return min(charged, op.end)

    def tooling(self, op: Operation) -> object:
        return self._book.histories[op.stage].tooling(op)

    def open_campaign(self, op: Operation) -> str | None:
        """The line's latest campaign on this tooling: a mill has a rough and a finish roll set."""
        return self._campaigns.get((op.line, self.tooling(op)))

    def new_campaign(self) -> str:
        return f"floor-{next(self._numbers)}"

    def add(self, op: Operation) -> None:
        self.operations[key_of(op)], self._last[op.line] = op, key_of(op)
        self._campaigns[op.line, self.tooling(op)] = op.campaign

    def set_end(self, key: Key, end: float) -> None:
        op = self.operations[key]
        self.operations[key] = op._replace(end=end, paused_min=self.calendars[op.line].stopped(op.start, end))

    def stop_line(self, line: str, stop: Span, running: Iterable[Key]) -> None:
        old = self.calendars[line]
        new = self.calendars[line] = Calendar.of((*old.spans, stop))
        for key in running:
            if (op := self.operations[key]).line == line:
                self.set_end(key, new.finish(op.start, old.work(op.start, op.end)))

    def kpis(self, planned: Iterable[Operation] = (), now: float = 0.0) -> Kpis:
        """Of all that has run and, from `now`, of those planned operations that have not."""
        operations = [*self.operations.values(), *self._still_to_run(planned, now)]
        last_end = max((op.end for op in operations), default=0.0)
        stage_cost = {}
        for stage, settings in self._plant.stages.items():
            schedule = Schedule.of(op for op in operations if op.stage == stage)
            specs = {op.order: self._book.spec(op) for op in schedule.operations}
            work = Work(settings, specs, schedule, self.calendars, last_end)
            stage_cost[stage] = Judgement(work).report.cost
        for stage, cost in self._waiting_costs(operations):
            stage_cost[stage] += cost
        finished = {order.id: (order, end) for order, end in self._book.completed(operations)}
        ends = late_together(customer_orders(order for order, _ in finished.values()).values(), finished)
        return measure(self._plant.objective, ends, stage_cost, last_end)

    def _waiting_costs(self, operations: Iterable[Operation]) -> Iterator[tuple[str, float]]:
        stages = self._plant.stages
        stays: dict[str, list[tuple[float, float, float]]] = {stage: [] for stage in stages}
        for op, arrival in arrivals(self._plant, operations):
            if arrival is not None and stages[op.stage].minds_waiting:
                stays[op.stage].append((arrival, op.start, self._book.spec(op).cells.get("weight_t", 0.0)))
        for stage, own in stays.items():
            if rule := stages[stage].waiting:
                yield stage, sum(rule.cost(max(0.0, start - arrival)) for arrival, start, _ in own)
            if yard := stages[stage].yard:
                yield stage, yard.overflow_cost_per_t_h * yard.overflow_t_h(stock_levels(own))

    def _still_to_run(self, planned: Iterable[Operation], now: float) -> Iterator[Operation]:
        """The rest of a campaign that has begun takes the floor's name for it."""
        names: dict[tuple[str, str | None], str | None] = {}
        for op in planned:
            if actual := self.operations.get(key_of(op)):
                names[op.line, op.campaign] = actual.campaign
            elif op.order in self._book.open:
                late_min = max(0.0, now - op.start)
                campaign = names.get((op.line, op.campaign), op.campaign)
                yield op._replace(start=max(now, op.start), end=op.end + late_min, campaign=campaign)
