"""The planner's rule of thumb, as a dispatcher that walks through time.

A mill alternates a rough and a finish campaign over what is ready. A rough campaign ends once enough
finish work waits; a finish campaign takes the most urgent passes that one set can roll, from wide to narrow.
A furnace takes the most urgent coil, and fills up with those that can share its load.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.stages.cold_mill.arrays import ANNEAL, FINISH, ROUGH, Case, entry_of
from millwise.stages.common.prices import wanted_by

_HALF_SHIFT_MIN = 240.0
_LOOK_AHEAD = 40  # coils that are passed over before a set or a load counts as full
_ARRIVES, _FREE = 0, 1


class Preferences(NamedTuple):
    """Where planners differ."""

    finish_backlog: float = 1.5
    """The waiting finish work that ends a rough campaign, in lives of a finish set."""
    set_patience_min: float = 0.0
    """How long a mill may idle to gather passes for a new finish set, if that makes none late."""
    load_patience_min: float = 0.0
    """The same for a furnace and a load that is not full."""


def usual_preferences(case: Case) -> Preferences:
    """A roll set that costs money is worth half a shift's wait, unless the makespan is what counts."""
    waits = case.problem.settings.roll_set_cost > 0 and not case.problem.makespan_per_min
    return Preferences(set_patience_min=_HALF_SHIFT_MIN if waits else 0.0)


def by_rule(case: Case, preferences: Preferences, first_steps: Iterable[int] | None = None) -> list[int]:
    """The entries of all steps, or of those from `first_steps` to the ends of their coils."""
    firsts = np.flatnonzero(case.steps["first"]).tolist() if first_steps is None else first_steps
    return _Dispatcher(case, preferences).run(firsts)


def _urgency(case: Case) -> tuple[list[float], list[int]]:
    """Each step's latest start that is on time, and the steps from the most urgent.

    Without due dates, coils with more anneals ahead come first: the furnaces must start early.
    """
    steps = case.steps
    jobs = case.shop.jobs[steps["job"]]
    ends = np.flatnonzero(steps["last"])[np.cumsum(steps["first"]) - 1]

    def still_ahead(amounts: NDArray[Any]) -> NDArray[Any]:
        sums = np.cumsum(amounts)
        return np.asarray(sums[ends] - sums + amounts)

    latest = wanted_by(jobs) - still_ahead(steps["minutes"] + steps["cooling"])
    latest = np.where(jobs["pinned"] & steps["first"], -np.inf, latest)
    return latest.tolist(), np.lexsort((-still_ahead(steps["kind"] == ANNEAL), latest)).tolist()


@dataclass
class _FinishSet:
    """What has been rolled on a finish set, or promised to it."""

    wear_min: float = 0.0
    width_mm: float = math.inf
    """That of its last pass."""
    widths: Counter[float] = field(default_factory=Counter)
    queue: list[tuple[float, int]] = field(default_factory=list)
    """The passes promised, as a heap from wide to narrow."""


