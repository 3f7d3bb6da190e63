"""How the reports and the state of a cold mill and its furnaces are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import Operation
from millwise.plant.stage import ColumnType
from millwise.stages.cold_mill.model import Coil, Settings
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import (
    Cells,
    Given,
    StandIn,
    State,
    amount,
    cells_of,
    choice,
    count,
    flag,
    require,
)

RollSet = Sequence[tuple[Operation, Coil]]
_SHORTEST_PASS_MIN = 0.01
_ANY_COIL = {"width_mm": "99999", "weight_t": "1", "alloy": "unknown"}
"""Wider than any, so that it leaves no mark on finish rolls."""
_MARKS = ("width_mm", "hardness", "thickness_mm")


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

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        numbers: dict[str, ColumnType] = dict.fromkeys(("rolled_h", "same_width", *_MARKS), "number")
        return {} if self.runs_loads(line) else {"rolls": "text", "mounted": "flag", **numbers}

    def read_state(self, given: Given) -> State:
        if self.runs_loads(given.line):
            return self._busy_furnace(given)
        cells = given.cells
        require(cells, ("rolls", "rolled_h"), "a roll set")
        kind = choice(cells, "rolls", ("rough", "finish"))
        rolled_min = 60 * amount(cells, "rolled_h", most=8760)
        if kind == "finish" and rolled_min:
            require(cells, ("width_mm",), "a finish roll set that has rolled")
        passes = min(count(cells, "same_width", 1, 1, 1000), self.settings.max_same_width)
        marks = {name: cells[name] for name in _MARKS if name in cells}
        return State([_pass(kind, rolled_min / passes, marks)] * passes, kind, flag(cells, "mounted"))

    def _busy_furnace(self, given: Given) -> State:
        if given.busy_min is None:
            raise InputError(Fault("a value is needed for a furnace, here or in remaining_min", "busy_until"))
        full_t = next(furnace.capacity_t for furnace in self.settings.furnaces if furnace.name == given.line)
        coil = _ANY_COIL | {"weight_t": repr(full_t), "finish_min": "1|1"}
        return State([StandIn(coil, number=1)], "anneal")

    def sequel(self, spec: Coil, op: Operation) -> StandIn:
        return _pass(str(self.tooling(op)), 0.0, cells_of(spec, *_MARKS))


def _pass(kind: str, minutes: float, marks: Cells) -> StandIn:
    return StandIn({**_ANY_COIL, **marks, f"{kind}_min": repr(max(minutes, _SHORTEST_PASS_MIN))})
