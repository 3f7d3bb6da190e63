"""What the floor knows of each kind of stage. It takes durations from the orders, and not from a plan."""

from typing import Any

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Operation
from millwise.plant.stage import StageSettings
from millwise.stages.annealing.model import Settings as Annealing
from millwise.stages.caster.model import Settings as Caster
from millwise.stages.cold_mill.model import Settings as ColdMill
from millwise.stages.heat_treatment.model import Settings as HeatTreatment


def has_work(settings: StageSettings, spec: Any) -> bool:
    """Work that no line can do counts, and is never done."""
    return bool(settings.refusal(spec, settings.fitting(spec)) or settings.least_minutes(spec))


def nominal_min(settings: StageSettings, spec: Any, op: Operation) -> float:
    if isinstance(settings, ColdMill):
        return settings.steps(spec)[op.number].minutes
    if isinstance(settings, Annealing) and (speed := op.details.get("speed_m_per_min")):
        return float(spec.length_m / speed)
    return settings.fitting(spec)[op.line]


def lag_after_min(settings: StageSettings, spec: Any, number: int) -> float:
    """From the end of this operation to the order's next: cooling, or the way to the next stage."""
    if number + 1 == settings.operation_count(spec):
        return settings.transfer_min
    return settings.steps(spec)[number].cooling_min if isinstance(settings, ColdMill) else 0.0


def is_furnace(settings: StageSettings, line: str) -> bool:
    """Whether a campaign on it is one load, which starts and ends together."""
    return all(other.name != line for other in settings.lines)


def is_walking(settings: StageSettings) -> bool:
    """Whether the next order enters while the one before is still on its way through."""
    return isinstance(settings, HeatTreatment)


def line_free_at(settings: StageSettings, spec: Any, op: Operation, calendar: Calendar) -> float:
    if not isinstance(settings, HeatTreatment):
        return op.end
    return min(op.end, calendar.finish(op.start, spec.pieces * settings.courses[spec.recipe].cycle_min))


def turnaround_min(settings: StageSettings) -> float | None:
    """`None` unless the stage runs in casts, which end when the strand has to wait."""
    return settings.turnaround.minutes if isinstance(settings, Caster) and settings.turnaround else None
