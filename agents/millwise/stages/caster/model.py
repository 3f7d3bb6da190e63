"""The caster's settings, and what it reads from an order."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.errors import Fault, InputError
from millwise.plant.stage import Column, Line, Spec, StageSettings
from millwise.plant.timeline import HORIZON_MIN

TOLERANCE = 1e-7
"""Tonnes or millimetres by which rounding may carry a sum or a difference over its limit."""


class Slab(Spec):
    family: Name | None = None
    """The grade or product group between which changeovers are priced."""
    minutes: Minutes | None = None
    """Time on the line. Left out: `weight_t` over the line's rate."""
    weight_t: Size | None = None
    """Weight in tonnes."""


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


class Settings(StageSettings):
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

    @field_validator("changeovers")
    @classmethod
    def _pairs_listed_once(cls, rows: tuple[ListedChangeover, ...]) -> tuple[ListedChangeover, ...]:
        for (before, after), count in Counter((row.before, row.after) for row in rows).items():
            if count > 1:
                raise ValueError(f"the changeover from {before!r} to {after!r} is listed {count} times")
        return rows

    @model_validator(mode="after")
    def _cast_rules_need_casts(self) -> Self:
        for name in ("cast_limit_t", "max_width_step_mm"):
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

    def columns(self) -> tuple[Column, ...]:
        return tuple(column._replace(required=column.name in self._needed) for column in super().columns())

    def read(self, columns: Mapping[str, str]) -> Slab:
        slab = Slab.model_validate(columns)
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

    @staticmethod
    def minutes_on(line: Caster, slab: Slab) -> float | None:
        """How long the order takes; `None` if it is given by weight and the line has no rate."""
        if slab.minutes is not None:
            return slab.minutes
        return 60 * slab.weight_t / line.rate_t_per_h if slab.weight_t and line.rate_t_per_h else None

    def fitting(self, spec: Slab) -> dict[str, float]:
        return {
            line.name: minutes
            for line in self.lines
            if line.takes(spec.width_mm) and (minutes := self.minutes_on(line, spec)) is not None
        }

    def least_minutes(self, spec: Slab) -> float:
        if spec.minutes is not None:
            return spec.minutes
        anywhere = (self.minutes_on(line, spec) for line in self.lines)
        return min(self.fitting(spec).values() or filter(None, anywhere))

    def refusal(self, spec: Slab, usable: Collection[str]) -> str | None:
        if self.cast_limit_t and spec.weight_t and spec.weight_t > self.cast_limit_t + TOLERANCE:
            return f"weighs {spec.weight_t:g} t; a cast weighs at most {self.cast_limit_t:g} t"
        fitting = self.fitting(spec)
        if not fitting and any(line.takes(spec.width_mm) for line in self.lines):
            return "gives no minutes, and no line that takes its width has a rate_t_per_h"
        if fitting and min(fitting.values()) > HORIZON_MIN / 20:
            return f"weighs {spec.weight_t:g} t, which would take more than a year to cast"
        return super().refusal(spec, usable)
