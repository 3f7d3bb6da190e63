"""When one line stands still or runs slowly."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from millwise.plant.timeline import EPS

STOPPED = math.inf
"""No operation is planned across such a span."""
PAUSED = 1e30
"""An operation may be planned across such a span, but not start in it. Nothing gets done in it, and since
the factor is finite, all that stretches work over a slow span stretches it over this one too."""


class Span(NamedTuple):
    """From `start` to `end`, work takes `factor` times as long."""

    start: float
    end: float
    factor: float = STOPPED


@dataclass(frozen=True)
class Calendar:
    """Sorted spans that do not overlap. Outside them the line runs at full speed."""

    spans: tuple[Span, ...] = ()

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Calendar":
        """Where spans overlap, the slower one holds."""
        waiting = sorted((span for span in spans if span.end > span.start), reverse=True)
        edges = sorted({edge for span in waiting for edge in span[:2]})
        active: list[Span] = []
        merged: list[Span] = []
        for start, end in pairwise(edges):
            while waiting and waiting[-1].start <= start:
                active.append(waiting.pop())
            active = [span for span in active if span.end > start]
            if not active:
                continue
            factor = max(span.factor for span in active)
            if merged and merged[-1].end == start and merged[-1].factor == factor:
                merged[-1] = merged[-1]._replace(end=end)
            else:
                merged.append(Span(start, end, factor))
        return cls(tuple(merged))

    @cached_property
    def _ends(self) -> list[float]:
        return [span.end for span in self.spans]

    @cached_property
    def pauses(self) -> bool:
        """Whether it has any span that work may be planned to pause in."""
        return any(span.factor == PAUSED for span in self.spans)

    def between(self, start: float, end: float = math.inf) -> Iterator[Span]:
        """The spans that reach into this time, cut to it."""
        for index in range(bisect_right(self._ends, start), len(self.spans)):
            span = self.spans[index]
            if span.start >= end:
                return
            yield Span(max(span.start, start), min(span.end, end), span.factor)

    def _is_clear(self, start: float, end: float) -> bool:
        index = bisect_right(self._ends, start)
        return index == len(self.spans) or self.spans[index].start >= end

    def stopped(self, start: float, end: float) -> float:
        """The minutes that the line stands still in this time: `blocked` or `paused`."""
        return self._minutes(start, end, STOPPED, PAUSED) if self.spans else 0.0

    def blocked(self, start: float, end: float) -> float:
        """The minutes of stops in this time that no operation may be planned across."""
        return self._minutes(start, end, STOPPED) if self.spans else 0.0

    def paused(self, start: float, end: float) -> float:
        """The minutes of stops in this time that an operation may be planned across."""
        return self._minutes(start, end, PAUSED) if self.pauses and start < end else 0.0

    def _minutes(self, start: float, end: float, *factors: float) -> float:
        return sum(span.end - span.start for span in self.between(start, end) if span.factor in factors)

    def admits(self, start: float, end: float) -> bool:
        """Whether an operation may be planned so: it is never blocked, and does not start in a pause."""
        if self._is_clear(start, end + EPS):
            return True
        return self.blocked(start, end) <= EPS and self.paused(start, start + EPS) <= EPS / 2

    def work(self, start: float, end: float) -> float:
        """The minutes of work, at full speed, that get done in this time."""
        if self._is_clear(start, end):
            return end - start
        return end - start - sum((s.end - s.start) * (1 - 1 / s.factor) for s in self.between(start, end))

    def finish(self, start: float, minutes: float) -> float:
        """When work that begins at `start` ends, if it pauses in stops."""
        for span in self.between(start):
            if start + minutes <= span.start + EPS / 10:
                break
            minutes -= span.start - start
            if minutes * span.factor <= span.end - span.start:
                return span.start + minutes * span.factor
            start, minutes = span.end, minutes - (span.end - span.start) / span.factor
        return start + minutes

    def place(self, earliest: float, minutes: float) -> tuple[float, float]:
        """The first start and end, from `earliest`, of an operation that the calendar `admits`."""
        if self._is_clear(earliest, earliest + minutes + EPS):
            return earliest, earliest + minutes
        while True:
            if self.paused(earliest, earliest + EPS):
                earliest = next(span.end for span in self.between(earliest) if span.factor == PAUSED)
            end = self.finish(earliest, minutes)
            stop = next((s for s in self.between(earliest, end - EPS / 10) if s.factor == STOPPED), None)
            if stop is None:
                return earliest, end
            earliest = next(self.between(stop.start)).end
