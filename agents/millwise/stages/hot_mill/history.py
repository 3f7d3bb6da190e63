"""How a hot mill's reports are read."""

from collections.abc import Sequence

from millwise.plant.schedule import Operation
from millwise.stages.history import StageHistory
from millwise.stages.hot_mill.model import Settings, Slab

Block = Sequence[tuple[Operation, Slab]]


class History(StageHistory[Settings, Slab]):
    quantities = ("minutes", "wear_km")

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
            or spec.block_type not in (None, body_type)
            or (spec.block != body[-1].block and not spec.break_in)
        )

    def is_spent(self, campaign: Block) -> bool:
        return sum(slab.wear_km for _, slab in campaign) > self.settings.block_wear_km + 1e-6
