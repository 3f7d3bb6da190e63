"""How a plant's own files are written."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from millwise.plant.base import Model, Name

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]
DEFAULT_SEPARATOR = "-"


class Source(Model):
    """Where one of our columns stands in the plant's own export, and what fills it where that is empty."""

    list_key: ClassVar[str] = "columns"
    """The key for which a plain list is short."""

    column: Name | None = None
    """Its heading there. Default: our name."""
    unit: Name | None = None
    """The unit of its numbers, such as `in` or `lb`. Default: the unit in our name."""
    columns: tuple[Name, ...] | None = None
    """Only for `id`: the headings whose cells make it up, such as an order and its item."""
    separator: str | None = None
    """What stands between those cells. Default: a hyphen."""
    formula: str | None = None
    """Arithmetic on other columns, such as `60 * weight_t / 550`."""
    key: Name | None = Field(None, alias="from")
    """The column whose cell is looked up in the `table`."""
    table: dict[Name, str] | None = None
    """Each cell of `from`, with the value that it gives. A last `*` stands for any ending."""
    default: str | None = None
    """The value where neither the export nor a formula or table gives one."""

    @property
    def is_derived(self) -> bool:
        return (self.formula, self.table, self.default) != (None, None, None)

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So a plant that uses none of them is stored as it was before they existed."""
        return {k: value for k, value in dump(self).items() if value is not None or k in ("column", "unit")}


def _spelled_out(given: Any) -> Any:
    return {Source.list_key: given} if isinstance(given, list | tuple) else given


_Given = Annotated[
    Name | Source, BeforeValidator(_spelled_out, json_schema_input_type=Name | Source | list[Name])
]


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
    columns: Annotated[dict[Name, _Given], Field(max_length=500)] = Field(default_factory=dict)
    """Our name of a column, to its heading in the export, or to keys that say more."""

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

    @property
    def derived(self) -> dict[str, Source]:
        """The columns that have a formula, a table or a default."""
        return {name: s for name, s in self.columns.items() if isinstance(s, Source) and s.is_derived}

    @property
    def id_parts(self) -> tuple[str, ...]:
        return self.source("id").columns or ()

    @property
    def id_separator(self) -> str:
        given = self.source("id").separator
        return DEFAULT_SEPARATOR if given is None else given
