"""The caster's settings, and what it reads from an order."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.errors import Fault, InputError
from millwise.plant.stage import DERIVED, PLACE, Column, Line, Spec
from millwise.plant.timeline import HORIZON_MIN
from millwise.stages.common.line_minutes import TimedSettings, TimedSpec

TOLERANCE = 1e-7
"""Tonnes or millimetres by which rounding may carry a sum or a difference over its limit."""

_CAST = f"{DERIVED}cast"
_OTHER_COLUMNS = ("id", "route", "release", "due", "priority", "minutes", "weight_t", "width_mm")


class Slab(TimedSpec):
    family: Name | None = None
    """The grade or product group between which changeovers are priced."""
    minutes: Minutes | None = None
    """Time on the line. Left out: `weight_t` over the line's rate."""
    weight_t: Size | None = None
    """Weight in tonnes."""
    cast: str | None = Field(None, validation_alias=_CAST)
    """Its value in the `cast_column`."""
    place: int = Field(0, validation_alias=PLACE)
    """Rises with the book's rows inside that cast. Of equal places, the earlier in the problem is first."""


class Caster(Line):
    rate_t_per_h: Size | None = None
    """Gives the time of an order that has no `minutes`."""
    current_family: Name | None = None
    """What the line runs at the plant's start. Left out: its first order needs no changeover."""


class Turnaround(Model):
    minutes: Minutes = 0
    """The least time between two casts."""
    cost: Amount = 0
    """The price of every cast but a line's first."""


