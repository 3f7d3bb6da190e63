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

    def between(self, start: float, end: float = math.inf) -> Iterator[Span]:
        """The spans that reach into this time, cut to it."""
        for index in range(bisect_right(self._ends, start), len(self.spans)):
            span = self.spans[index]
            if span.start >= end:
                return
            yield Span(max(span.start, start), min(span.end, end), span.factor)

    def stopped(self, start: float, end: float) -> float:
        """The minutes that the line stands still in this time."""
        if not self.spans:
            return 0.0
        return sum(span.end - span.start for span in self.between(start, end) if span.factor == STOPPED)

    def work(self, start: float, end: float) -> float:
        """The minutes of work, at full speed, that get done in this time."""
        if not self.spans:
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
        """The first start and end, from `earliest`, of an operation that meets no stop."""
        while True:
            end = self.finish(earliest, minutes)
            stop = next((s for s in self.between(earliest, end - EPS / 10) if s.factor == STOPPED), None)
            if stop is None:
                return earliest, end
            earliest = next(self.between(stop.start)).end
