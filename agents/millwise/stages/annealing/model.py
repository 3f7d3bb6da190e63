"""The settings of continuous annealing lines, and what they need to know of a coil."""

import math
from collections.abc import Collection
from typing import Annotated, ClassVar

from pydantic import Field, ValidationInfo, field_validator

from millwise.plant.base import Amount, Minutes, Model, Size
from millwise.plant.stage import Spec, StageSettings
from millwise.plant.timeline import HORIZON_MIN

NOISE = 1e-9
"""What decimal fractions lose in binary: 1.1 and 0.7 differ by 0.4, not by more."""

Level = Annotated[float, Field(ge=0, le=1e5)]
Step = Annotated[float, Field(ge=0.01, le=1e4)]


class Coil(Spec):
    width_mm: Size
    """Strip width."""
    thickness_mm: Size
    """Strip thickness."""
    length_m: Annotated[float, Field(ge=0, le=1e9)]
    """Strip length. The coil takes its length over its speed."""
    min_temperature_c: Level
    """The coolest furnace that anneals it."""
    max_temperature_c: Level
    """The hottest furnace that it stands."""
    min_speed_m_per_min: Level
    """The lowest speed at which it may run."""
    max_speed_m_per_min: Annotated[Level, Field(gt=0)]
    """The highest speed at which it may run."""

    @field_validator("max_temperature_c", "max_speed_m_per_min")
    @classmethod
    def _range_in_order(cls, highest: float, info: ValidationInfo) -> float:
        other = str(info.field_name).replace("max_", "min_")
        if highest < info.data.get(other, 0):
            raise ValueError(f"must not be below {other}, which is {info.data[other]:g}")
        return highest


class Tolerance(Model):
    """How far two coils may differ and still be welded together. What is left out has no limit."""

    width_mm: Amount | None = None
    """The largest step in width."""
    thickness_mm: Amount | None = None
    """The largest step in thickness."""
    temperature_c: Amount | None = None
    """The largest step in furnace temperature."""
    speed_m_per_min: Amount | None = None
    """The largest step in speed."""


class Stringer(Model):
    """The scrap coil that runs between two coils that differ too much."""

    minutes: Minutes = 3
    """How long it occupies the line."""
    cost: Amount = 1
    """What each one costs."""


class Settings(StageSettings):
    spec_model: ClassVar[type[Spec]] = Coil

    temperature_step_c: Step = 10
    """A furnace temperature is a multiple of this."""
    speed_step_m_per_min: Step = 20
    """A speed is a multiple of this."""
    tolerance: Tolerance = Tolerance(width_mm=50, thickness_mm=1, temperature_c=10, speed_m_per_min=20)
    """How far neighbours may differ without a stringer. If given, what it leaves out has no limit."""
    stringer: Stringer = Stringer()
    """The scrap coil that runs between neighbours that differ by more."""

    def temperatures(self, coil: Coil) -> range:
        """The temperatures that the coil may have, counted in steps."""
        return multiples(coil.min_temperature_c, coil.max_temperature_c, self.temperature_step_c)

    def speeds(self, coil: Coil) -> range:
        """The speeds that the coil may have, counted in steps. Standing still is none."""
        step = self.speed_step_m_per_min
        return multiples(max(coil.min_speed_m_per_min, step), coil.max_speed_m_per_min, step)

    def fitting(self, spec: Coil) -> dict[str, float]:
        minutes = self.least_minutes(spec)
        return {line.name: minutes for line in self.lines if line.takes(spec.width_mm)}

    def least_minutes(self, spec: Coil) -> float:
        speeds = self.speeds(spec)
        fastest = speeds[-1] * self.speed_step_m_per_min if speeds else spec.max_speed_m_per_min
        return spec.length_m / fastest

    def refusal(self, spec: Coil, usable: Collection[str]) -> str | None:
        if not self.temperatures(spec):
            span = f"{spec.min_temperature_c:g} to {spec.max_temperature_c:g} °C"
            return f"its range of {span} holds no multiple of {self.temperature_step_c:g} °C"
        if not self.speeds(spec):
            span = f"{spec.min_speed_m_per_min:g} to {spec.max_speed_m_per_min:g} m/min"
            return f"its range of {span} holds no multiple of {self.speed_step_m_per_min:g} m/min"
        if self.least_minutes(spec) > HORIZON_MIN / 20:
            return f"{spec.length_m:g} m long; at its highest speed it would run for over a year"
        return super().refusal(spec, usable)


def multiples(lowest: float, highest: float, step: float) -> range:
    """Every whole number that, times `step`, lies between these two."""
    return range(math.ceil((lowest - NOISE) / step), math.floor((highest + NOISE) / step) + 1)
