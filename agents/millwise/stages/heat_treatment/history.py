"""How the reports and the state of a quench-and-temper line are read."""

import math
from collections.abc import Mapping

from millwise.plant.stage import ColumnType
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import Given, StandIn, State, choice, require
from millwise.stages.heat_treatment.model import Lot, Settings


class History(StageHistory[Settings, Lot]):
    quantities = ("pieces",)

    def trailing_min(self, spec: Lot) -> float:
        course = self.settings.courses.get(spec.recipe)
        return course.dwell_min if course else 0.0

    def part(self, spec: Lot, number: int, share: float) -> dict[str, str]:
        return {"pieces": str(max(1, round(share * spec.pieces)))}

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        return {"recipe": "text"}

    def read_state(self, given: Given) -> State:
        """As many pieces as keep the line busy, since the next order enters when they are charged."""
        require(given.cells, ("recipe",), "the line's state")
        recipe = choice(given.cells, "recipe", self.settings.courses)
        course = self.settings.courses[recipe]
        pieces = max(1, math.ceil(((given.busy_min or 0.0) - course.dwell_min) / course.cycle_min))
        minutes = pieces * course.cycle_min + course.dwell_min
        return State([StandIn({"recipe": recipe, "pieces": str(pieces)}, minutes=minutes)])
