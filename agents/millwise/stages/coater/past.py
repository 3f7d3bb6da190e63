"""What the past has left on a line: the coils in its tanks, and the setup work done or under way."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import EPS
from millwise.stages.coater.model import CREW_WORK, ROLLER_CHANGE, SAMPLE, SCRAP, Coil, Settings
from millwise.stages.common.problem import Problem

CoaterProblem = Problem[Settings, Coil]


@dataclass
class Tank:
    number: int
    last: Operation | None = None
    """Its last coil; `None` before its first use."""
    filled: Activity | None = None
    """The latest colour work since that coil."""
    new_roller: Activity | None = None


class InHand(NamedTuple):
    """A change that a crew has yet to finish."""

    left_min: float
    activity: Activity


@dataclass
class LinePast:
    last: Operation | None
    coating_until: float
    """When the coil on the line ends; now if there is none."""
    tanks: list[list[Tank]]
    """For each coater, the tank that was used last comes first."""
    scrap: Activity | None = None
    """The latest scrap coil since the last coil."""
    sample: Activity | None = None
    """The sample run that is under way, or ends just now."""
    in_hand: list[InHand] = field(default_factory=list)
    """The most work left first."""


def line_past(problem: CoaterProblem, line: str) -> LinePast:
    begun, free_at, setups = problem.line_state(line)
    past = LinePast(begun[-1] if begun else None, free_at, _tanks(problem, begun))
    last_end = max((op.end for op in begun), default=-float("inf"))
    for run in setups:
        if run.start < last_end - EPS:
            continue  # the MES has since reported that the coil ran longer
        if run.kind == SCRAP:
            past.scrap = run
        elif run.kind == SAMPLE and run.end >= problem.now - EPS:
            past.sample = run
    _note_changes(problem, line, past)
    return past


def _tanks(problem: CoaterProblem, begun: Sequence[Operation]) -> list[list[Tank]]:
    """Where the MES reported a coil and no tank for it, tank 1 is assumed."""
    found = []
    for index, coater in enumerate(problem.settings.coaters):
        numbers = range(1, coater.tanks + 1)
        used: dict[int, Tank] = {}
        for op in reversed(begun):
            if problem.specs[op.order].colours[index] is not None:
                number = tank_of(op, coater.name, coater.tanks) or 1
                used.setdefault(number, Tank(number, op))
                if len(used) == coater.tanks:
                    break
        found.append([*used.values(), *(Tank(number) for number in numbers if number not in used)])
    return found


def tank_of(op: Operation, coater: str, tanks: int) -> int:
    """The tank that the operation names on this coater, or 0."""
    chosen = op.details.get("tanks")
    number = chosen.get(coater) if isinstance(chosen, dict) else None
    return 1 if number == 1 else 2 if number == 2 == tanks else 0


def _note_changes(problem: CoaterProblem, line: str, past: LinePast) -> None:
    """A crew finishes what it has begun, whether or not the coil still comes."""
    settings, now = problem.settings, problem.now
    tanks = {
        (coater.name, tank.number): tank
        for coater, own in zip(settings.coaters, past.tanks, strict=True)
        for tank in own
    }
    for activity in problem.past.activities_by_line.get(line, ()):
        if activity.kind not in CREW_WORK:
            continue
        tank = tanks.get((activity.details.get("coater", ""), activity.details.get("tank", 0)))
        if tank and tank.last and activity.start >= tank.last.end - EPS:
            if activity.kind == ROLLER_CHANGE:
                tank.new_roller = activity
            else:
                tank.filled = activity
        elif activity.end <= now + EPS:
            continue
        done = _work_done(problem, line, activity.start, min(now, activity.end))
        if activity.end > now + EPS or done < settings.change_min - 5 * EPS:
            left = settings.change_min - _work_done(problem, line, activity.start, now)
            past.in_hand.append(InHand(max(0.0, left), activity))
    past.in_hand.sort(key=lambda change: -change.left_min)


def _work_done(problem: CoaterProblem, line: str, start: float, end: float) -> float:
    """The work that a crew got done in this stretch of the past."""
    begun = problem.past.by_line.get(line, [])
    around = problem.settings.sample_min
    shop = [op for op in begun if op.end > start - around and op.start < end + around]
    coating, reached = 0.0, start
    for op in shop:
        coating += max(0.0, min(end, op.end) - max(reached, op.start))
        reached = max(reached, op.end)
    activities = problem.past.activities_by_line[line]
    sampling = sum(
        min(end, run.end) - max(start, run.start)
        for run in activities[: bisect_right(activities, end, key=lambda activity: activity.start)]
        if run.kind == SAMPLE and run.end > start
        if not any(op.start < run.end - EPS and op.end > run.start + EPS for op in shop)
    )
    return end - start - sampling - coating * (1 - 1 / problem.settings.slowdown)
