"""From the file to a `Done`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from millwise.files import limits
from millwise.files.done.line_rows import LineRows
from millwise.files.done.order_rows import OrderRows
from millwise.files.done.rows import Row, read_rows
from millwise.files.notices import notice
from millwise.plant.done import Done
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order
from millwise.plant.plant import Plant


def load_done(plant: Plant, orders: Iterable[Order], path: str | Path) -> Done:
    """What is done and under way, from a CSV or XLSX file. Raises `InputError` with every fault."""
    orders, faults = list(orders), list[Fault]()
    rows = list(read_rows(plant, limits.read_limited(path, limits.TABLE_BYTES), str(path), faults))
    lines = LineRows(plant, orders, faults)
    for row in rows:
        if "id" not in row.cells and row.cells.keys() != {"as_of"}:
            lines.take(row)
    work = OrderRows(plant, orders, lines.cells_on, faults)
    work.take([row for row in rows if "id" in row.cells])
    states = lines.checked(work.steps)
    as_of = max((row.times["as_of"] for row in rows if "as_of" in row.times), default=None)
    faults += _after(plant, as_of, rows)
    if faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda fault: (fault.file or "", fault.row or 0)))
    if not rows:
        notice(Fault("has no rows, so nothing is taken to be done", file=str(path)))
    _mention_times(plant, as_of, rows)
    steps, reached = (
        tuple(step for _, step in work.steps),
        {k: tuple(stages) for k, stages in work.reached.items()},
    )
    return Done(steps, reached, frozenset(work.held), frozenset(work.gone), states, as_of)


def _passed_times(rows: Sequence[Row]) -> list[tuple[float, Row, str]]:
    return [(row.times[name], row, name) for row in rows for name in ("start", "end") if name in row.times]


def _after(plant: Plant, as_of: float | None, rows: Sequence[Row]) -> Iterator[Fault]:
    for time, row, name in _passed_times(rows):
        if as_of is not None and time > as_of:
            message = f"lies after as_of, {plant.timeline.spoken(as_of)}; give only times that have passed"
            yield row.fault(message, name)


def _mention_times(plant: Plant, as_of: float | None, rows: Sequence[Row]) -> None:
    """A planned end that is taken for a true one would put the whole plan off."""
    times = _passed_times(rows)
    for _, row, name in [entry for entry in times if "T" not in entry[1].cells[entry[2]]][:1]:
        notice(row.fault("a date without a time of day is read as 00:00", name))
    if as_of is None and times:
        time, row, name = max(times, key=lambda entry: entry[0])
        if time > 0:
            notice(
                row.fault(
                    f"is the latest time, so nothing is planned before {plant.timeline.spoken(time)}", name
                )
            )
