"""The settings of a quench-and-temper line, its order columns, and the time and gas of its recipes."""

from collections import Counter
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import cached_property
from itertools import accumulate, permutations
from typing import Annotated, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.stage import Spec, StageSettings
from millwise.plant.timeline import HORIZON_MIN

_LONGEST_MIN = HORIZON_MIN / 20
Rate = Annotated[float, Field(ge=0.01, le=1e9)]
Celsius = Annotated[float, Field(ge=-273, le=5000)]


class Machine(Model):
    name: Name
    """A furnace, quench or cooling bed."""
    capacity: Size
    """The pieces that it holds. A piece dwells in it for this many cycles."""
    heat_c_per_h: Rate | None = None
    """How fast it heats up when empty."""
    cool_c_per_h: Rate | None = None
    """How fast it cools down when empty."""


class Recipe(Model):
    name: Name
    """What an order's `recipe` column says."""
    cycle_s: Size
    """The time from one piece's entry to the next one's."""
    temperatures_c: tuple[Celsius, ...] | None = None
    """One for each machine. Not needed if all its changeovers are measured."""
    gas_nm3_per_h: tuple[Amount, ...]
    """One for each machine."""


class MeasuredChangeover(Model):
    from_recipe: Name = Field(alias="from")
    """The recipe before."""
    to_recipe: Name = Field(alias="to")
    """The recipe after."""
    minutes: Minutes
    """From the end of charging to the next order's entry."""
    gas_nm3: Amount
    """What the empty machines burn meanwhile."""


class Changeover(NamedTuple):
    gap_min: float
    gas_nm3: float


class Course(NamedTuple):
    """What a recipe takes: time and gas for each piece, and once for the last piece's walk down the line."""

    cycle_min: float
    dwell_min: float
    gas_nm3_per_piece: float
    dwell_gas_nm3: float


class Lot(Spec):
    recipe: Name
    """One of the stage's recipes."""
    pieces: Annotated[int, Field(ge=0, le=10_000_000)]
    """How many pieces are charged."""


