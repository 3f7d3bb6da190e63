"""How a caster's reports and state are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.schedule import Operation
from millwise.plant.stage import ColumnType
from millwise.stages.caster.model import TOLERANCE, Settings, Slab
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import (
    Cells,
    Given,
    StandIn,
    State,
    amount,
    cells_of,
    count,
    flag,
    require,
)

Cast = Sequence[tuple[Operation, Slab]]


class History(StageHistory[Settings, Slab]):
    quantities = ("minutes", "weight_t")
    book_names = ("family",)

    def minutes(self, spec: Slab, line: str, number: int, details: Mapping[str, Any]) -> float:
        caster = next(caster for caster in self.settings.lines if caster.name == line)
        return self.settings.minutes_on(caster, spec) or self.settings.least_minutes(spec)

    @property
    def change_min(self) -> float | None:
        return self.settings.turnaround.minutes if self.settings.turnaround else None

    def must_change(self, campaign: Cast, spec: Slab, stood_min: float, op: Operation) -> bool:
        """A strand never waits, so only a changeover can explain a stand."""
        last, limit_mm = campaign[-1][1], self.settings.max_width_step_mm
        change = self.settings.between(last, spec)
        step_mm = abs((spec.width_mm or 0.0) - (last.width_mm or 0.0))
        too_wide_a_step = limit_mm is not None and step_mm > limit_mm + TOLERANCE
        return stood_min > change.minutes or change.forbidden or too_wide_a_step or spec.cast != last.cast

    def is_spent(self, campaign: Cast) -> bool:
        limit_t = self.settings.cast_limit_t
        return limit_t is not None and sum(slab.weight_t or 0.0 for _, slab in campaign) > limit_t + TOLERANCE

    def detail_columns(self) -> Mapping[str, ColumnType]:
        return {"heat": "number"} if self.settings.heat else {}

    def read_details(self, spec: Slab, cells: Cells, states: Sequence[Cells]) -> Mapping[str, Any]:
        return {"heat": count(cells, "heat", 0, 0, 10**9)} if "heat" in cells else {}

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        if self.settings.turnaround is None:
            return {"family": "text"}
        cast: dict[str, ColumnType] = {name: "text"} if (name := self.settings.cast_column) else {}
        return {"family": "text", "width_mm": "number", "weight_t": "number", "running": "flag", **cast}

    def read_state(self, given: Given) -> State:
        cells = {name: text for name, text in given.cells.items() if name != "running"}
        running = flag(given.cells, "running")
        if running is None and self.settings.turnaround:
            running = not given.has_ended
        if given.has_orders and given.cells.keys() == {"running"} and given.busy_min is None:
            return State([], running=running)
        if running is not False:
            needed = (column.name for column in self.settings.columns() if column.required)
            require(cells, (name for name in needed if name != "minutes"), "what the line is running")
        if not amount(cells, "weight_t"):
            cells.pop("weight_t", None)
        return State([StandIn(cells | {"minutes": "0"})], running=running)

    def sequel(self, spec: Slab, op: Operation) -> StandIn:
        cast = {name: spec.cast} if (name := self.settings.cast_column) and spec.cast else {}
        return StandIn(cells_of(spec, "family", "width_mm") | cast | {"minutes": "0"})

    @property
    def restart(self) -> tuple[str, float] | None:
        return ("turnaround", self.settings.turnaround.minutes) if self.settings.turnaround else None
