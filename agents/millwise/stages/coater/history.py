"""How a coating line's reports and state are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.errors import Fault, InputError
from millwise.plant.schedule import Operation
from millwise.plant.stage import ColumnType
from millwise.stages.coater.model import CREW_WORK, SAMPLE, Coater, Coil, Settings
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import Cells, Given, StandIn, State, choice, count, require


class History(StageHistory[Settings, Coil]):
    parallel_setups = CREW_WORK
    adjoining_setups = (SAMPLE,)
    book_names = ("colour",)

    def detail_columns(self) -> Mapping[str, ColumnType]:
        return {f"tanks.{coater.name}": "number" for coater in self.settings.coaters}

    def read_details(self, spec: Coil, cells: Cells, states: Sequence[Cells]) -> Mapping[str, Any]:
        tanks = {}
        for coater, colour in zip(self.settings.coaters, spec.colours, strict=True):
            if colour is not None:
                tanks[coater.name] = self._tank_used(coater, colour, cells, states)
            elif f"tanks.{coater.name}" in cells:
                raise InputError(Fault(f"the order has no colour on {coater.name}", f"tanks.{coater.name}"))
        return {"tanks": tanks}

    def _tank_used(self, coater: Coater, colour: str, cells: Cells, states: Sequence[Cells]) -> int:
        """The tank that is named, or else one that holds the colour, or else one of which nothing is said."""
        column, tanks = (
            f"tanks.{coater.name}",
            ((self._tank(item), item) for item in states if "coater" in item),
        )
        held = {number: item["colour"] for (owner, number), item in tanks if owner == coater}
        named = [count(cells, column, 1, 1, coater.tanks)] if column in cells else range(1, coater.tanks + 1)
        possible = [n for n in named if held.get(n) == colour] or [n for n in named if n not in held]
        if not possible:
            holding = " and ".join(f"tank {n} holds {held[n]}" for n in named)
            raise InputError(Fault(f"it is being coated with {colour}, but {holding}", column))
        return possible[0]

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        numbers: dict[str, ColumnType] = dict.fromkeys(("tank", "width_mm", *self._measured), "number")
        return {"coater": "text", "colour": "text", "laminated": "flag", **numbers}

    def read_state(self, given: Given) -> State:
        """A row is about one tank, or about the line's last coil."""
        cells, any_coil = given.cells, {"width_mm": "1", "minutes": "0"} | dict.fromkeys(self._measured, "1")
        if cells.keys().isdisjoint(("coater", "tank", "colour")):
            require(cells, self._measured, "the line's last coil")
            return State([StandIn(any_coil | dict(cells))])
        require(cells, ("coater", "colour", "width_mm"), "a tank")
        if others := sorted(cells.keys() - {"coater", "tank", "colour", "width_mm"}):
            message = "is about the line's last coil, which takes a row without coater, tank and colour"
            raise InputError(*(Fault(message, name) for name in others))
        coater, number = self._tank(cells)
        coil = any_coil | {"width_mm": cells["width_mm"], coater.name: cells["colour"]}
        return State([StandIn(coil, {"tanks": {coater.name: number}})], f"{coater.name} tank {number}", False)

    def sequel(self, spec: Coil, op: Operation) -> StandIn:
        measures = {r.column: repr(item) for r, item in zip(self.settings.scrap, spec.measures, strict=True)}
        own = {"width_mm": repr(spec.width_mm), "minutes": "0", "laminated": str(spec.laminated)}
        return StandIn(own | measures)

    @property
    def _measured(self) -> list[str]:
        return list(dict.fromkeys(rule.column for rule in self.settings.scrap))

    def _tank(self, cells: Cells) -> tuple[Coater, int]:
        coaters = {coater.name: coater for coater in self.settings.coaters}
        coater = coaters[choice(cells, "coater", coaters)]
        require(cells, ("tank",) if coater.tanks > 1 else (), "a coater with two tanks")
        return coater, count(cells, "tank", 1, 1, coater.tanks)
