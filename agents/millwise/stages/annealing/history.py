"""How an annealing line's reports and state are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.plant.stage import ColumnType
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import Cells, Given, StandIn, State, amount, require

_MODE = ("temperature_c", "speed_m_per_min")
_SIZES = ("width_mm", "thickness_mm")
_ANY_COIL = dict.fromkeys(
    (*_SIZES, *(f"{limit}_{name}" for name in _MODE for limit in ("min", "max"))), "1"
) | {"length_m": "0"}


class History(StageHistory[Settings, Coil]):
    quantities = ("length_m",)

    def minutes(self, spec: Coil, line: str, number: int, details: Mapping[str, Any]) -> float:
        speed: float | None = details.get("speed_m_per_min")
        return spec.length_m / speed if speed else self.settings.least_minutes(spec)

    def detail_columns(self) -> Mapping[str, ColumnType]:
        return dict.fromkeys(_MODE, "number")

    def read_details(self, spec: Coil, cells: Cells, states: Sequence[Cells]) -> Mapping[str, Any]:
        return _mode(cells)

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        return dict.fromkeys((*_SIZES, *_MODE), "number")

    def read_state(self, given: Given) -> State:
        limited = (name for name in (*_SIZES, *_MODE) if getattr(self.settings.tolerance, name) is not None)
        require(given.cells, limited, "the line's last coil")
        sizes = {name: given.cells[name] for name in _SIZES if name in given.cells}
        return State([StandIn(_ANY_COIL | sizes, _mode(given.cells))])


def _mode(cells: Cells) -> dict[str, float]:
    return {name: amount(cells, name, least=0.01, most=1e5) for name in _MODE if name in cells}
