"""What a reader looks for in a table."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from millwise.files.tables.units import Unit, split_name
from millwise.plant.barred_lines import ALLOWED_LINES
from millwise.plant.base import Model
from millwise.plant.plant import Plant

CellType = Literal["text", "number", "whole", "numbers", "flag", "time"]


class Wanted(NamedTuple):
    name: str
    type: CellType
    aliases: tuple[str, ...] = ()
    """Headings that mean the same, and count where none has the name itself."""
    words: tuple[str, ...] = ()
    """What a column of numbers may hold in place of one, such as `forbidden`."""

    @property
    def unit(self) -> Unit | None:
        return split_name(self.name)[1] if self.type in ("number", "whole", "numbers") else None


ORDER_ID = Wanted("id", "text", ("order", "order id", "order no", "order nr", "order number"))
_OF_EVERY_ORDER = (
    ORDER_ID,
    Wanted("route", "text"),
    Wanted("release", "time", ("release date", "release time")),
    Wanted("due", "time", ("due date", "due time")),
    Wanted("priority", "number"),
    Wanted(ALLOWED_LINES, "text"),
)


def order_columns(plant: Plant) -> dict[str, Wanted]:
    """The `plant_columns`, and the export's own that a formula or a table reads."""
    wanted, rules = plant_columns(plant), plant.derived_columns.rules.values()
    for rule in sorted(rules, key=lambda rule: rule.formula is None):
        for name in (cell for cells in rule.operands.values() for cell in cells):
            wanted.setdefault(name, Wanted(name, "number" if rule.formula else "text"))
    return wanted


def plant_columns(plant: Plant) -> dict[str, Wanted]:
    """Every column that the plant reads, alone and as `<stage>.<column>`, and each `<line>.minutes`."""
    wanted = {column.name: column for column in _OF_EVERY_ORDER}
    for stage, settings in plant.stages.items():
        fields = settings.spec_model.model_fields
        for column in settings.columns():
            whole = column.name in fields and int in choices(fields[column.name].annotation)
            for name in (column.name, f"{stage}.{column.name}"):
                wanted.setdefault(name, Wanted(name, "whole" if whole else column.type))
    for stage, settings in plant.stages.items():
        for named, (_, is_number) in settings.rule_columns.items():
            for name in (named, f"{stage}.{named}"):
                wanted.setdefault(name, Wanted(name, "number" if is_number else "text"))
        for name in settings.line_columns:
            wanted.setdefault(name, Wanted(name, "number"))
    if rule := plant.customer_orders:
        wanted.setdefault(rule.column, Wanted(rule.column, "text"))
        for name in (*rule.amount_columns, *(["weight_t"] if rule.tonnage_column else [])):
            wanted.setdefault(name, Wanted(name, "number"))
    if "weight_t" in plant.files.columns:  # tonnes are shown even where no stage reads them
        wanted.setdefault("weight_t", Wanted("weight_t", "number"))
    return wanted


def table_columns(row: type[Model]) -> dict[str, Wanted]:
    """The columns of a table whose rows are of this model."""
    wanted = {}
    for name, field in row.model_fields.items():
        types = list(choices(field.annotation))
        words = tuple(word for choice in types if get_origin(choice) is Literal for word in get_args(choice))
        heading = field.alias or name
        aliases = (f"{heading} family", f"{heading} recipe") if str in types else (f"{heading}s",)
        wanted[heading] = Wanted(heading, "text" if str in types else "number", aliases, words)
    return wanted


def choices(annotation: Any) -> Iterator[Any]:
    """The types that an annotation allows, without constraints and without `None`."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from choices(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from choices(member)
    elif annotation is not NoneType:
        yield annotation
