"""The settings of a coating line, and what it reads of an order."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.stage import Column, Spec, StageSettings

COLOUR_CHANGE, ROLLER_CHANGE, SCRAP, SAMPLE = "colour_change", "roller_change", "scrap", "sample"
REFILL = "changeover"
"""Puts a tank's colour back, after a colour change for a coil that did not come."""
CREW_WORK = (COLOUR_CHANGE, ROLLER_CHANGE, REFILL)

SAME = 1e-9
"""A difference this much above a scrap rule's limit is rounding, as in 2.2 - 1.6."""

_TEXT_COLUMNS = ("id", "route", "release", "due", "laminated")
_NUMBER_COLUMNS = ("priority", "minutes", "width_mm")
_MEASURE: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(ge=-1e12, le=1e12, allow_inf_nan=False)])


class Coil(Spec):
    """One coil to be coated."""

    width_mm: Size
    """Strip width."""
    minutes: Minutes
    """How long the coil is on the line."""
    laminated: bool = False
    """Whether it gets a film. The first of a run of such coils needs a sample run."""
    colours: tuple[str | None, ...] = ()
    """One for each coater; `None` where that coater is not used."""
    measures: tuple[float, ...] = ()
    """One for each scrap rule: the value in that rule's column."""


class Coater(Model):
    name: Name
    """Also the column of the order book that holds the colour."""
    tanks: Annotated[int, Field(ge=1, le=2)] = 1
    """2 for a shuttle coater, whose idle tank can be set up during production."""


class ScrapRule(Model):
    column: Name
    """A column of the order book that holds numbers."""
    above: Amount
    """The rule applies when neighbours differ by more than this."""
    minutes: Minutes
    """How long the scrap coil runs."""


class Settings(StageSettings):
    """Coating lines. Each line has all these coaters, with tanks and crews of its own."""

    spec_model: ClassVar[type[Spec]] = Coil

    kind: str = "coater"
    coaters: Annotated[tuple[Coater, ...], Field(min_length=1, max_length=30)]
    """The coaters of a line."""
    change_min: Minutes = 20
    """The work in one colour change or roller change."""
    slowdown: Annotated[float, Field(ge=1, le=1000)] = 2
    """How many times as long that work takes while a coil is on the line."""
    crews: Annotated[int, Field(ge=1, le=1000)] = 1
    """How many changes a line can have in hand at once."""
    sample_min: Minutes = 12
    """The length of a sample run."""
    sample_colours: tuple[Name, ...] = ()
    """Colours that need a sample run when they are new in a tank."""
    scrap: tuple[ScrapRule, ...] = ()
    """Between neighbours runs a scrap coil, as long as the longest of these rules that applies."""
    change_cost: Amount = 0
    """The cost of one colour change or roller change."""

    @model_validator(mode="after")
    def _columns_are_distinct(self) -> Self:
        names = [coater.name for coater in self.coaters]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two coaters are called {name!r}")
            if name in _TEXT_COLUMNS + _NUMBER_COLUMNS:
                raise ValueError(f"a coater cannot be called {name!r}: that column has another meaning")
        for rule in self.scrap:
            if rule.column in (*names, *_TEXT_COLUMNS):
                raise ValueError(f"a scrap rule needs a column of numbers, which {rule.column!r} is not")
        return self

    def columns(self) -> tuple[Column, ...]:
        own = [column for column in super().columns() if column.name not in ("colours", "measures")]
        colours = [Column(c.name, "text", False, "Colour; empty if not coated here.") for c in self.coaters]
        named = dict.fromkeys(r.column for r in self.scrap if r.column not in ("minutes", "width_mm"))
        return (*own, *colours, *(Column(name, "number", True, "Read by a scrap rule.") for name in named))

    def spec_of(self, columns: Mapping[str, Any]) -> Coil:
        faults: list[Fault] = []
        measures = tuple(_measure(columns, rule.column, faults) for rule in self.scrap)
        colours = tuple(columns.get(coater.name) or None for coater in self.coaters)
        try:
            coil = Coil.model_validate({**columns, "colours": colours, "measures": measures})
        except ValidationError as error:
            faults += faults_of(error)
        if faults:
            raise InputError(*{fault.field: fault for fault in faults}.values())
        return coil

    def fitting(self, spec: Coil) -> dict[str, float]:
        return {line.name: spec.minutes for line in self.lines if line.takes(spec.width_mm)}

    def least_minutes(self, spec: Coil) -> float:
        return spec.minutes


def _measure(columns: Mapping[str, str], column: str, faults: list[Fault]) -> float:
    if not columns.get(column):
        faults.append(Fault("a value is needed: a scrap rule reads it", column))
        return 0.0
    try:
        return _MEASURE.validate_python(columns[column])
    except ValidationError as error:
        faults += faults_of(error, [column])
        return 0.0