class _Dispatcher:
    def __init__(self, case: Case, preferences: Preferences) -> None:
        self.case, self.preferences, self.settings = case, preferences, case.problem.settings
        self.kind, self.minutes, self.cooling, self.width, self.weight, self.load_class, self.last = (
            case.steps[name].tolist()
            for name in ("kind", "minutes", "cooling", "width", "weight", "load_class", "last")
        )
        self.latest, self.by_rank = _urgency(case)
        self.rank = np.argsort(self.by_rank).tolist()
        self.calendars = [case.problem.calendars[name] for name in self.settings.resources]
        self.free_at: list[float] = case.lines_now["end"].tolist()
        self.mounted: list[int] = case.shop.steps["kind"][len(case.keys) :].tolist()
        self.sets = []
        for mill in case.mills:
            width = mill.finish.last.width_mm if mill.finish.last else 0.0
            self.sets.append(
                _FinishSet(mill.finish.wear_min, width, Counter({width: mill.finish.same_width}))
            )
        self.finish_life = self.settings.roll_life_min("finish")
        # Heaps of ranks by line, kind and load class. A step is in those of all its lines, and leaves lazily.
        self.waiting: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self.since: dict[int, float] = {}
        self.backlog_min, self.to_arrive = 0.0, Counter[int]()
        self.events: list[tuple[float, int, int]] = []
        self.entries: list[int] = []

    def run(self, first_steps: Iterable[int]) -> list[int]:
        earliest = self.case.steps["earliest"].tolist()
        self.events = [(free_at, _FREE, line) for line, free_at in enumerate(self.free_at)]
        for step in first_steps:
            self.events.append((earliest[step], _ARRIVES, step))
            self.to_arrive[self.kind[step]] += 1
            while not self.last[step]:
                step += 1
                self.to_arrive[self.kind[step]] += 1
        heapify(self.events)
        while self.events:
            now, event, subject = heappop(self.events)
            if event == _ARRIVES:
                self._arrive(subject, now)
            elif self.free_at[subject] <= now:
                (self._run_mill if subject < len(self.sets) else self._run_furnace)(subject, now)
        return self.entries

    def _arrive(self, step: int, now: float) -> None:
        kind, lines = self.kind[step], self.case.usable[step]
        self.to_arrive[kind] -= 1
        for line in lines:
            if self.free_at[line] <= now:
                heappush(self.events, (now, _FREE, line))
        if kind == FINISH:
            if any(self._promise(self.sets[line], step) for line in lines):
                return
            self.backlog_min += self.minutes[step]
        self.since[step] = now
        for line in lines:
            heappush(
                self.waiting[line, kind][self.load_class[step] if kind == ANNEAL else 0], self.rank[step]
            )

    def _first(self, heap: list[int]) -> int | None:
        while heap and self.by_rank[heap[0]] not in self.since:
            heappop(heap)
        return self.by_rank[heap[0]] if heap else None

    def _promise(self, rolls: _FinishSet, step: int) -> bool:
        """Adds the pass to the set's queue, if the set can roll it."""
        width, worn = self.width[step], rolls.wear_min + self.minutes[step] > self.finish_life
        if worn or width > rolls.width_mm or rolls.widths[width] >= self.settings.max_same_width:
            return False
        rolls.wear_min += self.minutes[step]
        rolls.widths[width] += 1
        heappush(rolls.queue, (-width, self.rank[step]))
        return True

    def _waits(self, line: int, step: int, patience_min: float, now: float) -> bool:
        """Whether the line idles for more work to join this step."""
        until = min(self.since[step] + patience_min, self.latest[step] - patience_min / 2)
        if until > now and self.to_arrive[self.kind[step]]:
            heappush(self.events, (until, _FREE, line))
            return True
        return False

    def _run_mill(self, line: int, now: float) -> None:
        rough, finish = (self._first(self.waiting[line, kind][0]) for kind in (ROUGH, FINISH))
        queue, enough = (
            self.sets[line].queue,
            self.backlog_min >= self.preferences.finish_backlog * self.finish_life,
        )
        pressed = (
            finish is not None and rough is not None and self.latest[finish] < min(now, self.latest[rough])
        )
        stays_rough = self.mounted[line] != FINISH and not (enough and finish is not None) and not pressed
        if rough is not None and (stays_rough or (self.mounted[line] == FINISH and not queue)):
            del self.since[rough]
            self._roll(line, rough, now, opens=False)
        elif queue:
            self._roll(line, self.by_rank[heappop(queue)[1]], now, opens=False)
        elif finish is not None and (
            enough or not self._waits(line, finish, self.preferences.set_patience_min, now)
        ):
            self._fill_finish_set(line)
            self._roll(line, self.by_rank[heappop(self.sets[line].queue)[1]], now, opens=True)

    def _fill_finish_set(self, line: int) -> None:
        rolls = self.sets[line] = _FinishSet()
        heap, passed_over = self.waiting[line, FINISH][0], list[int]()
        while len(passed_over) < _LOOK_AHEAD and (step := self._first(heap)) is not None:
            heappop(heap)
            if not self._promise(rolls, step):
                if rolls.queue:
                    passed_over.append(self.rank[step])
                    continue
                heappush(rolls.queue, (-self.width[step], self.rank[step]))  # it outlasts any set
            del self.since[step]
            self.backlog_min -= self.minutes[step]
        for rank in passed_over:
            heappush(heap, rank)

    def _roll(self, line: int, step: int, now: float, opens: bool) -> None:
        if opens or self.mounted[line] != self.kind[step]:
            now = max(now, self.free_at[line] + self.settings.roll_change_min)
        self.mounted[line] = self.kind[step]
        if self.kind[step] == FINISH:
            self.sets[line].width_mm = self.width[step]
        self._start(line, [step], now, opens)

    def _run_furnace(self, line: int, now: float) -> None:
        heaps = [heap for heap in self.waiting[line, ANNEAL].values() if self._first(heap) is not None]
        for heap in sorted(heaps, key=lambda heap: heap[0]):
            room_t, load, seen = float(self.case.shop.capacity[line]), list[int](), list[int]()
            while len(seen) - len(load) < _LOOK_AHEAD and (step := self._first(heap)) is not None:
                seen.append(heappop(heap))
                if self.weight[step] <= room_t or not load:
                    load.append(step)
                    room_t -= self.weight[step]
            for rank in seen:
                heappush(heap, rank)
            full = len(seen) > len(load) or room_t < min(self.weight[step] for step in load)
            if full or not self._waits(line, load[0], self.preferences.load_patience_min, now):
                for step in load:
                    del self.since[step]
                self._start(line, load, now, opens=True)
                return

    def _start(self, line: int, steps: list[int], now: float, opens: bool) -> None:
        end = self.free_at[line] = self.calendars[line].place(now, self.minutes[steps[0]])[1]
        heappush(self.events, (end, _FREE, line))
        for step in steps:
            self.entries.append(entry_of(step, line, opens and step == steps[0]))
            if not self.last[step]:
                heappush(self.events, (end + self.cooling[step], _ARRIVES, step + 1))
