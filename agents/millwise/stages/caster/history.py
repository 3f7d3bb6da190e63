"""How a caster's reports are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.schedule import Operation
from millwise.stages.caster.model import TOLERANCE, Settings, Slab
from millwise.stages.history import StageHistory

Cast = Sequence[tuple[Operation, Slab]]


class History(StageHistory[Settings, Slab]):
    quantities = ("minutes", "weight_t")

    def minutes(self, spec: Slab, line: str, number: int, details: Mapping[str, Any]) -> float:
        caster = next(its for its in self.settings.lines if its.name == line)
        return self.settings.minutes_on(caster, spec) or self.settings.least_minutes(spec)

    @property
    def change_min(self) -> float | None:
        return self.settings.turnaround.minutes if self.settings.turnaround else None

    def must_change(self, campaign: Cast, spec: Slab, stood_min: float, op: Operation) -> bool:
        """A strand never waits, so only a changeover can explain a stand."""
        last, limit_mm = campaign[-1][1], self.settings.max_width_step_mm
        change = self.settings.changeover(last.family, spec.family)
        step_mm = abs((spec.width_mm or 0.0) - (last.width_mm or 0.0))
        too_wide_a_step = limit_mm is not None and step_mm > limit_mm + TOLERANCE
        return stood_min > change.minutes or change.forbidden or too_wide_a_step

    def is_spent(self, campaign: Cast) -> bool:
        limit_t = self.settings.cast_limit_t
        return limit_t is not None and sum(slab.weight_t or 0.0 for _, slab in campaign) > limit_t + TOLERANCE
