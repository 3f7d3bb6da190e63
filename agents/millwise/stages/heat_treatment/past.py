"""How the past hands a line over to the orders still to come."""

import math
from typing import NamedTuple

from millwise.plant.calendar import PAUSED, Calendar
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS
from millwise.stages.common.problem import Problem
from millwise.stages.heat_treatment.model import Lot, Settings

QuenchProblem = Problem[Settings, Lot]


class Handover(NamedTuple):
    last: Operation | None
    """The order that entered last."""
    recipe: str | None
    charged: float
    """When its charging ends."""
    gap_from: float
    """`charged`, plus the time that its pieces have stood still since. The next entry counts from here,
    and `put_off` adds the planned pauses that are still to come."""


def handover(problem: QuenchProblem, line: str) -> Handover:
    begun = problem.past.by_line.get(line)
    if not begun or problem.specs[begun[-1].order].recipe not in problem.settings.courses:
        return Handover(None, None, problem.now, problem.now)
    last, calendar = begun[-1], problem.calendars[line]
    spec = problem.specs[last.order]
    charging_min = spec.pieces * problem.settings.courses[spec.recipe].cycle_min
    charged = min(calendar.finish(last.start, charging_min), last.end)
    paused_since_min = max(0.0, last.paused_min - calendar.stopped(last.start, charged))
    to_come_min = min(paused_since_min, calendar.paused(max(charged, problem.now), last.end))
    return Handover(last, spec.recipe, charged, charged + paused_since_min - to_come_min)


def put_off(calendar: Calendar, entry: float, since: float, emptied: float) -> float:
    """The entry, later by each pause before it in which the line holds the pieces ahead."""
    if calendar.pauses and since < emptied:
        for span in calendar.between(since, emptied):
            if span.factor == PAUSED and span.start < entry - EPS / 2:
                entry += span.end - span.start
    return entry


def first_changeover(problem: QuenchProblem, first: Operation, gap_min: float) -> Activity | None:
    """What is left of the gap before a line's next order. A changeover under way is carried on."""
    last, _, charged, gap_from = handover(problem, first.line)
    if last is None:
        return None
    calendar, start, end = problem.calendars[first.line], max(charged, problem.now), charged + gap_min
    for span in calendar.between(charged, last.end):
        if span.factor >= PAUSED and span.start < end - EPS:
            end += span.end - span.start
    end = min(end, put_off(calendar, gap_from + gap_min, start, last.end)) if gap_min else -math.inf
    for begun in problem.line_state(first.line).setups:
        if begun.kind == "changeover" and begun.end > problem.now + EPS:
            return begun._replace(end=max(end, problem.now), order=first.order)
    if end <= start + EPS:
        return None
    return Activity(problem.stage, first.line, "changeover", start, end, first.order)
