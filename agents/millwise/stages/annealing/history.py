"""How an annealing line's reports are read."""

from collections.abc import Mapping
from typing import Any

from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.history import StageHistory


class History(StageHistory[Settings, Coil]):
    quantities = ("length_m",)

    def minutes(self, spec: Coil, line: str, number: int, details: Mapping[str, Any]) -> float:
        speed: float | None = details.get("speed_m_per_min")
        return spec.length_m / speed if speed else self.settings.least_minutes(spec)
