"""How the reports of a cold mill and its furnaces are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.schedule import Operation
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.history import StageHistory

RollSet = Sequence[tuple[Operation, Coil]]
_SHORTEST_PASS_MIN = 0.01


class History(StageHistory[Settings, Coil]):
    quantities = ("rough_min", "finish_min", "weight_t")

    def minutes(self, spec: Coil, line: str, number: int, details: Mapping[str, Any]) -> float:
        steps = self.settings.steps(spec)
        return steps[number].minutes if number < len(steps) else 0.0

    def numbers_on(self, spec: Coil, line: str) -> Sequence[int]:
        steps, in_furnace = self.settings.steps(spec), self.runs_loads(line)
        return [number for number, step in enumerate(steps) if (step.kind == "anneal") == in_furnace]

    def cooling_min(self, spec: Coil, number: int) -> float:
        steps = self.settings.steps(spec)
        return steps[number].cooling_min if number < len(steps) else 0.0

    def details(self, spec: Coil, number: int) -> Mapping[str, Any]:
        return {"step": self.settings.steps(spec)[number].kind}

    def part(self, spec: Coil, number: int, share: float) -> dict[str, str]:
        """An anneal that is broken off starts again from its beginning."""
        kind = self.settings.steps(spec)[number].kind
        if kind == "anneal":
            return {}
        passes = list(spec.rough_min if kind == "rough" else spec.finish_min)
        index = number if kind == "rough" else (number - len(spec.rough_min)) // 2
        passes[index] = max(_SHORTEST_PASS_MIN, share * passes[index])
        return {f"{kind}_min": "|".join(map(repr, passes))}

    def runs_loads(self, line: str) -> bool:
        return any(furnace.name == line for furnace in self.settings.furnaces)

    @property
    def change_min(self) -> float:
        return self.settings.roll_change_min

    def tooling(self, op: Operation) -> object:
        return op.details.get("step")

    def must_change(self, campaign: RollSet, spec: Coil, stood_min: float, op: Operation) -> bool:
        if self.tooling(op) != "finish":
            return False
        widths = [coil.width_mm for _, coil in campaign]
        return spec.width_mm > widths[-1] or widths.count(spec.width_mm) >= self.settings.max_same_width

    def is_spent(self, campaign: RollSet) -> bool:
        rolled_min = sum(self.minutes(coil, op.line, op.number, op.details) for op, coil in campaign)
        return rolled_min > self.settings.roll_life_min(str(self.tooling(campaign[0][0]))) + 0.01
