"""Checks the plant file's `files.columns` against the plant, and reads its defaults and tables."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from millwise.files import limits
from millwise.files.done.columns import done_columns
from millwise.files.notices import did_you_mean, quoted
from millwise.files.plant.lookup_table import read_lookup
from millwise.files.plant.plant_values import Place, Values
from millwise.files.plant.yaml_tree import Node
from millwise.files.tables.columns import Wanted, order_columns, plant_columns, table_columns
from millwise.files.tables.headings import Headings
from millwise.files.tables.units import names_like, squashed, unit_called
from millwise.plant.errors import Fault, faults_of
from millwise.plant.file_format import FileFormat, Source
from millwise.plant.formula import parse_formula
from millwise.plant.plant import Plant

_NOT_CALCULATED = {"time": "a time", "flag": "yes or no"}


def read_format(values: Values, node: Node) -> dict[str, Any]:
    """The `files` key, with its tables left empty: what their cells hold depends on the stages."""

    def columns(given: Node) -> dict[str, Any]:
        named = values.mapping(given, ("files", "columns")).items()
        read = {name: _source(values, member, ("files", "columns", name)) for name, member in named}
        return {name: source for name, source in read.items() if source is not None}

    return values.settings(node, FileFormat, ("files",), {"columns": columns})


def _source(values: Values, node: Node, place: Place) -> Any:
    if not isinstance(node.value, dict):
        read = values.read(node, str | Source, place)
    elif "formula" in node.value and any(key.endswith(")") for key in node.value):
        return values.refuse("inside { } a comma parts the keys, so put this formula in quotes", node, place)
    else:
        read = values.settings(node, Source, place, {"table": lambda n: None if n.value is None else {}})
    try:  # here, since pydantic would report each fault once for a heading and once for a `Source`
        return Source.model_validate(read) if isinstance(read, dict) else read
    except ValidationError as error:
        for fault in faults_of(error):
            values.refuse(fault.message, node, (*place, fault.field or ""))
        return None


def with_tables(plant: Plant, node: Node, folder: Path, values: Values) -> FileFormat:
    """Its `files`, with each default and each value of a table in plain spelling and our unit."""
    wanted, columns = order_columns(plant), dict(plant.files.columns)
    nodes = values.mapping(values.mapping(node, ())["columns"], ())
    for name, source in plant.files.derived.items():
        place, keys = ("files", "columns", name), values.mapping(nodes[name], ())
        unit = unit_called(source.unit) if source.unit else None
        read: dict[str, Any] = {}
        if source.default:
            read["default"] = values.cell(keys["default"], wanted[name], unit, (*place, "default"))
        if source.key:
            pair = wanted[source.key], wanted[name]
            read["table"] = read_lookup(values, folder, keys["table"], pair, unit)
        columns[name] = source.model_copy(update=read)
    return plant.files.model_copy(update={"columns": columns})


def source_faults(plant: Plant) -> list[Fault]:
    """Each step rests on the one before it."""
    sources = {name: plant.files.source(name) for name in plant.files.columns}
    if not sources:
        return []
    if len(plant.files.derived) > limits.DERIVED_COLUMNS:
        message = f"more than the limit of {limits.DERIVED_COLUMNS} have a formula, table or default"
        return [Fault(message, "files.columns")]
    faults = [_at(name, fault) for name, source in sources.items() for fault in _of_keys(name, source)]
    if not faults:
        faults = [_at(name, fault) for name, fault in (*_of_names(plant, sources), *_of_rules(plant))]
    return faults or list(_of_circles(plant))


def _at(name: str, fault: Fault) -> Fault:
    return fault._replace(field=".".join(filter(None, ("files.columns", name, fault.field))))


def _of_keys(name: str, source: Source) -> Iterator[Fault]:
    if source.columns is not None:
        if name != "id":
            yield Fault("only id can be made of several columns; name one heading")
        elif source.column:
            yield Fault("give this or columns, not both", "column")
        elif not 2 <= len({squashed(part) for part in source.columns}) == len(source.columns) <= 10:
            yield Fault("must list from 2 to 10 different headings")
    if source.separator is not None and source.columns is None:
        yield Fault("joins the columns of an id, so it needs columns", "separator")
    elif source.separator and not (len(source.separator) <= 3 and source.separator.isprintable()):
        yield Fault("must be up to 3 printable characters", "separator")
    if name == "id" and source.is_derived:
        yield Fault("an id cannot be derived; to join several columns, list their headings")
    if (source.key is None) != (source.table is None):
        yield Fault("from names the column that is looked up in table, so give both")
    if source.formula is not None:
        if source.table is not None:
            yield Fault("give this or a table, not both", "formula")
        if source.unit and not source.column:
            yield Fault("a formula gives the unit in our name; convert inside the formula", "unit")
        try:
            parse_formula(source.formula)
        except ValueError as error:
            yield Fault(str(error), "formula")


def _of_names(plant: Plant, sources: Mapping[str, Source]) -> Iterator[tuple[str, Fault]]:
    """Each is a column that the plant reads, in a unit that can be converted."""
    of_orders = order_columns(plant)
    known = done_columns(plant) | of_orders
    for settings in plant.stages.values():
        for key, row in settings.tables.items():
            known |= {f"{key}.{name}": column for name, column in table_columns(row).items()}
    amounts = plant.customer_orders.amount_columns if plant.customer_orders else ()
    for name, source in sources.items():
        if name not in known:
            advice = did_you_mean(name, known) or "; our name comes first, as in `width_mm: Breite`"
            yield name, Fault(f"the plant reads no column called {quoted(name)}{advice}")
        elif source.is_derived and name not in of_orders:
            yield name, Fault("only a column of the order book can have a formula, table or default")
        elif source.is_derived and name in amounts:
            yield name, Fault("says how many pieces a row stands for, so it cannot be derived")
        elif source.unit and not (ours := known[name].unit):
            yield name, Fault(f"{name} has no unit", "unit")
        elif source.unit and ours and getattr(unit_called(source.unit), "measures", None) != ours.measures:
            yield name, Fault(f"{quoted(source.unit)} is none of {names_like(ours)}", "unit")


def _of_rules(plant: Plant) -> Iterator[tuple[str, Fault]]:
    wanted, ours = order_columns(plant), plant_columns(plant)
    mapped = {name: column for name, column in wanted.items() if name in ours or name in plant.files.columns}
    headings = Headings(mapped, plant.files)
    for name, rule in plant.derived_columns.rules.items():
        key = "formula" if rule.formula else "from"
        held = _NOT_CALCULATED.get(wanted[name].type) if name in wanted else None
        if rule.formula and (held or name in ("route", "allowed_lines")):
            yield name, Fault(f"gives a number, but {name} holds {held or 'names'}", key)
        for column in rule.operands:
            if problem := _operand_problem(wanted[column], headings, calculates=bool(rule.formula)):
                yield name, Fault(problem, key)


def _operand_problem(column: Wanted, headings: Headings, *, calculates: bool) -> str | None:
    """Under a second name, a cell would not follow an event that changes it."""
    if column.name == "id":
        return "cannot read the id; name one of the columns that it is made of"
    others = [match.name for match in headings.matches(column.name)]
    if others and column.name not in others and column.name not in headings.files.id_parts:
        return f"the column {quoted(column.name)} is read as {others[0]}; write {others[0]} here"
    if calculates and column.type in ("time", "numbers"):
        return f"{column.name} holds {'a time' if column.type == 'time' else 'a list'}, not one number"
    return None


def _of_circles(plant: Plant) -> Iterator[Fault]:
    needs = {
        name: [cell for cells in rule.operands.values() for cell in cells]
        for name, rule in plant.derived_columns.rules.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        advice = "; give the export's column another name here, and read that" if len(circle) == 2 else ""
        yield _at(circle[0], Fault(f"depends on itself: {' reads '.join(circle)}{advice}"))
