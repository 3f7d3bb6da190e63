"""The plant file, validated."""

from collections import Counter
from datetime import UTC, datetime, time
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.derived_columns import DerivedColumns
from millwise.plant.file_format import FileFormat
from millwise.plant.stage import StageSettings
from millwise.plant.timeline import Timeline, localise

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Objective(Model):
    """The prices in the cost of a plan."""

    tardiness_per_h: Amount = 0
    """For each hour that an order is late, times its priority."""
    late_order: Amount = 0
    """Once for each late order, times its priority."""
    earliness_per_h: Amount = 0
    """For each hour that an order is early."""
    makespan_per_h: Amount = 0
    """For each hour from the start to the last end."""
    max_late_orders: Annotated[int, Field(ge=0)] | None = None
    """A service level: the most orders that may be late."""


class Downtime(Model):
    """A known stop of a line or furnace."""

    line: Name
    start: datetime
    end: datetime


class Weekly(Model):
    """A span of local time on some weekdays. An end that is not after the start lies on the next day."""

    days: tuple[Weekday, ...] = WEEKDAYS
    start: time
    end: time


class RecurringMaintenance(Weekly):
    """A stop that comes back every week."""

    line: Name


class Replanning(Model):
    """How the plant reacts to events."""

    frozen_min: Minutes = 60
    """Within this time from now, the order on a line changes only where an event forces it."""
    change_price: Amount | None = None
    """The price of one change just beyond the frozen window. Default: a quarter hour's tardiness."""
    change_half_life_h: Size = 24
    """The price of a change halves with each such distance."""
    tolerance_min: Minutes = 1
    """A reported start or end this close to the plan needs no repair."""
    breakdown_estimate_min: Annotated[Minutes, Field(gt=0)] = 60
    """How long a breakdown with no given end is expected to go on."""
    require_reports: bool = False
    """Work begins and ends only when the MES says so, instead of running as planned."""
    improve_s: Annotated[float, Field(ge=0, le=3600)] = 10
    """How long the agents search for a better plan after an event."""
    keep_finished_h: Annotated[float, Field(ge=0, le=1e5)] = 24
    """Under the real clock, a finished order leaves the plan after this time."""
    max_cancelled_orders: Annotated[int, Field(ge=0)] | None = None
    """A new order book that would cancel more orders is refused, unless it is sent as confirmed."""


class CustomerOrders(Model):
    """How the order book shows customer orders."""

    column: Name = "customer_order"
    """Rows with the same value here are the pieces of one customer order, which is late once."""
    count_column: Name | None = None
    """A row with a number here stands for so many like pieces."""
    tonnage_column: Name | None = None
    """A row with a number here stands for as many pieces of its `weight_t` as make these tonnes."""

    @model_validator(mode="after")
    def _columns_differ(self) -> Self:
        names = [self.column, *self.amount_columns]
        for name in names:
            if names.count(name) > 1 or name in ("id", "route", "release", "due", "priority", "weight_t"):
                raise ValueError(f"the column {name!r} has another meaning")
        return self

    @property
    def needed(self) -> list[tuple[str, str]]:
        """The keys whose columns a book must have. Rows of many pieces need no default `column`."""
        is_spare = self.amount_columns and self.column == CustomerOrders().column
        return [(key, name) for key, name in self if name and not (is_spare and key == "column")]

    @property
    def amount_columns(self) -> tuple[str, ...]:
        return tuple(name for name in (self.count_column, self.tonnage_column) if name)


