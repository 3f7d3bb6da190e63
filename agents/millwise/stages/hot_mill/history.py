"""How a hot mill's reports and state are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.schedule import Operation
from millwise.plant.stage import ColumnType
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import Cells, Given, StandIn, State, amount, count, require
from millwise.stages.hot_mill.model import Settings, Slab

Block = Sequence[tuple[Operation, Slab]]
_OF_THE_LAST_SLAB: Mapping[str, ColumnType] = {
    "width_mm": "number",
    "thickness_mm": "number",
    "gauge_group": "number",
    "heat_index": "number",
    "grade_index": "number",
    "force_t": "number",
    "tinplate": "flag",
    "block_type": "text",
}


class History(StageHistory[Settings, Slab]):
    quantities = ("minutes", "wear_km")
    book_names = ("block_type", "planner_block")

    @property
    def change_min(self) -> float:
        return self.settings.roll_change.minutes

    def must_change(self, campaign: Block, spec: Slab, stood_min: float, op: Operation) -> bool:
        """A mill also waits inside a block, so it takes a slab that the worn rolls could not have rolled."""
        settings = self.settings
        body = [slab for _, slab in campaign[settings.break_in_slabs :]]
        if not body:
            return False
        rise_mm = settings.group_span_mm if settings.width_rule == "groups" else settings.max_width_rise_mm
        # Mills widen at the start of a block, whether or not the plant file says so.
        is_widening = body[0].width_mm < body[-1].width_mm == max(slab.width_mm for slab in body)
        body_type = next((slab.block_type for slab in reversed(body) if slab.block_type), spec.block_type)
        return (
            (spec.width_mm > body[-1].width_mm + rise_mm and not is_widening)
            or self._jumps(body[-1], spec)
            or spec.block_type not in (None, body_type)
            or (spec.block != body[-1].block and not spec.break_in)
        )

    def _jumps(self, before: Slab, slab: Slab) -> bool:
        settings = self.settings
        steps = (
            (before.gauge_group, slab.gauge_group, settings.max_gauge_step),
            (before.heat_index, slab.heat_index, settings.max_heat_step),
            (before.force_t, slab.force_t, settings.max_force_step_t),
        )
        return any(a is not None and b is not None and abs(b - a) > most for a, b, most in steps)

    def is_spent(self, campaign: Block) -> bool:
        return sum(slab.wear_km for _, slab in campaign) > self.settings.block_wear_km + 1e-6

    def detail_columns(self) -> Mapping[str, ColumnType]:
        return {"group": "number"} if self.settings.width_rule == "groups" else {}

    def read_details(self, spec: Slab, cells: Cells, states: Sequence[Cells]) -> Mapping[str, Any]:
        return {"group": count(cells, "group", 0, 0, 10_000)} if "group" in cells else {}

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        own: dict[str, ColumnType] = {"wear_km": "number", "slabs": "number", "planner_block": "text"}
        if self.settings.width_rule == "step":
            own["first_width_mm"] = "number"
        return {**_OF_THE_LAST_SLAB, **own}

    def read_state(self, given: Given) -> State:
        """The stand-ins name no width group, so the next slab begins a new one and is no wider."""
        cells, lead = given.cells, self.settings.break_in_slabs
        require(cells, ("wear_km", "width_mm", "thickness_mm"), "the open block")
        slab = {name: text for name, text in cells.items() if name in _OF_THE_LAST_SLAB}
        slab |= {"minutes": "0", "wear_km": "0", "block": cells.get("planner_block", "")}
        rolled = count(cells, "slabs", lead + 1, 1, 100_000)
        slabs = [slab | {"break_in": "yes"}] * min(rolled, lead)
        if rolled > lead:
            if "first_width_mm" in cells:
                amount(cells, "first_width_mm", least=amount(cells, "width_mm"))
                slabs.append(slab | {"width_mm": cells["first_width_mm"]})
            slabs.append(slab)
        slabs[-1] = slabs[-1] | {"wear_km": cells["wear_km"]}
        return State([StandIn(row) for row in slabs])
