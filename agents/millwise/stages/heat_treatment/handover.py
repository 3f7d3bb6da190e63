"""How the past hands a line over to the orders still to come."""

import math
from typing import NamedTuple

from millwise.plant.calendar import STOPPED
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS
from millwise.stages.heat_treatment.model import HeatSpec, Settings
from millwise.stages.problem import Problem

HeatProblem = Problem[Settings, HeatSpec]


class Handover(NamedTuple):
    last: Operation | None
    """The order that entered last."""
    recipe: str | None
    charged: float
    """When its charging ends."""
    gap_from: float
    """`charged`, plus the time that its pieces have stood still since. The next entry counts from here."""


def handover(problem: HeatProblem, line: str) -> Handover:
    begun = problem.past.by_line.get(line)
    if not begun or problem.specs[begun[-1].order].recipe not in problem.settings.courses:
        return Handover(None, None, problem.now, problem.now)
    last, calendar = begun[-1], problem.calendars[line]
    spec = problem.specs[last.order]
    charging_min = spec.pieces * problem.settings.courses[spec.recipe].cycle_min
    charged = min(calendar.finish(last.start, charging_min), last.end)
    paused_since_min = max(0.0, last.paused_min - calendar.stopped(last.start, charged))
    return Handover(last, spec.recipe, charged, charged + paused_since_min)


def first_changeover(problem: HeatProblem, first: Operation, gap_min: float) -> Activity | None:
    """What is left of the gap before a line's next order. A changeover under way is carried on."""
    last, _, charged, gap_from = handover(problem, first.line)
    if last is None:
        return None
    end = charged + gap_min
    for span in problem.calendars[first.line].between(charged, last.end):
        if span.factor == STOPPED and span.start < end - EPS:
            end += span.end - span.start
    end = min(end, gap_from + gap_min) if gap_min else -math.inf
    for begun in problem.line_state(first.line).setups:
        if begun.kind == "changeover" and begun.end > problem.now + EPS:
            return begun._replace(end=max(end, problem.now), order=first.order)
    start = max(charged, problem.now)
    if end <= start + EPS:
        return None
    return Activity(problem.stage, first.line, "changeover", start, end, first.order)
