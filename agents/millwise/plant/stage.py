"""What the settings of every kind of stage have in common, and what the plant may ask of them."""

import json
import math
from collections.abc import Collection, Mapping
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import ConfigDict, Field, InstanceOf, field_validator, model_validator

from millwise.plant.accepts import Accepted, number_in
from millwise.plant.base import Minutes, Model, Name, Size
from millwise.plant.errors import Fault, InputError
from millwise.plant.stage_rules import (
    MOST_SIZE_RULES,
    CampaignSize,
    Restart,
    RuleCells,
    Transition,
    Waiting,
    Yard,
)

ColumnType = Literal["text", "number", "flag", "numbers"]

DERIVED = "\x1f"
"""Begins the key of a spec's value that is worked out. No column of a book can be called so."""
PLACE = f"{DERIVED}place"
"""The key of an order's place in its `sequence_of`."""
CELLS = f"{DERIVED}cells"
"""The key of a spec's `cells`. A row with made-up values gives the true ones under it, as JSON."""


class Column(NamedTuple):
    """A column of the order book that a stage reads. `numbers` is a list such as `40|48|55`."""

    name: str
    type: ColumnType
    required: bool
    description: str = ""


class RuleColumn(NamedTuple):
    key: str
    """Of a setting that names it, within the stage."""
    is_number: bool


class Spec(Model):
    """What one stage needs to know of one order. Its fields are columns of the order book."""

    model_config = ConfigDict(extra="ignore", populate_by_name=False, validate_by_name=False)

    width_mm: Size | None = None
    """Strip width."""
    cells: InstanceOf[RuleCells] = Field(RuleCells(), validation_alias=CELLS)


class Line(Model):
    name: Name
    """Unique in the plant."""
    min_width_mm: Size | None = None
    max_width_mm: Size | None = None
    accepts: dict[Name, Accepted] = Field(default_factory=dict)
    """By column of the order book: the cells for which the line takes an order."""
    pause_work: bool = False
    """Work may be planned across the gaps between its shifts: it pauses, and resumes with the next shift."""

    @model_validator(mode="after")
    def _widths_in_order(self) -> Self:
        if self.min_width_mm and self.max_width_mm and self.min_width_mm > self.max_width_mm:
            raise ValueError("min_width_mm is above max_width_mm")
        return self

    def takes(self, width_mm: float | None) -> bool:
        return width_mm is None or (self.min_width_mm or 0) <= width_mm <= (self.max_width_mm or width_mm)


