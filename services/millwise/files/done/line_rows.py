"""The rows that give a line's state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from millwise.files.done.columns import OF_A_LINE, OF_EVERY_ROW
from millwise.files.done.order_rows import sort_time
from millwise.files.done.rows import Row, Spellings
from millwise.files.notices import notice, quoted
from millwise.plant.done import LineRow, Step
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import STAND_IN, Order, read_order, stage_columns
from millwise.plant.plant import Plant
from millwise.stages.common.line_state import Cells, Given, State
from millwise.stages.registry import history_of

_OWN = {column.name for column in (*OF_EVERY_ROW, *OF_A_LINE)}
Steps = Sequence[tuple[Row, Step]]


class _Read(NamedTuple):
    row: Row
    given: LineRow
    state: State


class LineRows:
    def __init__(self, plant: Plant, orders: Sequence[Order], faults: list[Fault]) -> None:
        self._plant, self._faults = plant, faults
        self._orders = {order.id: order for order in orders}
        self._histories = {stage: history_of(settings) for stage, settings in plant.stages.items()}
        self._lines: dict[str, list[_Read]] = defaultdict(list)
        self._names: dict[str, Spellings] = {}

    def take(self, row: Row) -> None:
        try:
            given = self._given(row)
            state = self._state(given, has_orders=True)
            self._lines[given.line].append(_Read(row, given, state))
        except InputError as error:
            self._faults += row.placed(error)

    def cells_on(self, line: str) -> list[Cells]:
        return [entry.given.cells for entry in self._lines.get(line, ())]

    def checked(self, steps: Steps) -> tuple[LineRow, ...]:
        """All the states, which must agree with each other and with the orders' rows."""
        for line, states in self._lines.items():
            own = sorted(
                (pair for pair in steps if pair[1].line == line),
                key=lambda pair: (pair[1].end is None, sort_time(pair[1])),
            )
            self._faults += self._among_themselves(states, own)
            for entry in states:
                self._faults += self._with_orders(entry, own)
        return tuple(entry.given for states in self._lines.values() for entry in states)

    def _given(self, row: Row) -> LineRow:
        if row.stage is None:
            raise InputError(Fault("a value is needed, here or in line", "id"))
        history = self._histories[row.stage]
        line, *others = [row.line] if row.line else history.settings.resources
        if others:
            raise InputError(
                Fault(f"a value is needed: {row.stage} has {', '.join([line, *others])}", "line")
            )
        columns = history.all_state_columns(line)
        message = f"is not read in a row without an order; {line} takes {', '.join([*columns, 'busy_until'])}"
        faults = [Fault(message, name) for name in row.cells if name not in _OWN and name not in columns]
        if "campaign" in row.cells and history.change_min is None:
            faults.append(Fault(f"{row.stage} has no campaigns", "campaign"))
        if len(times := [name for name in ("end", "busy_until", "remaining_min") if name in row.cells]) > 1:
            faults.append(Fault(f"give this or {times[0]}, not both", times[1]))
        if faults:
            raise InputError(*faults)
        cells = {name: text for name, text in row.cells.items() if name in columns}
        cells |= {
            name: self._as_in_book(row, row.stage, name) for name in history.book_names if name in cells
        }
        end, until = row.times.get("end"), row.times.get("busy_until")
        return LineRow(line, cells, row.cells.get("campaign"), end, until, row.remaining_min)

    def _as_in_book(self, row: Row, stage: str, column: str) -> str:
        """A colour that is spelled otherwise would be changed for itself."""
        if stage not in self._names:
            texts = [column.name for column in self._plant.stages[stage].columns() if column.type == "text"]
            rows = (stage_columns(o.cells, stage) for o in self._orders.values() if stage in o.route)
            self._names[stage] = Spellings(cells[name] for cells in rows for name in texts if name in cells)
        names, text = self._names[stage], row.cells[column]
        if (found := names.find(text)) is None:
            notice(row.fault(f"no order in the book has {quoted(text)}{names.nearest(text)}", column))
        return found or text

    def _state(self, given: LineRow, *, has_orders: bool) -> State:
        stage, busy_min = self._plant.stage_of[given.line], 0.0 if given.is_busy else None
        state = self._histories[stage].read_state(
            Given(given.line, given.cells, busy_min, given.end is not None, has_orders)
        )
        for stand_in in state.stand_ins:
            read_order(self._plant, STAND_IN, {**stand_in.cells, "route": stage})
        if given.is_busy and (state.running is False or state.is_last is False):
            message = "only what the line is running can keep it busy"
            raise InputError(Fault(message, "remaining_min" if given.busy_until is None else "busy_until"))
        return state._replace(is_last=True) if given.is_busy else state

    def _among_themselves(self, states: Sequence[_Read], steps: Steps) -> Iterator[Fault]:
        for n, (row, given, state) in enumerate(states):
            for other in states[:n]:
                if other.state.part == state.part:
                    what = given.line if state.part is None else f"{given.line} ({state.part})"
                    yield row.fault(f"row {other.row.number} gives the state of {what} too", "line")
                elif other.state.is_last and state.is_last:
                    yield row.fault(f"the rolls of row {other.row.number} are mounted too", "mounted")
                elif given.campaign and given.campaign == other.given.campaign:
                    yield row.fault(f"row {other.row.number} has this name too", "campaign")
        row, given, _ = states[-1]
        if self._histories[self._plant.stage_of[given.line]].change_min is None:
            return
        possible = [entry.state.part for entry in states if entry.state.is_last is not False]
        if steps and self._tooling(steps[-1][1]) not in {entry.state.part for entry in states} - {*possible}:
            return
        if len(possible) != 1 and not any(entry.state.is_last for entry in states):
            yield row.fault(f"which rolls are in {given.line}? Give their row, with yes here", "mounted")

    def _tooling(self, step: Step) -> object:
        spec = self._orders[step.order].specs[step.stage]
        return self._histories[step.stage].details(spec, step.number).get("step")

    def _with_orders(self, entry: _Read, steps: Steps) -> Iterator[Fault]:
        row, given, state = entry
        if not steps:
            try:
                self._state(given, has_orders=False)
            except InputError as error:
                yield from row.placed(error)
            return
        other, last = steps[-1]
        busy = f"row {other.number} has {last.order} under way on {given.line}"
        if last.end is None and given.is_busy:
            yield row.fault(
                f"{busy}; give its remaining_min there",
                "remaining_min" if given.busy_until is None else "busy_until",
            )
        elif last.end is None and state.running is False and given.end is None:
            yield row.fault(f"is no, but {busy}", "running")
        elif last.end is None and state.is_last and state.part not in (None, self._tooling(last)):
            yield row.fault(f"{busy}, on other rolls", "mounted")
        history = self._histories[last.stage]
        if history.change_min is not None and not history.runs_loads(given.line):
            yield from self._one_campaign(
                entry, [pair for pair in steps if self._tooling(pair[1]) == state.part]
            )
        elif state.is_last and (last.end is None or (given.end is not None and given.end < last.end)):
            notice(
                row.fault(
                    f"{last.order} in row {other.number} comes after this, and sets the line's state", "line"
                )
            )

    def _one_campaign(self, entry: _Read, steps: Steps) -> Iterator[Fault]:
        """It must be clear which orders add to the state."""
        row, given, state = entry
        if not steps:
            return
        other, last = steps[-1]
        if not state.stand_ins and given.campaign is None:
            return
        ended = [pair for pair in steps if pair[1].end is not None]
        why = f"to tell which orders add to the state in row {row.number}"
        if ended and given.campaign is None:
            yield row.fault(f"a value is needed, {why}", "campaign")
        elif ended and ended[-1][1].campaign is None:
            yield ended[-1][0].fault(f"a value is needed, {why}", "campaign")
        elif given.campaign and last.campaign not in (None, given.campaign):
            is_earlier = given.end is not None and given.end < sort_time(last)
            if (
                is_earlier
                or last.end is None
                or not state.stand_ins
                or any(s.campaign == given.campaign for _, s in steps)
            ):
                yield row.fault(
                    f"is not the open one: row {other.number} has {last.campaign} after it", "campaign"
                )
