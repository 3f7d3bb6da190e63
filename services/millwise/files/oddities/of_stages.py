"""Stages and lines that get other work than was meant, or none."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from millwise.files.oddities.book import Book
from millwise.plant.barred_lines import barred_lines
from millwise.plant.errors import Fault
from millwise.plant.order import Order
from millwise.plant.plant import Plant
from millwise.plant.stage import Line, StageSettings


def shared_columns(book: Book) -> Iterator[Fault]:
    """A width or a family may hold along a whole route. A time does not, nor a gauge across a cold mill."""
    plant = book.plant
    for column, alike in (("minutes", _timed_by_minutes), ("thickness_mm", _across_a_cold_mill)):
        own = [name for name in book.filled if name.endswith(f".{column}")]
        cases = Counter(
            (order.route, tuple(name for name in own if name in row))
            for order, row in zip(book.orders, book.rows, strict=True)
            if column in row and row[column].strip("0.")
        )
        shared: Counter[tuple[str, ...]] = Counter()
        for (route, given), count in cases.items():
            readers = plant.derived_columns.readers.get(column, ())
            shared[alike(plant, route, [s for s in readers if f"{s}.{column}" not in given], given)] += count
        for stages, count in [case for case in shared.most_common() if case[0][1:]][:1]:
            which = "every order" if count == len(book.orders) else f"{count:,} of the orders"
            yield Fault(
                f"is read by {' and by '.join(stages)} for {which}; "
                f"if it is meant for one of them, call it {stages[-1]}.{column} or the like",
                column,
            )


def _timed_by_minutes(
    plant: Plant, route: Sequence[str], readers: Sequence[str], given: Sequence[str]
) -> tuple[str, ...]:
    def by_line(columns: Mapping[str, str]) -> bool:
        return bool(columns) and all(name in given for name in columns)

    return tuple(s for s in route if s in readers and not by_line(plant.stages[s].line_columns))


def _across_a_cold_mill(
    plant: Plant, route: Sequence[str], readers: Sequence[str], _: Sequence[str]
) -> tuple[str, ...]:
    """The cold mill itself reads the finished gauge, and only for one of its prices."""
    mill = next((n for n, stage in enumerate(route) if plant.stages[stage].kind == "cold_mill"), 0)
    before = [stage for stage in route[:mill] if stage in readers]
    after = [
        stage
        for stage in route[mill:]
        if stage in readers and getattr(plant.stages[stage], "thinner_after_thicker_cost", True)
    ]
    return (*before, *after) if before and after else ()


def idle_lines(book: Book) -> Iterator[Fault]:
    for stage, settings in book.plant.stages.items():
        visitors = book.visitors(stage)
        if not any(_has_work(settings, order.specs[stage]) for order in visitors):
            if visitors:
                yield Fault(f"no order has any work at {stage}, although it is on their route")
            continue
        for line in _unfitting(book.plant, stage, visitors):
            yield Fault(f"no order fits {line.name} of {stage}: {_why(book, stage, line)}")


def _has_work(settings: StageSettings, spec: Any) -> bool:
    return not settings.fitting(spec) or settings.least_minutes(spec) > 0


def _unfitting(plant: Plant, stage: str, orders: Sequence[Order]) -> list[Line]:
    """A furnace counts only where some order goes into another."""
    settings = plant.stages[stage]
    idle = {line.name: line for line in settings.equipment}
    for order in orders:
        if fitting := idle.keys() & settings.fitting(order.specs[stage]).keys():
            for name in fitting - barred_lines(plant, stage, order).keys():
                del idle[name]
            if not idle:
                break
    furnaces = settings.resources[len(settings.lines) :]
    spare = furnaces if idle.keys() >= set(furnaces) else ()
    return [line for name, line in idle.items() if name not in spare]


def _why(book: Book, stage: str, line: Line) -> str:
    widths = book.numbers(stage, "width_mm")
    if widths and not any(map(line.takes, widths)):
        limits = (("from", line.min_width_mm), ("up to", line.max_width_mm))
        takes = " ".join(f"{word} {limit:,.10g}" for word, limit in limits if limit)
        return f"it takes widths {takes} mm, and theirs run from {widths[0]:,.10g} to {widths[-1]:,.10g} mm"
    barred = (barred_lines(book.plant, stage, order).get(line.name) for order in book.visitors(stage))
    if reason := next(filter(None, barred), None):
        return f"for one of them, {reason}"
    is_furnace = line not in book.plant.stages[stage].lines
    return "each is too heavy or too wide for it" if is_furnace else "none has a time on it"
