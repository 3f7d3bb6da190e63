"""The hot mill's settings, and what it reads of a slab."""

from collections.abc import Collection
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.stage import Spec, StageSettings

Index = Annotated[int, Field(ge=0, le=1_000_000)]
"""A class on the plant's own scale, or a step between two. The upper limit only catches a wrong column."""


class Slab(Spec):
    """A rule or cost term whose column is empty for either of two neighbours does not apply."""

    width_mm: Size
    """Strip width."""
    thickness_mm: Size
    """Strip thickness after rolling."""
    wear_km: Amount
    """How much the slab wears the work rolls."""
    minutes: Minutes
    """Rolling time."""
    gauge_group: Index | None = None
    """Class of thickness, rising with it."""
    heat_index: Index | None = None
    """Class of reheating."""
    grade_index: Index | None = None
    """Class of hardness."""
    force_t: Amount | None = None
    """Rolling force."""
    tinplate: bool = False
    """Tinplate counts as thin, whatever its thickness."""
    block_type: Name | None = None
    """The body of a block is of one type. A slab without a type goes with any."""
    break_in: bool = False
    """The slab may be used to break in fresh rolls."""
    block: Name | None = None
    """The planner's block. Slabs with the same name stay together, and are only sequenced."""


class RollChange(Model):
    minutes: Minutes = 8
    """Time between two blocks."""
    cost: Amount = 8505
    """Charged for every block, the first too."""


class Scales(Model):
    """A difference between neighbours scores its per cent of these. They are no limits."""

    thickness_mm: Size = 16
    heat_index: Size = 24
    grade_index: Size = 8
    width_mm: Size = 1600
    """Scored squared, and only under the `step` rule."""


class Settings(StageSettings):
    """A hot strip mill, or several side by side."""

    spec_model: ClassVar[type[Spec]] = Slab

    kind: str = "hot_mill"
    roll_change: RollChange = RollChange()
    """The change of work rolls between two blocks."""
    block_wear_km: Size = 130
    """The most that a block may wear the rolls."""
    short_block_km: Amount = 60
    """A block with less wear is reported as short."""
    break_in_slabs: Annotated[int, Field(ge=0, le=50)] = 0
    """How many slabs marked `break_in` begin each block. They never get narrower."""
    max_break_in_step_mm: Amount | None = None
    """How far the first slab of a block's body may differ in width from the last break-in slab."""
    width_rule: Literal["groups", "step"] = "groups"
    """How a block's body narrows: in width groups, or from slab to slab."""
    group_span_mm: Amount = 40
    """Under `groups`: the most that widths differ inside a group."""
    group_wear_km: Size = 40
    """Under `groups`: the most that a group may wear the rolls."""
    max_width_drop_mm: Amount = 200
    """Under `step`: how much narrower a slab may be than the one before."""
    max_width_rise_mm: Amount = 50
    """Under `step`: how much wider a slab may be than the one before."""
    max_gauge_step: Index = 3
    """How far `gauge_group` may move between neighbours in the body."""
    max_thin_gauge_fall: Index = 2
    """How far `gauge_group` may fall if either neighbour is thin."""
    thin_mm: Amount = 1.8
    """A slab of at most this thickness is thin, as is all tinplate."""
    max_heat_step: Index = 4
    """How far `heat_index` may move between neighbours in the body."""
    max_force_step_t: Amount = 2000
    """How far `force_t` may move between neighbours in the body."""
    transition_cost: Amount = 1
    """The price of one point between neighbours."""
    scales: Scales = Scales()
    """What the points between neighbours are measured against."""
    width_class_mm: Size = 100
    """The width of one class of the mill's set-up model. Only the block report reads it."""

    @model_validator(mode="after")
    def _step_needs_break_in(self) -> Self:
        if self.max_break_in_step_mm is not None and not self.break_in_slabs:
            raise ValueError("max_break_in_step_mm needs break_in_slabs")
        return self

    @property
    def forbids_sequences(self) -> bool:
        return super().forbids_sequences or self.max_break_in_step_mm is not None

    @property
    def has_campaigns(self) -> bool:
        return True

    def fitting(self, spec: Slab) -> dict[str, float]:
        return {line.name: spec.minutes for line in self.lines if line.takes(spec.width_mm)}

    def least_minutes(self, spec: Slab) -> float:
        return spec.minutes

    def refusal(self, spec: Slab, usable: Collection[str]) -> str | None:
        if spec.wear_km > self.block_wear_km:
            return f"wears the rolls {spec.wear_km:g} km; a block may wear {self.block_wear_km:g} km"
        needs_group = self.width_rule == "groups" and not (spec.break_in and self.break_in_slabs)
        if needs_group and spec.wear_km > self.group_wear_km:
            return f"wears the rolls {spec.wear_km:g} km; a width group may wear {self.group_wear_km:g} km"
        return super().refusal(spec, usable)
