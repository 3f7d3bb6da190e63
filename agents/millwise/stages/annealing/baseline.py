"""The planner's rule of thumb: by due date onto the line that is free first, in the nearest mode."""

import heapq
import math
from operator import attrgetter
from typing import NamedTuple

from millwise.stages.annealing.arrays import AnnealingProblem, Shop
from millwise.stages.annealing.layout import Layout, Timed, layout_of, rows_of

_STEPS = ("width_mm", "thickness_mm", "temperature_steps", "speed_steps")


class _Strip(NamedTuple):
    """What decides whether a stringer must follow. NaN is unknown, and fits anything."""

    width_mm: float
    thickness_mm: float
    temperature: float
    speed: float


class _Line:
    """One line's queue, as its planner sees it."""

    def __init__(
        self, problem: AnnealingProblem, name: str, free_at: float, last: _Strip, left: set[int]
    ) -> None:
        self.problem, self.calendar, self.left = problem, problem.calendars[name], left
        self.free_at, self.last = free_at, last
        self.clock = free_at
        """When it next looks for a coil. It passes `free_at` while the line waits."""
        own = sorted((problem.jobs[n].ready, n) for n in left if name in problem.jobs[n].lines)
        self.coming = [entry for entry in own if not problem.jobs[entry[1]].pinned]
        self.pinned = [entry for entry in own if problem.jobs[entry[1]].pinned]
        self.ready: list[tuple[float, float, int]] = []
        self.added: list[int] = []

    def next_coil(self, longest_min: list[float]) -> int | None:
        """The most urgent coil that is ready, unless it would hold up a pin. Otherwise the line waits."""
        self._look()
        pin_at = self.pinned[0][0] if self.pinned else math.inf
        if self.ready:
            n, stringer_min = self.ready[0][2], self.problem.settings.stringer.minutes
            start, end = self.calendar.place(self.clock, stringer_min + longest_min[n])
            if end + stringer_min > pin_at:
                return self.pinned[0][1]
            if start <= self.clock:
                return n
            self.clock = start  # a stop is in the way, and a sister line may take the coil meanwhile
            return None
        self.clock = self.coming[0][0] if self.coming else math.inf
        if self.pinned and pin_at <= self.clock:
            return self.pinned[0][1]
        return None

    def _look(self) -> None:
        """Queues what has arrived, by due date and then wide to narrow, and forgets what others took."""
        while self.coming and (self.coming[0][0] <= self.clock or self.coming[0][1] not in self.left):
            job = self.problem.jobs[n := heapq.heappop(self.coming)[1]]
            heapq.heappush(self.ready, (min(job.due, job.needed_by), -job.spec.width_mm, n))
        while self.ready and self.ready[0][2] not in self.left:
            heapq.heappop(self.ready)
        while self.pinned and self.pinned[0][1] not in self.left:
            heapq.heappop(self.pinned)

    def run(self, n: int, coil: tuple[float, ...], tolerances: tuple[float, ...]) -> _Strip:
        """Runs the coil next, in the mode nearest to the last coil's."""
        width_mm, thickness_mm, coolest, hottest, slowest, fastest, step_min = coil
        last = self.last
        temperature = (coolest + hottest) // 2 if math.isnan(last.temperature) else last.temperature
        speed = fastest if math.isnan(last.speed) else last.speed
        self.last = _Strip(
            width_mm, thickness_mm, max(coolest, min(hottest, temperature)), max(slowest, min(fastest, speed))
        )
        if any(abs(a - b) > limit for a, b, limit in zip(last, self.last, tolerances, strict=True)):
            self.free_at += self.problem.settings.stringer.minutes
        earliest = max(self.problem.jobs[n].ready, self.free_at)
        self.free_at = self.clock = self.calendar.place(earliest, step_min / self.last.speed)[1]
        self.added.append(n)
        self.left.remove(n)
        return self.last


def dispatch(problem: AnnealingProblem, shop: Shop, given: Timed) -> Layout:
    """Adds the jobs that a timed layout lacks, after those that it has."""
    rows = rows_of(given.layout)
    temperatures, speeds = given.layout.temperatures.tolist(), given.layout.speeds.tolist()
    left = set(range(len(problem.jobs))).difference(*rows)
    lines = [
        _Line(problem, name, *_where_it_stands(shop, given, number, rows[number]), left)
        for number, name in enumerate(problem.settings.resources)
    ]
    coils = shop.jobs[
        ["width_mm", "thickness_mm", "coolest", "hottest", "slowest", "fastest", "step_min"]
    ].tolist()
    longest_min = (shop.jobs["step_min"] / shop.jobs["slowest"]).tolist()
    tolerances = tuple(float(shop.limits[name]) for name in _STEPS)
    while left:
        line = min(lines, key=attrgetter("clock"))
        if (n := line.next_coil(longest_min)) is not None:
            _, _, temperatures[n], speeds[n] = line.run(n, coils[n], tolerances)
    return layout_of([row + line.added for row, line in zip(rows, lines, strict=True)], temperatures, speeds)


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
