"""Numbers that are off by a factor of a thousand: metres for millimetres, kilograms for tonnes."""

from collections.abc import Iterator
from typing import NamedTuple

from millwise.files.oddities.book import Book, cell_rules
from millwise.plant.base import Model
from millwise.plant.errors import Fault
from millwise.plant.stage import StageSettings


class _Range(NamedTuple):
    """Wide enough for any plant, from foil to plate, but not for the same number in the next unit."""

    least: float
    most: float
    smaller_unit: str = ""
    larger_unit: str = ""

    def doubt(self, value: float) -> str | None:
        if value > self.most:
            return f"far above what is usual; is it in {self.smaller_unit}?"
        return f"far below what is usual; is it in {self.larger_unit}?" if 0 < value < self.least else None


_WIDTH = _Range(8, 20_000, "µm", "m")
_WIDTH_STEP = _Range(0.9, 20_000, "µm", "m")
_THICKNESS = _Range(0.004, 600, "µm", "m")
_WEAR = _Range(1, 5000, "m", "1,000 km")
_FORCE = _Range(0, 100_000, "kg")
_SETTINGS = {
    "min_width_mm": _WIDTH._replace(least=0),
    "max_width_mm": _WIDTH,
    "max_width_step_mm": _WIDTH_STEP,
    "max_width_drop_mm": _WIDTH_STEP,
    "max_width_rise_mm": _WIDTH_STEP,
    "max_break_in_step_mm": _WIDTH_STEP,
    "group_span_mm": _WIDTH_STEP,
    "tolerance.width_mm": _WIDTH_STEP,
    "tolerance.thickness_mm": _THICKNESS._replace(most=50),
    "thin_mm": _THICKNESS,
    "rate_t_per_h": _Range(0, 5000, "kg/h"),
    "cast_limit_t": _Range(5, 50_000, "kg", "1,000 t"),
    "heat.max_t": _Range(0, 2000, "kg"),
    "capacity_t": _Range(0, 2000, "kg"),
    "yard.capacity_t": _Range(0, 500_000, "kg"),
    "block_wear_km": _WEAR,
    "group_wear_km": _WEAR,
    "short_block_km": _WEAR,
    "max_force_step_t": _FORCE,
}
_COLUMNS = {
    "width_mm": _WIDTH,
    "thickness_mm": _THICKNESS,
    "weight_t": _Range(0.04, 600, "kg", "1,000 t"),
    "wear_km": _Range(0.005, 100, "m", "1,000 km"),
    "length_m": _Range(8, 200_000, "mm", "km"),
    "force_t": _FORCE,
}
_FAR = 200
"""A limit this many times above or below a column's numbers is taken to be off by a thousand."""
_FAR_STEP, _FAR_SUM = 10, 2000
"""The same for a step between two orders, and for the sum of a campaign."""


def odd_settings(book: Book) -> Iterator[Fault]:
    for stage, settings in book.plant.stages.items():
        for key, name, value in _numbers_in(settings, "", ""):
            if name in _SETTINGS and (doubt := _SETTINGS[name].doubt(value)):
                yield Fault(f"stages.{stage}.{key} is {value:,.10g}, {doubt}")


def _numbers_in(model: Model, key: str, name: str) -> Iterator[tuple[str, str, float]]:
    """Each after its whole key, and its name among `_SETTINGS`."""
    for field, value in model:
        if isinstance(value, float):
            yield key + field, name + field, value
        elif isinstance(value, Model):
            yield from _numbers_in(value, f"{key}{field}.", f"{field}.")
        elif field in ("lines", "furnaces"):
            for n, line in enumerate(value):
                yield from _numbers_in(line, f"{field}.{n}.", "")


def odd_columns(book: Book) -> Iterator[Fault]:
    """By the middle value, so that one unusual order does not count."""
    said = set()
    for stage, settings in book.plant.stages.items():
        for name in (column.name for column in settings.columns() if column.name in _COLUMNS):
            column = own if (own := f"{stage}.{name}") in book.filled else name
            if column not in said and (numbers := book.numbers(stage, name)):
                middle = numbers[len(numbers) // 2]
                if doubt := _COLUMNS[name].doubt(middle):
                    said.add(column)
                    yield Fault(f"is typically {middle:,.10g}, {doubt}", column)


def odd_rule_limits(book: Book) -> Iterator[Fault]:
    """The plant's own rules may name any column, so only that column's numbers can tell."""
    for stage, settings in book.plant.stages.items():
        sizes: dict[str, list[float]] = {}
        for key, column, limit, least, most in _rule_limits(settings):
            if column not in sizes:
                sizes[column] = sorted(filter(None, map(abs, book.numbers(stage, column))))
            if (own := sizes[column]) and limit and not own[0] * least < abs(limit) < own[-1] * most:
                span = f"{column} runs from {own[0]:,.10g} to {own[-1]:,.10g}"
                yield Fault(f"stages.{stage}.{key} is {limit:,.10g}, but {span}; is it in another unit?")


def _rule_limits(settings: StageSettings) -> Iterator[tuple[str, str, float | None, float, float]]:
    """A key, its column and its limit, with the least and the most that is usual as multiples of a cell.

    A tiny `min` or step may be meant as "any".
    """
    for key, column, cells in cell_rules(settings):
        yield f"{key}.min", column, cells.min, 0, _FAR
        yield f"{key}.max", column, cells.max, 1 / _FAR, _FAR
    for n, step in enumerate(settings.transitions):
        yield f"transitions.{n}.rise_above", step.column, step.rise_above, 0, _FAR_STEP
        yield f"transitions.{n}.drop_above", step.column, step.drop_above, 0, _FAR_STEP
    for n, scrap in enumerate(getattr(settings, "scrap", ())):
        yield f"scrap.{n}.above", scrap.column, scrap.above, 0, _FAR_STEP
    for n, size in enumerate(settings.campaign_sizes):
        if size.sum:
            yield f"campaign_sizes.{n}.min", size.sum, size.min, 0, _FAR_SUM
            yield f"campaign_sizes.{n}.max", size.sum, size.max, 0.5, _FAR_SUM
