"""The checker of the annealing lines: modes, durations and stringers."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from millwise.plant.plan import Report
from millwise.plant.schedule import Operation
from millwise.stages.annealing.model import NOISE, Coil, Settings
from millwise.stages.common.checks import Violation, Work

Annealing = Work[Settings, Coil]


def violations(work: Annealing) -> Iterator[Violation]:
    for operations in work.schedule.by_line.values():
        for op in operations:
            yield from temperature_is_allowed(work, op)
            yield from speed_is_allowed(work, op)
            yield from takes_length_over_speed(work, op)
        for before, op in pairwise(operations):
            yield from stringer_parts_misfits(work, before, op)


def report(work: Annealing) -> Report:
    """A stringer is charged for each pair of misfits. One that a replan made needless is not."""
    lines = work.schedule.by_line.values()
    stringers = sum(_misfits(work, *pair) for operations in lines for pair in pairwise(operations))
    return Report(stringers * work.settings.stringer.cost, {"stringers": stringers})


def temperature_is_allowed(work: Annealing, op: Operation) -> Iterable[Violation]:
    coil, step = work.specs[op.order], work.settings.temperature_step_c
    return _on_grid(op, "temperature_c", coil.min_temperature_c, coil.max_temperature_c, step)


def speed_is_allowed(work: Annealing, op: Operation) -> Iterable[Violation]:
    coil, step = work.specs[op.order], work.settings.speed_step_m_per_min
    return _on_grid(
        op, "speed_m_per_min", max(coil.min_speed_m_per_min, step), coil.max_speed_m_per_min, step
    )


def takes_length_over_speed(work: Annealing, op: Operation) -> Iterable[Violation]:
    speed = _chosen(op, "speed_m_per_min")
    return work.lasts(op, work.specs[op.order].length_m / speed) if speed else ()


def stringer_parts_misfits(work: Annealing, before: Operation, op: Operation) -> Iterable[Violation]:
    """Idling is no substitute for the stringer. Coils that fit must merely not overlap."""
    minutes = work.settings.stringer.minutes if _misfits(work, before, op) else 0.0
    return work.set_up("stringer", before.end, op, minutes)


def _on_grid(op: Operation, name: str, lowest: float, highest: float, step: float) -> Iterable[Violation]:
    chosen = _chosen(op, name)
    if chosen is None:
        return (Violation("mode", op, f"has no {name}"),)
    if not lowest - 2 * NOISE <= chosen <= highest + 2 * NOISE:
        return (Violation("mode", op, f"{name} is {chosen:g}, outside {lowest:g} to {highest:g}"),)
    if abs(chosen - round(chosen / step) * step) > NOISE:
        return (Violation("mode", op, f"{name} is {chosen:g}, not a multiple of {step:g}"),)
    return ()


def _misfits(work: Annealing, before: Operation, op: Operation) -> bool:
    tolerance, first, second = work.settings.tolerance, work.specs[before.order], work.specs[op.order]
    return (
        _apart(first.width_mm, second.width_mm, tolerance.width_mm)
        or _apart(first.thickness_mm, second.thickness_mm, tolerance.thickness_mm)
        or _apart(_chosen(before, "temperature_c"), _chosen(op, "temperature_c"), tolerance.temperature_c)
        or _apart(
            _chosen(before, "speed_m_per_min"), _chosen(op, "speed_m_per_min"), tolerance.speed_m_per_min
        )
    )


def _apart(first: float | None, second: float | None, limit: float | None) -> bool:
    """A coil that the MES reported without a mode is taken to fit its neighbours' modes."""
    return (
        first is not None and second is not None and limit is not None and abs(first - second) > limit + NOISE
    )


def _chosen(op: Operation, name: str) -> float | None:
    value = op.details.get(name)
    return value if isinstance(value, (int, float)) else None
