"""The cold mill's settings, its order columns, and the steps that they give a coil."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from millwise.plant.accepts import Accepted
from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.stage import CELLS, DERIVED, Line, Spec, StageSettings

StepKind = Literal["rough", "finish", "anneal"]
Hours = Annotated[float, Field(ge=0, le=8760)]
FurnaceHours = Annotated[Hours, Field(ge=0.01)]
_CYCLE = f"{DERIVED}cycle"


def _split(cell: object) -> object:
    if isinstance(cell, str):
        return [part.strip() for part in cell.split("|") if part.strip()]
    return [cell] if isinstance(cell, int | float) else cell


Passes = Annotated[
    tuple[Annotated[Minutes, Field(ge=0.01)], ...], Field(max_length=30), BeforeValidator(_split)
]


class AnnealCycle(Model):
    """How some coils are annealed. What it leaves out is as for all others."""

    when: Annotated[dict[Name, Accepted], Field(min_length=1)]
    """By column of the order book: the cells for which it holds. An empty cell is not among them."""
    anneal_h: FurnaceHours | None = None
    """The time in the furnace between two finish passes."""
    anneal_cooling_h: Hours | None = None
    """The cooling after that."""
    final_anneal_h: FurnaceHours | None = None
    """With this, the coil is also annealed after its last pass, and leaves the stage from the furnace."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if (self.anneal_h, self.anneal_cooling_h, self.final_anneal_h) == (None, None, None):
            raise ValueError("give anneal_h, anneal_cooling_h or final_anneal_h")
        return self


class Coil(Spec):
    width_mm: Size
    """Strip width."""
    weight_t: Size
    """What the coil adds to a furnace load."""
    alloy: Name
    """A furnace load holds one alloy, unless `load_columns` says otherwise."""
    rough_min: Passes = ()
    """The minutes of each rough pass, as 40|48|55."""
    finish_min: Passes = ()
    """The minutes of each finish pass. Between two of them the coil is annealed."""
    hardness: Amount | None = None
    """The alloy's hardness, on any one scale. Read for `softer_after_harder_cost`."""
    thickness_mm: Size | None = None
    """The finished gauge. Read for `thinner_after_thicker_cost`."""
    cycle: AnnealCycle | None = Field(None, validation_alias=_CYCLE)


class Furnace(Line):
    capacity_t: Size
    """The most that one load weighs."""

    def holds(self, coil: Coil) -> bool:
        return self.takes(coil.width_mm) and coil.weight_t <= self.capacity_t


class Step(NamedTuple):
    """One pass or anneal of a coil."""

    kind: StepKind
    minutes: float
    cooling_min: float
    """The least time between its end and the coil's next step."""


