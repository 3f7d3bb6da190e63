"""Kinds whose orders give their own time: `minutes`, or `<line>.minutes` for one line."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from pydantic import Field, TypeAdapter, ValidationError

from millwise.plant.base import Minutes
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.stage import DERIVED, Spec, StageSettings

_LINE_MINUTES = f"{DERIVED}line_minutes"
_MINUTES: TypeAdapter[float] = TypeAdapter(Minutes)


class TimedSpec(Spec):
    """A kind adds the field `minutes`. Where the lines differ, that holds the least of their times."""

    line_minutes: Mapping[str, float] | None = Field(None, validation_alias=_LINE_MINUTES)
    """With any `<line>.minutes`: its time on each line that has one, from whichever column."""


class TimedSettings(StageSettings):
    @cached_property
    def line_columns(self) -> Mapping[str, str]:
        return {f"{line.name}.minutes": line.name for line in self.lines}

    def spec_of(self, columns: Mapping[str, Any]) -> Any:
        return self.spec_model.model_validate(self.with_line_minutes(columns))

    def with_line_minutes(self, columns: Mapping[str, str]) -> Mapping[str, Any]:
        """The columns as `spec_model` reads them. Raises `InputError`."""
        if not any(map(columns.get, self.line_columns)):
            return columns
        given = _read_minutes(columns, ("minutes", *self.line_columns))
        sources = {line: name if name in given else "minutes" for name, line in self.line_columns.items()}
        times = {line: given[name] for line, name in sources.items() if name in given}
        times = self.times_without_minutes(columns) | times
        if any(times.values()) and (idle := [line for line, minutes in times.items() if not minutes]):
            message = f"0 would mean no work at this stage; for no time on {idle[0]}, leave the cell empty"
            raise InputError(Fault(message, sources[idle[0]]))
        return {**columns, "minutes": min(times.values()), _LINE_MINUTES: times}

    def times_without_minutes(self, columns: Mapping[str, str]) -> dict[str, float]:
        """By line, the times that follow from other columns."""
        return {}

    def minutes_on(self, line: Any, spec: Any) -> float | None:
        """How long the order takes on the line; `None` if it has no time there."""
        minutes: float | None = spec.line_minutes.get(line.name) if spec.line_minutes else spec.minutes
        return minutes

    def fitting(self, spec: Any) -> dict[str, float]:
        return {
            line.name: minutes
            for line in self.lines
            if line.takes(spec.width_mm) and (minutes := self.minutes_on(line, spec)) is not None
        }

    def least_minutes(self, spec: Any) -> float:
        least: float = spec.minutes
        return min(self.fitting(spec).values(), default=least) if spec.line_minutes else least

    def refusal(self, spec: Any, usable: Collection[str]) -> str | None:
        if spec.line_minutes and not self.fitting(spec):
            return f"{spec.width_mm:g} mm wide; no line of {self.kind} for which it gives minutes takes that"
        return super().refusal(spec, usable)


def _read_minutes(columns: Mapping[str, str], names: Collection[str]) -> dict[str, float]:
    found, faults = {}, []
    for name in filter(columns.get, names):
        try:
            found[name] = _MINUTES.validate_python(columns[name])
        except ValidationError as error:
            faults += faults_of(error, [name])
    if faults:
        raise InputError(*faults)
    return found