class Changeover(Model):
    minutes: Minutes = 0
    """The time between the two orders."""
    cost: Amount | Literal["forbidden"] = 0.0
    """Its price, or `forbidden` to bar the pair."""

    @field_validator("cost", mode="wrap")
    @classmethod
    def _price_or_bar(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(given.strip().lower() if isinstance(given, str) else given)
        except ValidationError:
            raise ValueError("must be a price from 0 to 1e12, or the word forbidden") from None

    @property
    def forbidden(self) -> bool:
        return self.cost == "forbidden"

    @property
    def price(self) -> float:
        """Its cost; nothing for a forbidden pair, which only a reported past can hold."""
        return 0.0 if isinstance(self.cost, str) else self.cost


class ListedChangeover(Changeover):
    before: Name = Field(alias="from")
    """The family of the earlier order."""
    after: Name = Field(alias="to")
    """The family of the later order."""


FREE = Changeover()


class Settings(TimedSettings):
    """Parallel lines with changeovers between families and, given a turnaround, casts."""

    spec_model: ClassVar[type[Spec]] = Slab
    tables: ClassVar[Mapping[str, type[Model]]] = {"changeovers": ListedChangeover}

    kind: str = "caster"
    lines: Annotated[tuple[Caster, ...], Field(min_length=1, max_length=64)]
    changeovers: tuple[ListedChangeover, ...] = ()
    """A table of `from,to,minutes,cost` between families."""
    default_changeover: Changeover = FREE
    """Between two different families that the table does not list."""
    turnaround: Turnaround | None = None
    """With this, orders run in casts, and a turnaround lies between two casts."""
    cast_limit_t: Size | None = None
    """The most that a cast may weigh: the life of a tundish."""
    max_width_step_mm: Amount | None = None
    """The most by which neighbours in a cast may differ in width."""
    cast_column: Name | None = None
    """A column of the order book. Orders with the same value there form one cast, in row order."""

    @field_validator("cast_column", check_fields=False)
    @classmethod
    def _column_is_free(cls, name: str | None) -> str | None:
        if name and name.rpartition(".")[2] in _OTHER_COLUMNS:
            raise ValueError(f"the column {name!r} has another meaning")
        return name

    @field_validator("changeovers")
    @classmethod
    def _pairs_listed_once(cls, rows: tuple[ListedChangeover, ...]) -> tuple[ListedChangeover, ...]:
        for (before, after), count in Counter((row.before, row.after) for row in rows).items():
            if count > 1:
                raise ValueError(f"the changeover from {before!r} to {after!r} is listed {count} times")
        return rows

    @model_validator(mode="after")
    def _cast_rules_need_casts(self) -> Self:
        for name in ("cast_limit_t", "max_width_step_mm", "cast_column"):
            if self.turnaround is None and getattr(self, name) is not None:
                raise ValueError(f"{name} is a rule for casts, so it needs a turnaround")
        return self

    @cached_property
    def _listed(self) -> Mapping[tuple[str | None, str | None], Changeover]:
        return {(row.before, row.after): row for row in self.changeovers}

    def changeover(self, before: str | None, after: str | None) -> Changeover:
        """What lies between two families. After no family, nothing does."""
        listed = self._listed.get((before, after))
        if listed is not None:
            return listed
        return FREE if before is None or before == after else self.default_changeover

    @cached_property
    def _needed(self) -> Mapping[str, str]:
        """The columns that these settings make necessary, each with the reason."""
        needed = {}
        if self.changeovers or self.default_changeover != FREE:
            needed["family"] = "changeovers depend on it"
        if self.max_width_step_mm is not None:
            needed["width_mm"] = "max_width_step_mm is set"
        if self.cast_limit_t is not None:
            needed["weight_t"] = "cast_limit_t is set"
        if not any(line.rate_t_per_h for line in self.lines):
            needed["minutes"] = "no line has a rate_t_per_h"
        return needed

    @property
    def has_gapless_campaigns(self) -> bool:
        return self.turnaround is not None

    @property
    def has_exact_coarse_model(self) -> bool:
        return True

    def columns(self) -> tuple[Column, ...]:
        own = {c.name: c._replace(required=c.name in self._needed) for c in super().columns()}
        if name := self.cast_column:
            own.setdefault(name, Column(name, "text", False, "Its cast. Left out: it is grouped freely."))
        return tuple(own.values())

    @property
    def sequence_column(self) -> str | None:
        return self.cast_column

    def sequence_of(self, spec: Slab) -> str | None:
        return spec.cast

    def read(self, columns: Mapping[str, str]) -> Slab:
        if self.cast_column and (cast := columns.get(self.cast_column)):
            columns = {**columns, _CAST: cast}
        slab = Slab.model_validate(self.with_line_minutes(columns))
        if slab.minutes == 0:
            return slab
        faults = [
            Fault(f"a value is needed, since {reason}", name)
            for name, reason in self._needed.items()
            if getattr(slab, name) is None
        ]
        if not faults and slab.minutes is None and slab.weight_t is None:
            faults.append(Fault("a value is needed here or in minutes", "weight_t"))
        if faults:
            raise InputError(*faults)
        return slab

    def times_without_minutes(self, columns: Mapping[str, str]) -> dict[str, float]:
        with suppress(ValidationError):  # `read` names the fault
            slab = Slab.model_validate({"weight_t": columns.get("weight_t")})
            return {line.name: minutes for line in self.lines if (minutes := self.minutes_on(line, slab))}
        return {}

    def minutes_on(self, line: Caster, spec: Slab) -> float | None:
        if spec.minutes is not None:
            return spec.line_minutes.get(line.name) if spec.line_minutes else spec.minutes
        return 60 * spec.weight_t / line.rate_t_per_h if spec.weight_t and line.rate_t_per_h else None

    def least_minutes(self, spec: Slab) -> float:
        if spec.minutes is not None:
            return super().least_minutes(spec)
        anywhere = (self.minutes_on(line, spec) for line in self.lines)
        return min(self.fitting(spec).values() or filter(None, anywhere))

    def refusal(self, spec: Slab, usable: Collection[str]) -> str | None:
        if self.cast_limit_t and spec.weight_t and spec.weight_t > self.cast_limit_t + TOLERANCE:
            return f"weighs {spec.weight_t:g} t; a cast weighs at most {self.cast_limit_t:g} t"
        fitting = self.fitting(spec)
        if not fitting and not spec.line_minutes and any(line.takes(spec.width_mm) for line in self.lines):
            return "gives no minutes, and no line that takes its width has a rate_t_per_h"
        if fitting and min(fitting.values()) > HORIZON_MIN / 20:
            return f"weighs {spec.weight_t:g} t, which would take more than a year"
        return super().refusal(spec, usable)