class Settings(StageSettings):
    spec_model: ClassVar[type[Spec]] = Coil

    kind: str = "cold_mill"
    furnaces: Annotated[tuple[Furnace, ...], Field(max_length=64)] = ()
    """The batch annealing furnaces. Without any, a coil can have one finish pass at most."""
    rough_passes_before_cooling: Annotated[int, Field(ge=1, le=1000)] = 2
    """After every so many rough passes the coil cools, if another rough pass follows."""
    rough_cooling_h: Hours = 24
    """How long it cools between rough passes."""
    anneal_h: FurnaceHours = 18
    """How long a load stays in its furnace."""
    anneal_cooling_h: Hours = 12
    """How long a coil cools outside the furnace before its next pass."""
    anneal_cycles: Annotated[tuple[AnnealCycle, ...], Field(max_length=200)] = ()
    """Other times in the furnace, and final anneals. A coil has the first cycle that holds for it."""
    load_columns: tuple[Name, ...] | None = None
    """The columns in which the coils of a load must be alike, besides their hours. Left out: `alloy`."""
    roll_change_min: Minutes = 30
    """The time to mount another roll set, new or used."""
    rough_roll_life_h: Size = 80
    """The hours of rolling that a rough roll set lasts."""
    finish_roll_life_h: Size = 40
    """The hours of rolling that a finish roll set lasts."""
    max_same_width: Annotated[int, Field(ge=1, le=10**6)] = 6
    """The most passes of one width in a finish roll set's life."""
    roll_set_cost: Amount = 0
    """For every roll set."""
    anneal_load_cost: Amount = 0
    """For every furnace load."""
    softer_after_harder_cost: Amount = 0
    """For each pass on a finish set whose `hardness` is lower than that of the pass before it."""
    thinner_after_thicker_cost: Amount = 0
    """For each pass on a finish set whose `thickness_mm` is lower than that of the pass before it."""

    @property
    def equipment(self) -> tuple[Line, ...]:
        return (*self.lines, *self.furnaces)

    @property
    def named_columns(self) -> list[tuple[str, str, bool]]:
        cycles = [
            (column, f"anneal_cycles.{n}.when.{column}", cells.is_range)
            for n, cycle in enumerate(self.anneal_cycles)
            for column, cells in cycle.when.items()
        ]
        loads = [(column, f"load_columns.{n}", False) for n, column in enumerate(self.load_columns or ())]
        return [*super().named_columns, *cycles, *loads]

    def spec_of(self, columns: Mapping[str, Any]) -> Coil:
        for cycle in self.anneal_cycles:
            cells = columns[CELLS]
            if all(name in cells and rule.holds(str(cells[name])) for name, rule in cycle.when.items()):
                return Coil.model_validate({**columns, _CYCLE: cycle})
        return Coil.model_validate(columns)

    def load_cells(self, coil: Coil) -> tuple[object, ...]:
        """What it must have in common with the other coils of a load."""
        return (coil.alloy,) if self.load_columns is None else tuple(map(coil.cells.get, self.load_columns))

    def roll_life_min(self, kind: str) -> float:
        return 60 * (self.rough_roll_life_h if kind == "rough" else self.finish_roll_life_h)

    def steps(self, coil: Coil) -> tuple[Step, ...]:
        """The coil's operations, in turn."""
        anneal_h, cooling_h, final_h = self.anneal_h, self.anneal_cooling_h, None
        if cycle := coil.cycle:
            anneal_h, final_h = cycle.anneal_h or anneal_h, cycle.final_anneal_h
            cooling_h = cooling_h if cycle.anneal_cooling_h is None else cycle.anneal_cooling_h
        return _steps(
            coil.rough_min,
            coil.finish_min,
            self.rough_passes_before_cooling,
            self.rough_cooling_h,
            anneal_h,
            cooling_h,
            final_h,
        )

    def _longest_anneal_min(self, coil: Coil) -> float:
        return max((step.minutes for step in self.steps(coil) if step.kind == "anneal"), default=0.0)

    @property
    def has_campaigns(self) -> bool:
        return True

    def fitting(self, spec: Coil) -> dict[str, float]:
        longest = max((*spec.rough_min, *spec.finish_min), default=0.0)
        found = {line.name: longest for line in self.lines if line.takes(spec.width_mm)}
        if anneal_min := self._longest_anneal_min(spec):
            found |= {furnace.name: anneal_min for furnace in self.furnaces if furnace.holds(spec)}
        return found

    def least_minutes(self, spec: Coil) -> float:
        return sum(step.minutes + step.cooling_min for step in self.steps(spec))

    def operation_count(self, spec: Coil) -> int:
        return len(self.steps(spec))

    def refusal(self, spec: Coil, usable: Collection[str]) -> str | None:
        if not spec.rough_min and not spec.finish_min:
            return None
        return super().refusal(spec, usable) or self._outlasts_rolls(spec) or self._no_furnace(spec, usable)

    def _outlasts_rolls(self, coil: Coil) -> str | None:
        for kind, passes in (("rough", coil.rough_min), ("finish", coil.finish_min)):
            if (longest := max(passes, default=0.0)) > (life := self.roll_life_min(kind)):
                return f"a {kind} pass of {longest:g} min; a {kind} roll set lasts {life:g} min"
        return None

    def _no_furnace(self, coil: Coil, usable: Collection[str]) -> str | None:
        if not self._longest_anneal_min(coil) or any(furnace.name in usable for furnace in self.furnaces):
            return None
        if not self.furnaces:
            when = "between its finish passes" if len(coil.finish_min) > 1 else "after its last pass"
            return f"it is annealed {when}, and {self.kind} has no furnace"
        if coil.weight_t > (largest := max(furnace.capacity_t for furnace in self.furnaces)):
            return f"{coil.weight_t:g} t; the largest furnace of {self.kind} holds {largest:g} t"
        if not any(furnace.holds(coil) for furnace in self.furnaces):
            return f"no furnace of {self.kind} takes {coil.weight_t:g} t at {coil.width_mm:g} mm"
        return f"no furnace of {self.kind} that takes it is ever open for long enough"


@lru_cache(maxsize=16384)
def _steps(
    rough_min: tuple[float, ...],
    finish_min: tuple[float, ...],
    passes_before_cooling: int,
    rough_cooling_h: float,
    anneal_h: float,
    anneal_cooling_h: float,
    final_anneal_h: float | None,
) -> tuple[Step, ...]:
    steps = []
    for count, minutes in enumerate(rough_min, 1):
        cools = count % passes_before_cooling == 0 and count < len(rough_min)
        steps.append(Step("rough", minutes, 60.0 * rough_cooling_h if cools else 0.0))
    for number, minutes in enumerate(finish_min):
        if number:
            steps.append(Step("anneal", 60.0 * anneal_h, 60.0 * anneal_cooling_h))
        steps.append(Step("finish", minutes, 0.0))
    if steps and final_anneal_h:
        steps.append(Step("anneal", 60.0 * final_anneal_h, 0.0))
    return tuple(steps)
