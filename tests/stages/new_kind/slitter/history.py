from millwise.stages.common.history import StageHistory
from millwise.stages.common.line_state import StandIn, State, require


class History(StageHistory):
    def state_columns(self, line):
        return {"width_mm": "number"}

    def read_state(self, given):
        require(given.cells, ("width_mm",), "the knives' setting")
        return State([StandIn({**given.cells, "minutes": "0"})])
