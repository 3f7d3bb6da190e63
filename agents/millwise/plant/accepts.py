"""What a line asks of an order's cell."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from millwise.plant.base import Model, Name


class Cells(Model):
    """An empty cell is always accepted."""

    list_key: ClassVar[str] = "one_of"
    """The key for which a plain list is short."""

    min: float | None = None
    """The least number, inclusive."""
    max: float | None = None
    """The greatest number, inclusive."""
    one_of: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The only values."""
    excepted: tuple[Name, ...] = Field((), alias="except")
    """Values that are refused."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        if not (self.is_range or self.one_of or self.excepted):
            raise ValueError("give min, max, except or a list of values")
        return self

    @property
    def is_range(self) -> bool:
        return self.min is not None or self.max is not None

    def holds(self, text: str) -> bool:
        number = number_in(text)
        if (self.min is not None and number < self.min) or (self.max is not None and number > self.max):
            return False
        return not is_among(text, self.excepted) and (not self.one_of or is_among(text, self.one_of))


def _spelled_out(given: Any) -> Any:
    return {Cells.list_key: given} if isinstance(given, list | tuple) else given


Accepted = Annotated[Cells, BeforeValidator(_spelled_out, json_schema_input_type=Cells | list[Name])]


def number_in(text: str) -> float:
    """NaN if there is none."""
    try:
        return number if math.isfinite(number := float(text)) else math.nan
    except ValueError:
        return math.nan


def is_among(text: str, values: tuple[str, ...]) -> bool:
    """A spreadsheet may write 2 as 2.0."""
    return text in values or any(number_in(text) == number_in(value) for value in values)