class StageSettings(Model):
    """The settings of one stage. Each kind extends this in its `model.py`, as `Settings`."""

    spec_model: ClassVar[type[Spec]] = Spec
    tables: ClassVar[Mapping[str, type[Model]]] = {}
    """Settings that hold rows of this model. A plant file names a CSV or XLSX file in their place."""
    refused: ClassVar[Mapping[str, str]] = {}
    """Settings of a related kind that this one does not have, each with what to say of it."""
    advised: ClassVar[Mapping[str, object]] = {}
    """What a new plant file should set, where the default only keeps older files as they were."""

    times_transitions: ClassVar[bool] = False
    """Whether a transition may have `minutes`."""

    kind: str
    lines: Annotated[tuple[Line, ...], Field(min_length=1, max_length=64)]
    transfer_min: Minutes = 0
    """Least time from an order's end here to its start at the next stage."""
    waiting: Waiting | None = None
    """A price and a limit on the time that an order waits before this stage."""
    yard: Yard | None = None
    """A price on the stock before this stage, where it is above a capacity."""
    restart: Restart | None = None
    """A price on each long gap inside a campaign."""
    transitions: Annotated[tuple[Transition, ...], Field(max_length=50)] = ()
    """Prices and bans on steps in any column between neighbours in a campaign."""
    campaign_sizes: Annotated[tuple[CampaignSize, ...], Field(max_length=MOST_SIZE_RULES)] = ()
    """The least and the most that may run together, of orders that are alike in some column."""

    @field_validator("transitions")
    @classmethod
    def _minutes_have_an_effect(cls, rules: tuple[Transition, ...]) -> tuple[Transition, ...]:
        if not cls.times_transitions and any(rule.minutes for rule in rules):
            raise ValueError("only casters and plain lines take minutes here; give a cost instead")
        return rules

    @model_validator(mode="after")
    def _sizes_have_campaigns(self) -> Self:
        if not self.has_campaigns and any(rule.column is None for rule in self.campaign_sizes):
            raise ValueError("campaign_sizes need a column here, since the stage has no campaigns of its own")
        return self

    @model_validator(mode="before")
    @classmethod
    def _none_refused(cls, given: Any) -> Any:
        for key, reason in cls.refused.items() if isinstance(given, Mapping) else ():
            if key in given:
                raise ValueError(f"{key} {reason}")
        return given

    @property
    def equipment(self) -> tuple[Line, ...]:
        """All that can be an operation's `line`: lines first, then any furnaces."""
        return self.lines

    @property
    def resources(self) -> tuple[str, ...]:
        """The names of the `equipment`."""
        return tuple(line.name for line in self.equipment)

    @cached_property
    def rule_columns(self) -> Mapping[str, RuleColumn]:
        """The columns of the order book that the plant's own rules name."""
        numbers = {column.name for column in self.columns() if column.type == "number"}
        ranked = sorted(self.named_columns, key=lambda item: item[2])
        return {column: RuleColumn(key, is_number or column in numbers) for column, key, is_number in ranked}

    @property
    def named_columns(self) -> list[tuple[str, str, bool]]:
        """Each column that a rule names, with the rule's key and with whether it needs numbers."""
        named = [
            (column, f"{group}.{n}.accepts.{column}", rule.is_range)
            for group, lines in (("lines", self.lines), ("furnaces", self.equipment[len(self.lines) :]))
            for n, line in enumerate(lines)
            for column, rule in line.accepts.items()
        ]
        return [*named, *self.neighbour_columns, *([("weight_t", "yard", True)] if self.yard else [])]

    @property
    def neighbour_columns(self) -> list[tuple[str, str, bool]]:
        """The `named_columns` by which one order may follow another."""
        named = [
            (r.column, f"transitions.{n}.column", r.needs_numbers) for n, r in enumerate(self.transitions)
        ]
        for n, rule in enumerate(self.campaign_sizes):
            own = ((rule.column, "column"), (rule.sum, "sum"))
            named += [(column, f"campaign_sizes.{n}.{key}", key == "sum") for column, key in own if column]
        return named

    @property
    def minds_waiting(self) -> bool:
        """Whether some rule is about the orders that wait before the stage."""
        return bool(self.waiting or self.yard)

    @property
    def forbids_sequences(self) -> bool:
        """Whether the plant's own rules bar some neighbours, or some sizes of campaigns."""
        return any(r.forbidden for r in self.transitions) or any(r.forbids for r in self.campaign_sizes)

    @property
    def has_campaigns(self) -> bool:
        return False

    @property
    def runs_any_order(self) -> bool:
        """Whether no sequence needs a setup, or costs the stage more than another."""
        return False

    @property
    def has_gapless_campaigns(self) -> bool:
        """Whether the line must not idle inside a campaign."""
        return False

    @property
    def has_exact_coarse_model(self) -> bool:
        """Whether the kind's `coarse.py` leaves out none of this stage's rules and costs."""
        return False

    def columns(self) -> tuple[Column, ...]:
        return tuple(
            Column(name, _column_type(field.annotation), field.is_required(), field.description or "")
            for name, field in self.spec_model.model_fields.items()
            if field.validation_alias is None
        )

    @property
    def line_columns(self) -> Mapping[str, str]:
        """The columns `<line>.minutes` that the stage reads, each with its line."""
        return {}

    @property
    def sequence_column(self) -> str | None:
        """The column whose values name the orders that run in the book's row order, if there is one."""
        return None

    def sequence_of(self, spec: Any) -> str | None:
        """The order's value in the `sequence_column`."""
        return None

    def read(self, columns: Mapping[str, str]) -> Any:
        """An order's spec, from its filled columns. Raises `ValidationError` or `InputError`."""
        return self.spec_of({**columns, CELLS: self._rule_cells(columns)} if self.rule_columns else columns)

    def spec_of(self, columns: Mapping[str, Any]) -> Any:
        """The part of `read` that a kind may change."""
        return self.spec_model.model_validate(columns)

    def _rule_cells(self, columns: Mapping[str, str]) -> RuleCells:
        given: Mapping[str, str] = json.loads(columns[CELLS]) if CELLS in columns else columns
        cells, faults = RuleCells(), []
        for name, (key, is_number) in self.rule_columns.items():
            if text := given.get(name):
                cells[name] = number_in(text) if is_number else text
                if is_number and math.isnan(number_in(text)):
                    faults.append(
                        Fault(f"must be a number, since {key} reads it (found {text[:60]!r})", name)
                    )
        if faults:
            raise InputError(*faults)
        return cells

    def fitting(self, spec: Any) -> dict[str, float]:
        """The resources that take the order, each with the least minutes of its longest operation there."""
        raise NotImplementedError

    def least_minutes(self, spec: Any) -> float:
        """The least time from the order's start to its end here. Zero means that it has no work here."""
        return min(self.fitting(spec).values())

    def operation_count(self, spec: Any) -> int:
        """How many operations the order has here."""
        return 1

    def refusal(self, spec: Any, usable: Collection[str]) -> str | None:
        """Why the order can never run here, on these of its fitting resources; `None` if it can."""
        if any(line.name in usable for line in self.lines):
            return None
        if any(line.takes(spec.width_mm) for line in self.lines):
            return f"no line of {self.kind} that takes it is ever open for long enough"
        widest = max(line.max_width_mm or float("inf") for line in self.lines)
        if spec.width_mm > widest:
            return f"{spec.width_mm:g} mm wide; the widest line of {self.kind} takes {widest:g} mm"
        return f"{spec.width_mm:g} mm wide; no line of {self.kind} takes that width"


def _column_type(annotation: Any) -> ColumnType:
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return _column_type(next(arg for arg in get_args(annotation) if arg is not NoneType))
    if origin is tuple:
        return "numbers"
    return "flag" if annotation is bool else "number" if annotation in (int, float) else "text"
