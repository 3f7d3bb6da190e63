"""The planner's rule of thumb.

Orders are listed by due day, then family, then wide to narrow. The line that is free first takes the first
one that is ready. With casts it then reads on down the list, as far as the next due day, and takes what can
join. Without casts it takes, of the most urgent day's orders, the one with the least changeover. A given
cast stands in the list as one order, due with the most urgent of its own.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from millwise.plant.calendar import Calendar
from millwise.plant.timeline import EPS
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.model import Slab
from millwise.stages.caster.timing import Lineup
from millwise.stages.common.baseline import DAY_MIN
from millwise.stages.common.prices import wanted_by

_LOOK_AHEAD = 300
_NOTHING = Slab()


@dataclass
class _Strand:
    minutes: list[float]
    calendar: Calendar
    last: Slab
    load_t: float
    free_at: float
    fresh: bool
    jobs: list[int] = field(default_factory=list)


def rule_of_thumb(case: Case, jobs: Iterable[int]) -> Lineup:
    """Without casts, the result may hold forbidden pairs where nothing else was left."""
    return _Planner(case, jobs).plan()


class _Planner:
    def __init__(self, case: Case, jobs: Iterable[int]) -> None:
        self.jobs, self.settings, self.shop = case.problem.jobs, case.settings, case.shop
        self.days: list[float] = np.floor(wanted_by(case.jobs) / DAY_MIN).tolist()
        self.parts = {part.jobs[0]: part for part in case.parts}
        for first, part in self.parts.items():
            self.days[first] = min(self.days[job] for job in part.jobs)
        followers = {job for part in case.parts for job in part.jobs[1:]}
        self.waiting = sorted((job for job in jobs if job not in followers), key=self._rank)
        self.opens = np.zeros(len(self.jobs), np.bool_)
        self.strands = []
        for line, at, minutes in zip(case.lines, case.origins, case.shop.minutes.tolist(), strict=True):
            calendar = case.problem.calendars[line]
            load_t = at.load_t if at.free_at <= at.ended_at + EPS or at.prepared else math.inf
            self.strands.append(_Strand(minutes, calendar, at.last, load_t, at.free_at, at.fresh))

    def _rank(self, job: int) -> tuple[float, str, float, float]:
        slab = self.jobs[job].spec
        return self.days[job], slab.family or "", -(slab.width_mm or 0), self.jobs[job].due

    def plan(self) -> Lineup:
        working = list(self.strands)
        if self.shop.casts:
            going_on = [job for job in self.waiting if job in self.parts and self.parts[job].goes_on]
            for strand in working:
                for job in (job for job in going_on if strand.minutes[job] < math.inf):
                    self._run(strand, self.waiting.index(job))
                self._fill_cast(strand, 0, patience_min=0.0)
        while working and self.waiting:
            strand = min(working, key=lambda strand: strand.free_at)
            place = self._first_ready(strand)
            if place is None:
                working = [other for other in working if other is not strand]
            elif self.shop.casts:
                self._open_cast(strand, place)
            else:
                self._run(strand, self._least_changeover(strand, place))
        return Lineup([strand.jobs for strand in self.strands], self.opens)

    def _first_ready(self, strand: _Strand) -> int | None:
        """The place in the list of the first order that is ready, or else of the next to arrive."""
        found, arrival = None, math.inf
        for place, job in enumerate(self.waiting):
            if strand.minutes[job] < math.inf and self.jobs[job].ready < arrival:
                found, arrival = place, self.jobs[job].ready
            if arrival <= strand.free_at + self.shop.turnaround_min or (
                found is not None and place > _LOOK_AHEAD
            ):
                break
        return found

    def _least_changeover(self, strand: _Strand, first: int) -> int:
        by = max(strand.free_at, self.jobs[self.waiting[first]].ready)
        best, least = first, (math.inf, math.inf)
        for place, job in enumerate(self.waiting[first : first + _LOOK_AHEAD], first):
            if least == (0, 0) or (least[0] < math.inf and self.days[job] > self.days[self.waiting[best]]):
                break
            change = self.settings.between(strand.last, self.jobs[job].spec)
            usable = strand.minutes[job] < math.inf and self.jobs[job].ready <= by and not change.forbidden
            if usable and (change.price, change.minutes) < least:
                best, least = place, (change.price, change.minutes)
        return best

    def _open_cast(self, strand: _Strand, place: int) -> None:
        if not strand.fresh:
            strand.last, strand.free_at = _NOTHING, strand.free_at + self.shop.turnaround_min
        strand.load_t, strand.fresh = 0.0, False
        self.opens[self.waiting[place]] = True
        self._run(strand, place)
        self._fill_cast(strand, place, patience_min=self.shop.turnaround_min)

    def _fill_cast(self, strand: _Strand, place: int, patience_min: float) -> None:
        """A cast that has not begun is put off for a slab, if by no more than a turnaround would take."""
        last_day = self.days[self.waiting[place]] + 1 if place < len(self.waiting) else math.inf
        passed = 0
        while (
            place < len(self.waiting) and passed < _LOOK_AHEAD and self.days[self.waiting[place]] <= last_day
        ):
            if self._can_join(strand, self.waiting[place], patience_min):
                self._run(strand, place)
            else:
                place, passed = place + 1, passed + 1

    def _can_join(self, strand: _Strand, job: int, patience_min: float) -> bool:
        slab = self.jobs[job].spec
        if (
            strand.last.cast is not None
            or job in self.parts
            or strand.load_t + (slab.weight_t or 0) > self.shop.limit_t
            or abs((strand.last.width_mm or 0) - (slab.width_mm or 0)) > self.shop.step_mm
            or strand.minutes[job] == math.inf
        ):
            return False
        change = self.settings.between(strand.last, slab)
        start = strand.free_at + change.minutes
        if change.forbidden or self.jobs[job].ready > start + patience_min + EPS:
            return False
        return strand.calendar.place(start, strand.minutes[job])[0] == start

    def _run(self, strand: _Strand, place: int) -> None:
        first = self.waiting.pop(place)
        for job in self.parts[first].jobs if first in self.parts else (first,):
            self._append(strand, job)

    def _append(self, strand: _Strand, job: int) -> None:
        slab = self.jobs[job].spec
        start = strand.free_at + self.settings.between(strand.last, slab).minutes
        strand.free_at = strand.calendar.place(max(start, self.jobs[job].ready), strand.minutes[job])[1]
        strand.last = slab
        strand.load_t += slab.weight_t or 0.0
        strand.jobs.append(job)
