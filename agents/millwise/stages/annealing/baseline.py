"""The planner's rule of thumb: by due date onto the line that is free first, in the nearest mode."""

import heapq
import math
from collections.abc import Iterable

from millwise.stages.annealing.arrays import AnnealingProblem, Shop
from millwise.stages.annealing.layout import Layout, Timed, layout_of, rows_of
from millwise.stages.annealing.model import Coil
from millwise.stages.problem import Job


class _Line:
    """One line's queue, as its planner sees it."""

    def __init__(self, name: str, row: list[int], free_at: float, mode: tuple[int, int] | None) -> None:
        self.name, self.row, self.free_at, self.mode = name, row, free_at, mode
        self.clock = free_at
        """When it next looks for a coil. It passes `free_at` while the line waits."""
        self.coming: list[tuple[float, int]] = []
        self.pinned: list[tuple[float, int]] = []
        self.ready: list[tuple[float, float, int]] = []

    def expect(self, jobs: Iterable[tuple[int, Job[Coil]]]) -> None:
        for n, job in jobs:
            if self.name in job.lines:
                heapq.heappush(self.pinned if job.pinned else self.coming, (job.ready, n))

    def look(self, problem: AnnealingProblem, left: set[int]) -> None:
        """Queues what has arrived, by due date and then wide to narrow, and forgets what others took."""
        while self.coming and (self.coming[0][0] <= self.clock or self.coming[0][1] not in left):
            job = problem.jobs[n := heapq.heappop(self.coming)[1]]
            heapq.heappush(self.ready, (min(job.due, job.needed_by), -job.spec.width_mm, n))
        while self.ready and self.ready[0][2] not in left:
            heapq.heappop(self.ready)
        while self.pinned and self.pinned[0][1] not in left:
            heapq.heappop(self.pinned)


def dispatch(problem: AnnealingProblem, shop: Shop, given: Timed) -> Layout:
    """Adds the jobs that a timed layout lacks, after those that it has."""
    rows = rows_of(given.layout)
    temperatures, speeds = given.layout.temperatures.tolist(), given.layout.speeds.tolist()
    left = set(range(len(problem.jobs))).difference(*rows)
    lines = [_line(problem, shop, given, number, row) for number, row in enumerate(rows)]
    for line in lines:
        line.expect((n, problem.jobs[n]) for n in left)
    coils, step_min = shop.coils.tolist(), shop.step_min.tolist()
    while left:
        line = min(lines, key=lambda line: line.clock)
        n = _next_coil(problem, line, left)
        if n is None:
            continue
        *_, coolest, hottest, slowest, fastest = coils[n]
        temperature, speed = line.mode or ((coolest + hottest) // 2, fastest)
        temperature, speed = max(coolest, min(hottest, temperature)), max(slowest, min(fastest, speed))
        stringer = _needs_stringer(shop, coils, line, lines.index(line), n, (temperature, speed))
        earliest = max(problem.jobs[n].ready, line.free_at + stringer * shop.limits.stringer_min)
        line.free_at = line.clock = problem.calendars[line.name].place(earliest, step_min[n] / speed)[1]
        line.mode = temperatures[n], speeds[n] = temperature, speed
        line.row.append(n)
        left.remove(n)
    return layout_of(rows, temperatures, speeds)


def _line(problem: AnnealingProblem, shop: Shop, given: Timed, number: int, row: list[int]) -> _Line:
    name = problem.settings.resources[number]
    if row:
        last = given.placed[row[-1]]
        return _Line(name, row, float(last["end"]), (int(last["temperature"]), int(last["speed"])))
    head = shop.coils[len(problem.jobs) + number]
    known = head["coolest"] >= 0 and head["slowest"] >= 0
    return _Line(
        name,
        row,
        float(shop.free_at[number]),
        (int(head["coolest"]), int(head["slowest"])) if known else None,
    )


def _next_coil(problem: AnnealingProblem, line: _Line, left: set[int]) -> int | None:
    """The most urgent coil that is ready, unless it would hold up a pin. Otherwise the line waits."""
    line.look(problem, left)
    pin_at = line.pinned[0][0] if line.pinned else math.inf
    if line.ready:
        n, settings = line.ready[0][2], problem.settings
        spec, stringer_min = problem.jobs[n].spec, settings.stringer.minutes
        longest_min = spec.length_m / (settings.speeds(spec)[0] * settings.speed_step_m_per_min)
        start, end = problem.calendars[line.name].place(line.clock, longest_min + stringer_min)
        if end + stringer_min > pin_at:
            return line.pinned[0][1]
        if start <= line.clock:
            return n
        line.clock = start  # a stop is in the way, and a sister line may take the coil meanwhile
        return None
    arrival = line.coming[0][0] if line.coming else math.inf
    if line.pinned and pin_at <= arrival:
        return line.pinned[0][1]
    line.clock = arrival
    return None


def _needs_stringer(
    shop: Shop, coils: list[tuple[float, ...]], line: _Line, number: int, n: int, mode: tuple[int, int]
) -> bool:
    before, limits = coils[line.row[-1] if line.row else len(shop.jobs) + number], shop.limits
    temperature, speed = line.mode or mode
    return (
        abs(before[0] - coils[n][0]) > limits.width_mm
        or abs(before[1] - coils[n][1]) > limits.thickness_mm
        or abs(temperature - mode[0]) > limits.temperature_steps
        or abs(speed - mode[1]) > limits.speed_steps
    )
