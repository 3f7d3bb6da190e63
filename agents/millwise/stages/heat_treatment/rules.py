"""The rules of a quench-and-temper line, and the gas that a schedule burns."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from millwise.plant.plan import Report, shown_id
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS
from millwise.stages.common.checks import Violation, Work
from millwise.stages.heat_treatment.model import Lot, Settings

QuenchWork = Work[Settings, Lot]


class Entry(NamedTuple):
    """An order's entry into a line, behind another order."""

    before: Operation
    op: Operation
    charged: float
    """When the last piece of `before` went in."""
    gap_min: float
    gas_nm3: float
    allowed: float
    """The earliest entry: the gap after `charged`, and any time that the pieces ahead stood still since."""


def violations(work: QuenchWork) -> Iterator[Violation]:
    for op in work.schedule.operations:
        yield from runs_its_recipe(work, op)
    for entry in _entries(work):
        if entry.op.start < entry.allowed - EPS:
            yield enters_too_soon(entry)
        elif entry.gap_min:
            yield from changeover_is_shown(work, entry)


def runs_its_recipe(work: QuenchWork, op: Operation) -> Iterable[Violation]:
    """An order lasts for its charging and for the last piece's dwell in every machine."""
    spec = work.specs[op.order]
    if spec.recipe not in work.settings.courses:
        return (Violation("recipe", op, f"the line has no recipe called {spec.recipe}"),)
    return work.lasts(op, work.settings.minutes(spec))


def enters_too_soon(entry: Entry) -> Violation:
    """The next order enters only when charging has ended and the gap between the recipes has passed."""
    early_min, before = entry.allowed - entry.op.start, shown_id(entry.before.order)
    if entry.op.start < entry.charged - EPS or not entry.gap_min:
        return Violation("charging", entry.op, f"enters {early_min:.2f} min before {before} makes room")
    message = f"enters {early_min:.2f} min before the gap of {entry.gap_min:.2f} min after {before} ends"
    return Violation("gap", entry.op, message)


def changeover_is_shown(work: QuenchWork, entry: Entry) -> Iterable[Violation]:
    """The plan shows what is left of the gap. A gap that has passed needs no activity."""
    left_min = min(entry.gap_min, entry.charged + entry.gap_min - work.now)
    if left_min <= 2 * EPS:
        return ()
    return work.set_up("changeover", entry.before.start, entry.op, left_min)


def report(work: QuenchWork) -> Report:
    settings, gas_nm3, changeovers = work.settings, 0.0, 0
    for op in work.schedule.operations:
        spec = work.specs[op.order]
        if course := settings.courses.get(spec.recipe):
            gas_nm3 += spec.pieces * course.gas_nm3_per_piece + course.dwell_gas_nm3
    for entry in _entries(work):
        waiting_min = max(0.0, entry.op.start - entry.allowed)
        gas_nm3 += entry.gas_nm3 + settings.holding_gas_nm3_per_h * waiting_min / 60
        gas_nm3 -= shared_dwell_gas(work, entry) if settings.shared_dwell_gas else 0.0
        changeovers += bool(entry.gap_min or entry.gas_nm3)
    return Report(gas_nm3 * settings.gas_price, {"gas_nm3": gas_nm3, "changeovers": changeovers})


def shared_dwell_gas(work: QuenchWork, entry: Entry) -> float:
    """Each machine still holds the order ahead for its dwell, less the time that lies between the two."""
    ahead = work.specs[entry.before.order]
    if ahead.recipe != work.specs[entry.op.order].recipe:
        return 0.0
    charging_min = ahead.pieces * work.settings.courses[ahead.recipe].cycle_min
    apart_min = max(0.0, entry.op.start - entry.before.start - charging_min)
    return sum(max(0.0, dwell - apart_min) * flow for dwell, flow in work.settings.burning[ahead.recipe])


def _entries(work: QuenchWork) -> Iterator[Entry]:
    courses, between, specs = work.settings.courses, work.settings.between, work.specs
    for line, operations in work.schedule.by_line.items():
        calendar = work.calendars[line]
        for before, op in pairwise(operations):
            ahead = specs[before.order]
            changeover = between.get((ahead.recipe, specs[op.order].recipe))
            if changeover is None:
                continue
            charging_min = ahead.pieces * courses[ahead.recipe].cycle_min
            charged = (
                calendar.finish(before.start, charging_min) if calendar.spans else before.start + charging_min
            )
            charged = min(charged, before.end)  # the MES may report an early end
            allowed = charged + changeover.gap_min + calendar.paused(charged, min(op.start, before.end))
            if before.paused_min:
                counted_min = calendar.stopped(before.start, charged) + calendar.paused(charged, before.end)
                shared_min = op.paused_min - calendar.paused(op.start, op.end)
                allowed += max(0.0, before.paused_min - counted_min - max(0.0, shared_min))
            yield Entry(before, op, charged, *changeover, allowed)
