"""Works out the cells that an order's row leaves empty: by a formula, from a table, or by default."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from millwise.plant.accepts import number_in
from millwise.plant.errors import Fault, InputError
from millwise.plant.file_format import FileFormat, Source
from millwise.plant.formula import DivisionError, Formula, parse_formula
from millwise.plant.stage import StageSettings

_UNLISTED, _GIVEN_BY = "is in no row of", "gives that"
_FLAGS = {"yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}


def lies_in_a_rule(fault: Fault) -> bool:
    """Whether one change to the plant file mends it for every order that has it."""
    return _UNLISTED in fault.message or fault.message.endswith(_GIVEN_BY)


def table_key(text: str) -> str:
    """The same for S235 and s235, and for 007 or 1.0570 and what a spreadsheet makes of them."""
    if number := re.fullmatch(r"([0-9]+)(?:\.([0-9]+))?", text):
        return f"{number[1].lstrip('0')}.{(number[2] or '').rstrip('0')}"
    return text.casefold()


class Lookup(NamedTuple):
    whole: Mapping[str, str]
    beginnings: Mapping[str, str]
    """Of the keys that end in `*`."""

    @classmethod
    def of(cls, table: Mapping[str, str]) -> "Lookup":
        whole = {table_key(key): text for key, text in table.items() if not key.endswith("*")}
        return cls(whole, {key[:-1].casefold(): text for key, text in table.items() if key.endswith("*")})

    def find(self, cell: str) -> str | None:
        if (text := self.whole.get(table_key(cell))) is not None or not self.beginnings:
            return text
        starts = (cell[:size].casefold() for size in range(min(len(cell), 200), -1, -1))
        return next((self.beginnings[start] for start in starts if start in self.beginnings), None)


class Rule(NamedTuple):
    """How one column is worked out."""

    name: str
    formula: Formula | None
    lookup: Lookup | None
    default: str | None
    operands: Mapping[str, tuple[str, ...]]
    """Each column that it reads, with the cells that may hold that, the most specific first."""
    stage: str | None
    """Of `<stage>.<column>` and `<line>.minutes`."""

    @property
    def origin(self) -> str:
        return f"the {'formula' if self.formula else 'table' if self.lookup else 'default'} for {self.name}"


class DerivedColumns:
    """A plant's rules. Only given cells are stored, so a changed cell changes all that follows from it."""

    def __init__(self, files: FileFormat, stages: Mapping[str, StageSettings]) -> None:
        self._stages = stages
        self.readers: dict[str, list[str]] = {}
        """By column: the stages that read it."""
        for stage, settings in stages.items():
            for name in {*(column.name for column in settings.columns()), *settings.rule_columns}:
                self.readers.setdefault(name, []).append(stage)
        self.rules = {name: self._rule(name, source) for name, source in files.derived.items()}

    def _rule(self, name: str, source: Source) -> Rule:
        owners = (
            stage
            for stage, settings in self._stages.items()
            if name.startswith(f"{stage}.") or name in settings.line_columns
        )
        stage, readers = next(owners, None), self.readers.get(name, [])
        view = stage or (readers[0] if len(readers) == 1 else None)
        formula = parse_formula(source.formula) if source.formula else None
        operands = {}
        for column in formula.columns if formula else filter(None, [source.key]):
            prefix, _, plain = column.partition(".")
            cells = (column, plain) if prefix in self._stages else (column,)
            if view in self.readers.get(column, ()) and f"{view}.{column}" != name:
                cells = (f"{view}.{column}", column)
            operands[column] = cells
        lookup = None if source.table is None else Lookup.of(source.table)
        return Rule(name, formula, lookup, source.default, operands, stage)

    def is_read(self, name: str, row: Mapping[str, str], route: Sequence[str]) -> bool:
        """Whether some stage on the route would read this cell of the row."""
        if name in self.rules and (stage := self.rules[name].stage):
            return stage in route
        own = (f"{stage}.{name}" for stage in self.readers.get(name, ()) if stage in route)
        return any(cell not in row and cell not in self.rules for cell in own)

    def gives_way(self, rule: Rule, row: Mapping[str, str], route: Sequence[str]) -> bool:
        """A given `minutes` wins over a derived `<stage>.minutes`, unless it is there for another use."""
        if rule.stage is None:
            return False
        of_line = rule.name in self._stages[rule.stage].line_columns
        plain = "minutes" if of_line else rule.name.removeprefix(f"{rule.stage}.")
        if any(plain in cells for cells in rule.operands.values()):
            return False
        others = [stage for stage in route if stage != rule.stage]
        return f"{rule.stage}.{plain}" in row or (plain in row and not self.is_read(plain, row, others))

    def of_row(self, row: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
        """Those of these cells that the row leaves to a rule. Raises `InputError`."""
        if not (names := [name for name in names if name in self.rules]):
            return {}
        derived = DerivedRow(self, {name: text.strip() for name, text in row.items() if text.strip()})
        derived.fill(names)
        if derived.faults:
            raise InputError(*derived.explained())
        return {name: derived.cells[name] for name in names if name in derived.cells}

    def reading(self, columns: Collection[str]) -> list[str]:
        """The columns whose rules read one of these."""
        return [name for name, rule in self.rules.items() if not rule.operands.keys().isdisjoint(columns)]


class DerivedRow:
    """The cells that follow from one row. Each is worked out when it is first needed."""

    def __init__(self, columns: DerivedColumns, row: Mapping[str, str]) -> None:
        self._columns, self._row = columns, row
        self._route: Sequence[str] = ()
        self._tried: set[str] = set()
        self.cells: dict[str, str] = {}
        self.faults: dict[str, list[Fault]] = {}
        """By the column that could not be worked out."""

    def fill(self, names: Iterable[str]) -> None:
        """Those of these columns that have a rule."""
        for name in filter(self._columns.rules.__contains__, names):
            self.cell(name)

    def fill_for(self, route: Sequence[str]) -> None:
        """An order need not give what only a stage that it does not visit would need."""
        self._route = route
        self.fill(name for name in self._columns.rules if self._columns.is_read(name, self._row, route))

    def cell(self, name: str) -> str | None:
        if text := self._row.get(name) or self.cells.get(name):
            return text
        rule = self._columns.rules.get(name)
        if rule is None or name in self._tried or self._columns.gives_way(rule, self._row, self._route):
            return None
        self._tried.add(name)
        try:
            if text := self._worked_out(rule):
                self.cells[name] = text
        except InputError as error:
            self.faults[name] = list(error.faults)
        return text or None

    def explained(self, faults: Iterable[Fault] = ()) -> Iterator[Fault]:
        """Its own faults, and these with the origin of any derived cell that they blame."""
        blamed = set()
        for fault in chain.from_iterable(self.faults.values()):
            if fault.field not in blamed:
                blamed.add(fault.field)
                yield fault
        for fault in faults:
            if fault.field in self.cells:
                origin = self._columns.rules[fault.field].origin
                yield fault._replace(message=f"{fault.message}; {origin} {_GIVEN_BY}")
            elif fault.field not in blamed:
                yield fault

    def _worked_out(self, rule: Rule) -> str:
        found = {column: next(filter(self.cell, cells), None) for column, cells in rule.operands.items()}
        if any(cell in self.faults for cells in rule.operands.values() for cell in cells):
            raise InputError  # the operand's own fault says why
        if empty := [column for column, cell in found.items() if cell is None]:
            if rule.default is None:
                raise InputError(
                    *(Fault(f"a value is needed, since {rule.origin} reads it", c) for c in empty)
                )
            return rule.default
        cells = {column: cell for column, cell in found.items() if cell}
        if rule.formula:
            return self._calculated(rule, rule.formula, cells)
        if rule.lookup:
            (cell,) = cells.values()
            if (text := rule.lookup.find(key := self.cell(cell) or "")) is not None:
                return text
            if rule.default is None:
                message = f"{key[:60]!r} {_UNLISTED} {rule.origin}; add it there, or give a default"
                raise InputError(Fault(message, cell))
        return rule.default or ""

    def _calculated(self, rule: Rule, formula: Formula, cells: Mapping[str, str]) -> str:
        texts = {column: self.cell(cell) or "" for column, cell in cells.items()}
        numbers = {column: _FLAGS.get(text.lower(), number_in(text)) for column, text in texts.items()}
        message = f"must be a number, since {rule.origin} reads it"
        if wrong := [column for column, number in numbers.items() if math.isnan(number)]:
            raise InputError(*(Fault(f"{message} (found {texts[c][:60]!r})", cells[c]) for c in wrong))
        try:
            return f"{formula.value(numbers) + 0.0:.10g}"
        except ValueError as error:
            culprit = error.column if isinstance(error, DivisionError) else None
            zeros = [column for column, number in numbers.items() if number == 0]
            if isinstance(error, DivisionError) and culprit is None and len(zeros) == 1:
                (culprit,) = zeros
            values = ", ".join(f"{column} is {text}" for column, text in texts.items())
            fault = Fault(
                f"{rule.origin} {error}{values and f' ({values})'}", cells.get(culprit or "", rule.name)
            )
            raise InputError(fault) from None