class Settings(StageSettings):
    spec_model: ClassVar[type[Spec]] = Lot
    tables: ClassVar[Mapping[str, type[Model]]] = {"changeovers": MeasuredChangeover}

    advised: ClassVar[Mapping[str, object]] = {"shared_dwell_gas": True}

    kind: str = "heat_treatment"
    machines: Annotated[tuple[Machine, ...], Field(min_length=1, max_length=64)]
    """What a piece walks through, in order. Every line has these."""
    recipes: Annotated[tuple[Recipe, ...], Field(min_length=1, max_length=500)]
    """The ways in which the line can be run."""
    changeovers: tuple[MeasuredChangeover, ...] = ()
    """Measured gaps and gas, as `from,to,minutes,gas_nm3`. A row replaces both formulas for its pair."""
    gas_price: Amount = 1
    """The price of one Nm³."""
    holding_gas_nm3_per_h: Amount = 0
    """What a line burns while it waits, between two orders, for longer than their gap."""
    shared_dwell_gas: bool = False
    """Neighbours of one recipe are in the furnace together, so the dwell that they share burns gas once."""

    @model_validator(mode="after")
    def _recipes_fit_the_machines(self) -> Self:
        for name, count in Counter(recipe.name for recipe in self.recipes).items():
            if count > 1:
                raise ValueError(f"two recipes are called {name}")
        for recipe in self.recipes:
            for field in ("temperatures_c", "gas_nm3_per_h"):
                values = getattr(recipe, field)
                if values is not None and len(values) != len(self.machines):
                    raise ValueError(
                        f"recipe {recipe.name} has {len(values)} {field} for {len(self.machines)} machines"
                    )
        return self

    @model_validator(mode="after")
    def _measured_pairs_are_known(self) -> Self:
        pairs = Counter((row.from_recipe, row.to_recipe) for row in self.changeovers)
        for (before, after), count in pairs.items():
            for name in (before, after):
                if name not in self.courses:
                    raise ValueError(f"changeovers: {self._no_such_recipe(name)}")
            if count > 1:
                raise ValueError(f"changeovers: {before} to {after} is listed twice")
        return self

    @model_validator(mode="after")
    def _other_pairs_can_be_worked_out(self) -> Self:
        for before, after in permutations(self.recipes, 2):
            if (before.name, after.name) not in self._measured and (lack := self._lacking(before, after)):
                raise ValueError(f"the changeover from {before.name} to {after.name} is not measured, {lack}")
        return self

    def _lacking(self, before: Recipe, after: Recipe) -> str | None:
        if before.temperatures_c is None or after.temperatures_c is None:
            return "so both recipes need temperatures_c"
        for machine, old, new in zip(self.machines, before.temperatures_c, after.temperatures_c, strict=True):
            rate = "heat_c_per_h" if new > old else "cool_c_per_h"
            if new != old and getattr(machine, rate) is None:
                return f"so machine {machine.name} needs {rate}"
        return None

    def _no_such_recipe(self, name: str) -> str:
        nearest = "".join(f"; did you mean {word}?" for word in get_close_matches(name, self.courses, 1))
        return f"{self.kind} has no recipe called {name}{nearest}"

    def _dwells_min(self, recipe: Recipe) -> list[float]:
        return [recipe.cycle_s * machine.capacity / 60 for machine in self.machines]

    @cached_property
    def burning(self) -> Mapping[str, tuple[tuple[float, float], ...]]:
        """By recipe name: each machine's dwell in minutes, and its gas for each minute."""
        return {
            recipe.name: tuple(
                zip(self._dwells_min(recipe), (f / 60 for f in recipe.gas_nm3_per_h), strict=True)
            )
            for recipe in self.recipes
        }

    @cached_property
    def _measured(self) -> Mapping[tuple[str, str], Changeover]:
        return {(r.from_recipe, r.to_recipe): Changeover(r.minutes, r.gas_nm3) for r in self.changeovers}

    @cached_property
    def courses(self) -> Mapping[str, Course]:
        """By recipe name."""
        courses = {}
        for recipe in self.recipes:
            cycle_min, dwells, flows = recipe.cycle_s / 60, self._dwells_min(recipe), recipe.gas_nm3_per_h
            dwell_gas = sum(dwell * flow for dwell, flow in zip(dwells, flows, strict=True)) / 60
            courses[recipe.name] = Course(cycle_min, sum(dwells), cycle_min * sum(flows) / 60, dwell_gas)
        return courses

    @cached_property
    def between(self) -> Mapping[tuple[str, str], Changeover]:
        """The changeover for every pair of recipe names."""
        return {
            (a.name, b.name): self._measured.get((a.name, b.name)) or self._worked_out(a, b)
            for a in self.recipes
            for b in self.recipes
        }

    def _worked_out(self, before: Recipe, after: Recipe) -> Changeover:
        """Each machine must be empty, and at its new temperature, when the first new piece reaches it."""
        if (before.cycle_s, before.temperatures_c) == (after.cycle_s, after.temperatures_c):
            return Changeover(0.0, 0.0)
        emptied, reached = accumulate(self._dwells_min(before)), accumulate([0.0, *self._dwells_min(after)])
        empty_min = [arrival - departure for departure, arrival in zip(emptied, reached, strict=False)]
        temperatures = zip(before.temperatures_c or (), after.temperatures_c or (), strict=True)
        rises = [new - old for old, new in temperatures]
        gap = 0.0
        for machine, rise, empty in zip(self.machines, rises, empty_min, strict=True):
            rate = machine.heat_c_per_h if rise > 0 else machine.cool_c_per_h
            gap = max(gap, (60 * abs(rise) / rate if rate else 0.0) - empty)
        burning = zip(rises, empty_min, after.gas_nm3_per_h, strict=True)
        return Changeover(gap, sum((gap + empty) / 60 * flow for rise, empty, flow in burning if rise >= 0))

    def minutes(self, spec: Lot) -> float:
        """From the first piece's entry to the last piece's exit."""
        course = self.courses[spec.recipe]
        return spec.pieces * course.cycle_min + course.dwell_min if spec.pieces else 0.0

    def fitting(self, spec: Lot) -> dict[str, float]:
        if spec.recipe not in self.courses or (minutes := self.minutes(spec)) > _LONGEST_MIN:
            return {}
        return {line.name: minutes for line in self.lines if line.takes(spec.width_mm)}

    def least_minutes(self, spec: Lot) -> float:
        """An unknown recipe counts as work, so that its order is refused rather than passed through."""
        return self.minutes(spec) if spec.recipe in self.courses else float(spec.pieces)

    def refusal(self, spec: Lot, usable: Collection[str]) -> str | None:
        if spec.recipe not in self.courses:
            return self._no_such_recipe(spec.recipe)
        if self.minutes(spec) > _LONGEST_MIN:
            return f"{spec.pieces} pieces of {spec.recipe} would take more than a year"
        return super().refusal(spec, usable)
