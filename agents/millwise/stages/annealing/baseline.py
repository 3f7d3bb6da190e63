"""The planner's rule of thumb: by due date onto the line that is free first, in the nearest mode."""

import math
from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Ints
from millwise.stages.annealing.arrays import Case, Shop
from millwise.stages.annealing.model import Coil, Settings
from millwise.stages.annealing.timing import Layout, Timed
from millwise.stages.common.baseline import LineQueue, dispatch

_COIL = ("width_mm", "thickness_mm", "coolest", "hottest", "slowest", "fastest", "step_min")
_STEPS = ("width_mm", "thickness_mm", "temperature_steps", "speed_steps")


class _Strip(NamedTuple):
    """What decides whether a stringer must follow. NaN is unknown, and fits anything."""

    width_mm: float
    thickness_mm: float
    temperature: float
    speed: float


class _Line(LineQueue[Settings, Coil]):
    def __init__(self, case: Case, given: Timed, line: int, row: list[int], modes: Ints) -> None:
        free_at, self.last = _where_it_stands(case.shop, given, line, row)
        super().__init__(case.problem, case.lines[line], free_at)
        self.coils, self.modes, self.safe_gap_min = (
            case.shop.jobs[list(_COIL)],
            modes,
            case.settings.stringer.minutes,
        )
        self.tolerances = [float(case.shop.terms[name]) for name in _STEPS]

    def rank(self, job: int) -> tuple[float, object, tuple[Any, ...]]:
        own = self.jobs[job]
        return min(own.due, own.needed_by), None, (-own.spec.width_mm,)

    def minutes(self, job: int) -> float:
        *_, slowest, _, step_min = self.coils[job].item()
        return float(self.safe_gap_min + step_min / slowest)

    def run(self, job: int) -> None:
        """In the mode nearest to the last coil's."""
        width_mm, thickness_mm, coolest, hottest, slowest, fastest, step_min = self.coils[job].item()
        last = self.last
        temperature = (coolest + hottest) // 2 if math.isnan(last.temperature) else last.temperature
        speed = fastest if math.isnan(last.speed) else last.speed
        self.modes[job] = mode = max(coolest, min(hottest, temperature)), max(slowest, min(fastest, speed))
        self.last = _Strip(width_mm, thickness_mm, *mode)
        if any(abs(a - b) > limit for a, b, limit in zip(last, self.last, self.tolerances, strict=True)):
            self.free_at += self.settings.stringer.minutes
        self.free_at = self.calendar.place(max(self.jobs[job].ready, self.free_at), step_min / mode[1])[1]


def by_rule(case: Case, given: Timed) -> Layout:
    """Adds the jobs that a timed layout lacks, after those that it has."""
    rows, modes = given.layout.rows, np.column_stack(given.layout[1:])
    rows = dispatch([_Line(case, given, line, row, modes) for line, row in enumerate(rows)], rows)
    return Layout.of(rows, *modes.T)


def _where_it_stands(shop: Shop, given: Timed, number: int, row: list[int]) -> tuple[float, _Strip]:
    """When a line is free, and what it runs last."""
    if row:
        coil, placed = shop.jobs[row[-1]], given.placed[row[-1]]
        free_at, mode = placed["end"], [int(placed["temperature"]), int(placed["speed"])]
    else:
        coil = shop.heads[number]
        free_at, mode = coil["ready"], [int(coil["coolest"]), int(coil["slowest"])]
    known = [steps if steps >= 0 else math.nan for steps in mode]
    return float(free_at), _Strip(float(coil["width_mm"]), float(coil["thickness_mm"]), *known)
