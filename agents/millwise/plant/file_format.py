"""How a plant's own files are written."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from millwise.plant.base import Model, Name

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]


class Source(Model):
    """Where one of our columns stands in the plant's own export."""

    column: Name | None = None
    """Its heading there. Default: our name."""
    unit: Name | None = None
    """The unit of its numbers, such as `in` or `lb`. Default: the unit in our name."""


class FileFormat(Model):
    """Settles what a file leaves open. Most files need none of this."""

    encoding: Name | None = None
    """The code page of files that are neither UTF-8 nor UTF-16, such as `cp1250`."""
    decimal_mark: DecimalMark | None = None
    """Settles numbers such as 1.250 and 1,250."""
    date_order: DateOrder | None = None
    """Settles dates such as 03/04/2026."""
    clock_change: Literal["earlier", "later"] | None = None
    """Which instant is meant by a local time that a clock change repeats or skips."""
    sheet: Name | None = None
    """The workbook's sheet that holds the orders, where more than one could."""
    columns: Annotated[dict[Name, Name | Source], Field(max_length=500)] = Field(default_factory=dict)
    """Our name of a column, to its heading in the export, or to `{column, unit}`."""

    @field_validator("encoding")
    @classmethod
    def _known_code_page(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "ascii")
        except (LookupError, UnicodeError):
            raise ValueError("not an encoding such as cp1252, cp1251 or gbk") from None
        return name

    def source(self, name: str) -> Source:
        given = self.columns.get(name)
        return given if isinstance(given, Source) else Source(column=given)
