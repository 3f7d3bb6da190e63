"""The caster's settings, and what it reads from an order."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.errors import Fault, InputError
from millwise.plant.stage import DERIVED, PLACE, Column, Line, Spec
from millwise.plant.stage_rules import Changeover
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

    @cached_property
    def current(self) -> Slab:
        """Stands for what the line ran before the plant's start."""
        return Slab(family=self.current_family)


class Turnaround(Model):
    minutes: Minutes = 0
    """The least time between two casts."""
    cost: Amount = 0
    """The price of every cast but a line's first."""


class Heat(Model):
    """A ladle of steel. A cast is a run of heats, each of one family."""

    min_t: Amount = 0
    """The least that is melted. What a heat's orders weigh less is surplus."""
    max_t: Size
    """The most that a heat holds."""
    surplus_cost_per_t: Amount = 0
    """The price of each tonne of surplus."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_t > self.max_t:
            raise ValueError("min_t is above max_t")
        return self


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
    times_transitions: ClassVar[bool] = True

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
    heat: Heat | None = None
    """With this, each cast is parted into heats."""
    max_stand_min: Minutes | None = None
    """A cast ends with a slab during which the line has stood for longer."""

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
        for name in ("cast_limit_t", "max_width_step_mm", "cast_column", "heat", "max_stand_min"):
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

    def between(self, before: Slab, after: Slab) -> Changeover:
        """What lies between two neighbours in a cast: their changeover, and the transitions that apply."""
        change = self.changeover(before.family, after.family)
        if not (rules := [rule for rule in self.transitions if rule.applies(before.cells, after.cells)]):
            return change
        parts = [change, *rules]
        cost = "forbidden" if any(part.forbidden for part in parts) else sum(part.price for part in parts)
        return Changeover.model_construct(minutes=max(part.minutes for part in parts), cost=cost)

    def likeness(self, spec: Slab) -> tuple[object, ...]:
        """Orders that are equal in this need the same changeovers."""
        return spec.family, *(spec.cells.get(rule.column) for rule in self.transitions)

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
        if self.heat is not None:
            needed["weight_t"] = "heat is set"
        if not any(line.rate_t_per_h for line in self.lines):
            needed["minutes"] = "no line has a rate_t_per_h"
        return needed

    @property
    def has_campaigns(self) -> bool:
        return self.turnaround is not None

    @property
    def runs_any_order(self) -> bool:
        sequenced = self.turnaround or self.changeovers or self.transitions or self.campaign_sizes
        return not sequenced and self.default_changeover == FREE

    @property
    def has_gapless_campaigns(self) -> bool:
        return self.turnaround is not None

    @property
    def has_exact_coarse_model(self) -> bool:
        return not (self.campaign_sizes or (self.heat and self.heat.surplus_cost_per_t))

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

    def spec_of(self, columns: Mapping[str, Any]) -> Slab:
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
        if self.heat and spec.weight_t and spec.weight_t > self.heat.max_t + TOLERANCE:
            return f"weighs {spec.weight_t:g} t; heat.max_t is {self.heat.max_t:g}"
        fitting = self.fitting(spec)
        if not fitting and not spec.line_minutes and any(line.takes(spec.width_mm) for line in self.lines):
            return "gives no minutes, and no line that takes its width has a rate_t_per_h"
        if fitting and min(fitting.values()) > HORIZON_MIN / 20:
            return f"weighs {spec.weight_t:g} t, which would take more than a year"
        return super().refusal(spec, usable)
