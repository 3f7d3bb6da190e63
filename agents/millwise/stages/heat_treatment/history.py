"""How the reports of a quench-and-temper line are read."""

from millwise.stages.heat_treatment.model import HeatSpec, Settings
from millwise.stages.history import StageHistory


class History(StageHistory[Settings, HeatSpec]):
    quantities = ("pieces",)

    def trailing_min(self, spec: HeatSpec) -> float:
        course = self.settings.courses.get(spec.recipe)
        return course.dwell_min if course else 0.0

    def part(self, spec: HeatSpec, number: int, share: float) -> dict[str, str]:
        return {"pieces": str(max(1, round(share * spec.pieces)))}