class Plant(Model):
    """A plant: its stages, its prices and its calendar."""

    name: Annotated[str, Field(max_length=200)] = "plant"
    timezone: str = "UTC"
    """An IANA name. Times without an offset are read in it, and all times are shown in it."""
    start: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    """When the plan begins. Default: now."""
    objective: Objective = Objective(tardiness_per_h=100)
    stages: Annotated[dict[Name, SerializeAsAny[StageSettings]], Field(min_length=1, max_length=32)]
    customer_orders: CustomerOrders | None = None
    """With this, lateness is counted by customer order."""
    downtime: tuple[Downtime, ...] = ()
    shifts: dict[Name, tuple[Weekly, ...]] = Field(default_factory=dict)
    """For a line or furnace, when it works. One that is not listed always works."""
    maintenance: tuple[RecurringMaintenance, ...] = ()
    replanning: Replanning = Replanning()
    files: FileFormat = FileFormat()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("not an IANA time zone such as Europe/Berlin") from None
        return name

    @field_validator("start")
    @classmethod
    def _start_in_zone(cls, start: datetime, info: ValidationInfo) -> datetime:
        if not 1990 <= start.year <= 2200:
            raise ValueError("must lie between 1990 and 2200")
        return localise(start, ZoneInfo(info.data.get("timezone", "UTC")))

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        for name in self.stages:
            if ">" in name or "." in name:
                raise ValueError(f"stages: the name {name!r} may hold neither '>' nor '.'")
        counts = Counter(line for stage in self.stages.values() for line in stage.resources)
        if twice := [line for line, count in counts.items() if count > 1]:
            raise ValueError(f"stages: the line name {twice[0]!r} is used twice")
        named = [(f"downtime.{n}.line", stop.line) for n, stop in enumerate(self.downtime)]
        named += [(f"maintenance.{n}.line", stop.line) for n, stop in enumerate(self.maintenance)]
        for field, line in [*named, *(("shifts", line) for line in self.shifts)]:
            if line not in counts:
                raise ValueError(f"{field}: no line is called {line!r}; there are {', '.join(counts)}")
        read = {column.name: name for name, stage in self.stages.items() for column in stage.columns()}
        for column in self.customer_orders.amount_columns if self.customer_orders else ():
            if column in read:
                raise ValueError(
                    f"customer_orders: {read[column]} reads the column {column!r} for each piece"
                )
        for n, stop in enumerate(self.downtime):
            if self.timeline.minutes(stop.end) <= self.timeline.minutes(stop.start):
                raise ValueError(f"downtime.{n}.end: must be after its start")
        return self

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.start, ZoneInfo(self.timezone))

    @cached_property
    def stage_of(self) -> dict[str, str]:
        """The stage of each line and furnace."""
        return {line: name for name, stage in self.stages.items() for line in stage.resources}

    @cached_property
    def derived_columns(self) -> DerivedColumns:
        return DerivedColumns(self.files, self.stages)

    @cached_property
    def general_columns(self) -> tuple[str, ...]:
        """The columns that count whatever an order's route is. Tonnes are shown if no stage reads them."""
        names = ["route", "release", "due", "priority", "allowed_lines"]
        names += [self.customer_orders.column] if self.customer_orders else []
        return (*names, *({"weight_t"} - self.derived_columns.readers.keys()))

    @cached_property
    def unread_columns(self) -> dict[str, str]:
        """Each `<line>.minutes` that its stage cannot honour, with what to say of it."""
        return {
            name: f"is not read: {stage} works out its times from other columns"
            for line, stage in self.stage_of.items()
            if (name := f"{line}.minutes") not in self.stages[stage].line_columns and line not in self.stages
        }

    @cached_property
    def pausing_lines(self) -> frozenset[str]:
        """The lines and furnaces that have `pause_work`."""
        return frozenset(line.name for s in self.stages.values() for line in s.equipment if line.pause_work)

    @property
    def change_price(self) -> float:
        given = self.replanning.change_price
        return self.objective.tardiness_per_h / 4 if given is None else given

    @cached_property
    def is_timed_as_one(self) -> bool:
        """Whether it can pay to hold work back, for the sake of another stage or to close a gap.

        For earliness alone, a works' stages idle by themselves: that leaves the search far more time.
        """
        stages = self.stages.values()
        earliness = self.objective.earliness_per_h > 0 and all(
            stage.has_exact_coarse_model for stage in stages
        )
        between = len(stages) > 1 and (earliness or any(stage.minds_waiting for stage in stages))
        return between or any(stage.restart for stage in stages)
