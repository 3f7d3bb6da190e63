"""The planner's rule of thumb: by due day, then top finish colour, then wide to narrow.

The line that is free first takes the next coil, from those that have arrived, and stays with its colour
while nothing else is due on an earlier day. Tanks and crews follow the habits in `tanks` and `timing`.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from heapq import heappop, heappush

from millwise.stages.coater.past import CoaterProblem

_DAY_MIN = 24 * 60


def dispatch(problem: CoaterProblem, given: Sequence[Sequence[int]]) -> list[list[int]]:
    """For each line, the numbers of its jobs: first those given, then its share of all the others."""
    taken = {number for numbers in given for number in numbers}
    if len(taken) == len(problem.jobs):
        return [list(numbers) for numbers in given]
    coater = _top_finish(problem)
    waiting = sorted(set(range(len(problem.jobs))) - taken, key=lambda n: (problem.jobs[n].ready, n))
    lines = [_Line(problem, name, coater, waiting, taken) for name in problem.settings.resources]
    for line, numbers in zip(lines, given, strict=True):
        for number in numbers:
            line.run(number)
    while len(taken) < len(problem.jobs):
        line = min(lines, key=_Line.next_start)
        line.run(line.choose())
    return [line.numbers for line in lines]


def _top_finish(problem: CoaterProblem) -> int:
    """Coaters may have any names; the top finish is the one with the most colours."""
    colours = [len(set(column)) for column in zip(*(job.spec.colours for job in problem.jobs), strict=True)]
    return colours.index(max(colours))


class _Line:
    def __init__(self, problem: CoaterProblem, name: str, coater: int, waiting: list[int], taken: set[int]):
        self.jobs, self.coater, self.taken = problem.jobs, coater, taken
        self.calendar, settings = problem.calendars[name], problem.settings
        self.usual_gap_min = settings.change_min / 2
        self.safe_gap_min = (
            settings.sample_min + 2 * settings.change_min * len(settings.coaters) / settings.crews
        )
        own = [number for number in waiting if name in self.jobs[number].lines]
        self.coming = deque(number for number in own if not self.jobs[number].pinned)
        self.pinned = deque(number for number in own if self.jobs[number].pinned)
        self.arrived: list[tuple[float, str, float, int]] = []
        self.by_colour: dict[str, list[tuple[float, str, float, int]]] = defaultdict(list)
        begun, self.free_at, _ = problem.line_state(name)
        self.colour = (problem.specs[begun[-1].order].colours[coater] or "") if begun else ""
        self.numbers: list[int] = []

    def next_start(self) -> float:
        """When the line could next start a coil; never, if it takes none of those that are left."""
        for queue in (self.coming, self.pinned):
            while queue and queue[0] in self.taken:
                queue.popleft()
        while self.arrived and self.arrived[0][-1] in self.taken:
            heappop(self.arrived)
        arrivals = [self.jobs[queue[0]].ready for queue in (self.coming, self.pinned) if queue]
        ready = self.free_at if self.arrived else max(self.free_at, min(arrivals, default=math.inf))
        return ready if ready == math.inf else self.calendar.place(ready, 1.0)[0]

    def choose(self) -> int:
        start = self.next_start()
        while self.coming and self.jobs[self.coming[0]].ready <= start:
            self._arrive(self.coming.popleft())
        if not self.arrived:
            return self.pinned[0]
        same = self.by_colour[self.colour]
        while same and same[0][-1] in self.taken:
            heappop(same)
        number = (same if same and same[0][0] <= self.arrived[0][0] else self.arrived)[0][-1]
        end = self.calendar.place(start, self.jobs[number].spec.minutes)[1]
        in_the_way = self.pinned and end + self.safe_gap_min > self.jobs[self.pinned[0]].ready
        return self.pinned[0] if in_the_way else number

    def _arrive(self, number: int) -> None:
        if number in self.taken:
            return
        job = self.jobs[number]
        due, colour = min(job.due, job.needed_by), job.spec.colours[self.coater] or ""
        entry = (due // _DAY_MIN if due < math.inf else due, colour, -job.spec.width_mm, number)
        heappush(self.arrived, entry)
        heappush(self.by_colour[colour], entry)

    def run(self, number: int) -> None:
        job = self.jobs[number]
        self.numbers.append(number)
        self.taken.add(number)
        self.colour = job.spec.colours[self.coater] or ""
        self.free_at = (
            self.calendar.place(max(self.free_at, job.ready), job.spec.minutes)[1] + self.usual_gap_min
        )
