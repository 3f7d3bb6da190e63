"""An order, and how a row of the order book becomes one."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from millwise.plant.base import Amount, Name
from millwise.plant.derived_columns import DerivedRow
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.placeholder_dates import is_placeholder
from millwise.plant.plant import Plant

STAND_IN = "earlier work"
"""The id of the made-up orders that give a line its state. Nothing is derived for them."""

_T = TypeVar("_T")
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_AMOUNT: TypeAdapter[float] = TypeAdapter(Amount)


@dataclass(frozen=True, slots=True)
class Order:
    """One slab, coil or lot. Times are minutes after the plant's start."""

    id: str
    route: tuple[str, ...]
    release: float
    due: float
    """Infinite when the order has no due date."""
    priority: float
    fields: Mapping[str, str]
    """The filled cells of its row but the id, in plain spelling: ISO times and decimal points."""
    specs: Mapping[str, Any] = field(compare=False, repr=False)
    """What each stage of its route has read from `cells`."""
    customer_order: str | None = None
    derived: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The cells that the plant's formulas, tables and defaults add to `fields`."""

    @property
    def cells(self) -> Mapping[str, str]:
        """Its values, given or derived. Only `fields` may be stored, copied or changed."""
        return {**self.fields, **self.derived} if self.derived else self.fields


def stage_columns(fields: Mapping[str, str], stage: str) -> dict[str, str]:
    """The columns as one stage sees them: `<stage>.<column>` wins over `<column>`."""
    prefix = f"{stage}."
    return {**fields, **{key[len(prefix) :]: text for key, text in fields.items() if key.startswith(prefix)}}


def read_order(plant: Plant, order_id: str, row: Mapping[str, str]) -> Order:
    """Validates a row in plain spelling. The `InputError` names every field at fault."""
    fields = {key: text.strip() for key, text in row.items() if key != "id" and text.strip()}
    for column in ("release", "due"):
        if column in fields and is_placeholder(fields[column]):
            del fields[column]
    faults: list[Fault] = []

    def read(column: str, text: str | None, parse: Callable[[str], _T], default: _T) -> _T:
        try:
            return default if text is None else parse(text)
        except ValidationError as error:
            faults.extend(faults_of(error, [column]))
        except ValueError as error:
            faults.append(Fault(str(error), column))
        return default

    order_id = read("id", order_id, _NAME.validate_python, "")
    derived = DerivedRow(plant.derived_columns, fields)
    derives = bool(plant.derived_columns.rules) and order_id != STAND_IN
    text = derived.cell("route") if derives else fields.get("route")
    route: tuple[str, ...] = read("route", text or "", lambda text: _read_route(plant, text), ())
    if derives:
        derived.fill_for(() if "route" in derived.faults else route)
        derived.fill(plant.general_columns)
    cells = {**fields, **derived.cells}
    release = read("release", cells.get("release"), plant.timeline.parse, 0.0)
    due = read("due", cells.get("due"), lambda text: plant.timeline.parse(text, end_of_day=True), math.inf)
    priority = read("priority", cells.get("priority"), _AMOUNT.validate_python, 1.0)
    specs = {}
    for stage in () if "route" in derived.faults else route:
        try:
            specs[stage] = plant.stages[stage].read(stage_columns(cells, stage))
        except (ValidationError, InputError) as error:
            for fault in error.faults if isinstance(error, InputError) else faults_of(error):
                own = f"{stage}.{fault.field}"
                if derived.faults.keys().isdisjoint((own, fault.field)):
                    faults.append(fault._replace(field=own) if own in cells else fault)
    rule = plant.customer_orders
    for column in fields.keys() & rule.amount_columns if rule else ():
        faults.append(Fault("counts only where an order is added, or in a new order book", column))
    if faults or derived.faults:
        raise InputError(*dict.fromkeys(derived.explained(faults)))
    customer = cells.get(rule.column) if rule else None
    return Order(order_id, route, max(release, 0.0), due, priority, fields, specs, customer, derived.cells)


def check_names(plant: Plant, fields: Iterable[str]) -> None:
    """An event's cell under the export's heading would be carried along, and change nothing.

    Only a plant that derives columns or joins ids refuses it, since others have always accepted it.
    """
    files, derived = plant.files, plant.derived_columns
    if not (derived.rules or files.id_parts):
        return
    operands = (cell for rule in derived.rules.values() for cell in rule.operands)
    ours = {*files.columns, *derived.readers, *plant.general_columns, *operands, *files.id_parts}
    meant = {files.source(name).column: name for name in files.columns if name != "id"}
    faults = [
        Fault(f"is the export's heading; in an event, write {meant[name]} in its own unit", f"fields.{name}")
        for name in fields
        if name in meant and name not in ours
    ]
    if faults:
        raise InputError(*faults)


def _read_route(plant: Plant, text: str) -> tuple[str, ...]:
    route = tuple(name.strip() for name in text.split(">")) if text else tuple(plant.stages)
    for name in route:
        if name not in plant.stages:
            raise ValueError(f"no stage is called {name[:60]!r}; there are {', '.join(plant.stages)}")
    if len(set(route)) < len(route):
        raise ValueError("a route visits each stage once")
    return route


def flow_order(plant: Plant, routes: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """The plant's stages, each after all that feed it. Raises `InputError` if the routes form a cycle."""
    feeders: dict[str, set[str]] = {name: set() for name in plant.stages}
    for route in set(routes):
        for before, after in pairwise(route):
            feeders[after].add(before)
    try:
        return tuple(TopologicalSorter({k: sorted(v) for k, v in feeders.items()}).static_order())
    except CycleError as error:
        raise InputError(Fault(f"routes form a cycle: {' > '.join(error.args[1])}", "route")) from None
