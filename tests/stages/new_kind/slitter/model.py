from typing import ClassVar

from millwise.plant.base import Amount, Minutes, Size
from millwise.plant.stage import Spec, StageSettings


class Coil(Spec):
    width_mm: Size
    """Strip width."""
    minutes: Minutes
    """Slitting time."""


class Settings(StageSettings):
    spec_model: ClassVar[type[Spec]] = Coil

    knife_change_cost: Amount = 10
    """The price of each change of width."""

    def fitting(self, spec):
        return {line.name: spec.minutes for line in self.lines if line.takes(spec.width_mm)}
