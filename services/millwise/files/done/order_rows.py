"""The rows that say how far an order has come."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from millwise.files.done.columns import OF_AN_ORDER, OF_EVERY_ROW
from millwise.files.done.rows import Row, Spellings
from millwise.files.notices import notice, quoted
from millwise.files.tables.columns import order_columns
from millwise.files.tables.names import id_folding
from millwise.plant.done import Reached, Step
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.stages.common.line_state import Cells, count
from millwise.stages.registry import history_of

_OWN = {column.name for column in (*OF_EVERY_ROW, *OF_AN_ORDER)}
_OF_THE_WHOLE = {"id", "as_of", "hold", "finished"}
_OF_A_STEP = {"line", "start", "remaining_min", "campaign"}


def sort_time(step: Step) -> float:
    """Sorts a line's steps."""
    return next((time for time in (step.start, step.end) if time is not None), math.inf)


class OrderRows:
    def __init__(
        self,
        plant: Plant,
        orders: Sequence[Order],
        states_on: Callable[[str], Sequence[Cells]],
        faults: list[Fault],
    ) -> None:
        self.steps: list[tuple[Row, Step]] = []
        self.reached: dict[str, list[Reached]] = defaultdict(list)
        self.held, self.gone = set[str](), set[str]()
        self._plant, self._states_on, self._faults = plant, states_on, faults
        self._orders = {order.id: order for order in orders}
        self._ids = Spellings(self._orders, id_folding(plant.files))
        self._of_the_book = order_columns(plant).keys()
        self._histories = {stage: history_of(settings) for stage, settings in plant.stages.items()}
        self._mentioned: set[str] = set()

    def take(self, rows: Sequence[Row]) -> None:
        by_order: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            if name := self._ids.find(row.cells["id"]):
                by_order[name].append(row)
            else:
                self._unknown_order(row)
        for name, order_rows in by_order.items():
            self._order(self._orders[name], order_rows)
        self._faults += self._two_at_once()

    def _unknown_order(self, row: Row) -> None:
        name = row.cells["id"]
        if row.cells.get("finished") == "yes" and row.cells.keys() <= {"id", "as_of", "finished"}:
            if not self.gone:
                notice(
                    row.fault(
                        f"{quoted(name)} is not in the order book; no later book will bring it in", "id"
                    )
                )
            self.gone.add(name)
        else:
            similar = self._ids.nearest(name) if len(self._faults) < 20 else ""
            advice = similar or "; give such work as its line's state, or the order alone as finished"
            self._faults.append(row.fault(f"the order book has no order {quoted(name)}{advice}", "id"))

    def _order(self, order: Order, rows: Sequence[Row]) -> None:
        stated: list[tuple[Row, Step | Reached]] = []
        for row in sorted(rows, key=lambda row: row.times.get("start", row.times.get("end", math.inf))):
            try:
                stated += (
                    (row, progress)
                    for progress in self._read(order, row, rows, [progress for _, progress in stated])
                )
            except InputError as error:
                self._faults += row.placed(error)
        self._faults += self._contradictions(order, stated)
        for row, progress in stated:
            if isinstance(progress, Step):
                self.steps.append((row, progress))
            else:
                self.reached[order.id].append(progress)

    def _read(
        self, order: Order, row: Row, rows: Sequence[Row], stated: Sequence[Step | Reached]
    ) -> Iterator[Step | Reached]:
        cells, stage = row.cells, row.stage
        if cells.get("hold") == "yes":
            self.held.add(order.id)
        if cells.get("finished") == "yes":
            if stage not in (None, order.route[-1]):
                raise InputError(Fault(f"is about the whole order, which goes on after {stage}", "finished"))
            yield Reached(order.route[-1])
        details = self._histories[stage].detail_columns().keys() if stage else set()
        self._check_columns(row, cells.keys() - _OWN - details)
        if stage is None:
            if cells.keys() & (_OWN - _OF_THE_WHOLE) or cells.keys().isdisjoint(("hold", "finished")):
                raise InputError(Fault("a value is needed, here or in line", "stage"))
            return
        if stage not in order.route:
            message = f"{order.id} does not visit {stage}; its route is {' > '.join(order.route)}"
            raise InputError(Fault(message, "line" if row.line else "stage"))
        number, end = self._given_number(order, stage, row), row.times.get("end")
        if cells.keys() & (_OF_A_STEP | details) or (number is not None and end is not None):
            yield self._step(
                order, stage, row, number, [other for other in rows if other.stage == stage], stated
            )
        elif cells.get("finished") == "no" and stage == order.route[-1] and number is None:
            raise InputError(
                Fault("is no, but this row says that the order's last stage is done", "finished")
            )
        else:
            is_all = number is None or number + 1 == self._count(order, stage)
            yield Reached(stage, None if number is None or is_all else number + 1, end)

    def _check_columns(self, row: Row, others: set[str]) -> None:
        for name in sorted((others & self._of_the_book) - self._mentioned):
            self._mentioned.add(name)
            notice(row.fault("is not read in an order's row: the order book has its value", name))
        if misplaced := sorted(others - self._of_the_book):
            message = "is not read for an order here; a line's state takes a row without an order"
            raise InputError(*(Fault(message, name) for name in misplaced))

    def _count(self, order: Order, stage: str) -> int:
        return self._plant.stages[stage].operation_count(order.specs[stage])

    def _given_number(self, order: Order, stage: str, row: Row) -> int | None:
        most = self._count(order, stage)
        numbers = {
            count(row.cells, name, 0, first, most - 1 + first) - first
            for name, first in (("step_no", 1), ("number", 0))
            if name in row.cells
        }
        if len(numbers) > 1:
            raise InputError(Fault("is not step_no less one; give one of the two", "number"))
        return next(iter(numbers), None)

    def _step(
        self,
        order: Order,
        stage: str,
        row: Row,
        number: int | None,
        rows: Sequence[Row],
        stated: Sequence[Step | Reached],
    ) -> Step:
        history, spec = self._histories[stage], order.specs[stage]
        start, end = row.times.get("start"), row.times.get("end")
        if start is None and end is None and row.remaining_min is None:
            message = (
                "a value is needed, here or in start or remaining_min; without times, give only the stage"
            )
            raise InputError(Fault(message, "end"))
        if start is not None and end is not None and end < start:
            raise InputError(Fault("lies before the start", "end"))
        if end is not None and row.remaining_min:
            raise InputError(
                Fault("work with an end has no minutes left; leave out one of the two", "remaining_min")
            )
        if "campaign" in row.cells and history.change_min is None:
            raise InputError(Fault(f"{stage} has no campaigns", "campaign"))
        line = row.line or self._only_line(order, stage, number)
        numbers = history.numbers_on(spec, line)
        if number is None:
            alike = [other for other in rows if history.numbers_on(spec, other.line or line) == numbers]
            known = {
                progress.number
                for progress in stated
                if isinstance(progress, Step) and progress.stage == stage
            }
            if len(numbers) == 1 or (len(alike) == len(numbers) and set(numbers) - known):
                number = next((n for n in numbers if n not in known), numbers[0])
        if number is None or number not in numbers:
            steps = f"the steps {', '.join(str(n + 1) for n in numbers)}" if numbers else "no step"
            column = "number" if "number" in row.cells else "step_no"
            raise InputError(
                Fault(f"which step is it? Counted from 1, {order.id} has {steps} on {line}", column)
            )
        details = history.read_details(spec, row.cells, self._states_on(line) if end is None else ())
        left_min = row.remaining_min if end is None else None
        return Step(order.id, stage, number, line, start, end, left_min, row.cells.get("campaign"), details)

    def _only_line(self, order: Order, stage: str, number: int | None) -> str:
        history, spec = self._histories[stage], order.specs[stage]
        lines: list[str] = [line for line in history.settings.resources if history.numbers_on(spec, line)]
        lines = [line for line in lines if number is None or number in history.numbers_on(spec, line)]
        if len(lines) != 1:
            raise InputError(
                Fault(f"a value is needed: {stage} has {', '.join(history.settings.resources)}", "line")
            )
        return lines[0]

    def _contradictions(self, order: Order, stated: Sequence[tuple[Row, Step | Reached]]) -> Iterator[Fault]:
        def place(progress: Step | Reached) -> tuple[int, int]:
            number = (
                progress.number
                if isinstance(progress, Step)
                else (progress.steps or self._count(order, progress.stage)) - 1
            )
            return order.route.index(progress.stage), number

        last: tuple[Row, Step] | None = None
        for row, progress in sorted(stated, key=lambda pair: (place(pair[1]), isinstance(pair[1], Reached))):
            if last:
                other, step = last
                here, there = place(progress), place(step)
                if step.end is None and (here > there or isinstance(progress, Reached)):
                    yield other.fault(
                        f"a value is needed, since row {row.number} has {order.id} further on", "end"
                    )
                elif isinstance(progress, Step) and here == there:
                    yield row.fault(f"row {other.number} is about the same work of {order.id}", "id")
                elif (
                    isinstance(progress, Step) and progress.end is not None and progress.end < sort_time(step)
                ):
                    yield row.fault(f"lies before the step before it, in row {other.number}", "end")
                elif here[0] == there[0] and self._leaves_a_gap(progress, here[1] - there[1]):
                    message = (
                        f"step {there[1] + 2} needs a row with times too, since row {other.number} has them"
                    )
                    yield row.fault(message, "step_no")
            last = (row, progress) if isinstance(progress, Step) else last

    @staticmethod
    def _leaves_a_gap(progress: Step | Reached, steps_on: int) -> bool:
        return steps_on > 1 if isinstance(progress, Step) else steps_on > 0 and progress.steps is not None

    def _two_at_once(self) -> Iterator[Fault]:
        """A start whose end was forgotten would keep its line busy."""
        latest = {
            step.line: (row, step)
            for row, step in sorted(self.steps, key=lambda pair: (sort_time(pair[1]), pair[1].end is None))
        }
        for row, step in self.steps:
            history, (other, last) = self._histories[step.stage], latest[step.line]
            if step.end is not None or last is step:
                continue
            spec = self._orders[step.order].specs[step.stage]
            if history.runs_loads(step.line):
                minutes = history.minutes(spec, step.line, step.number, step.details)
                if not minutes / 2 < sort_time(last) - sort_time(step) < math.inf:
                    continue
            elif history.trailing_min(spec) and last.end is None:
                continue
            yield row.fault(
                f"a value is needed, since row {other.number} has {last.order} on {step.line} after it", "end"
            )
