"""The planner's rule of thumb: by due day, then recipe, hottest first."""

from collections.abc import Sequence
from typing import Any

from millwise.plant.timeline import EPS
from millwise.stages.common.baseline import LineQueue, dispatch, due_day
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.model import Lot, Settings


class _Line(LineQueue[Settings, Lot]):
    def __init__(self, case: Case, line: int, first: Sequence[int]) -> None:
        super().__init__(case.problem, case.lines[line], case.handovers[line].gap_from)
        self.group: str | None = case.handovers[line].recipe
        self.safe_gap_min = float(case.shop.gap_min.max())
        self.hotness = {r.name: sum(r.temperatures_c or r.gas_nm3_per_h) for r in self.settings.recipes}
        for job in first:
            self.run(job)

    def rank(self, job: int) -> tuple[float, object, tuple[Any, ...]]:
        own = self.jobs[job]
        due = min(own.due, own.needed_by)
        return due_day(due - EPS), own.spec.recipe, (-self.hotness[own.spec.recipe], due)

    def minutes(self, job: int) -> float:
        return self.settings.minutes(self.jobs[job].spec)

    def run(self, job: int) -> None:
        lot = self.jobs[job].spec
        gap_min = self.settings.between[self.group, lot.recipe].gap_min if self.group else 0.0
        start = max(self.jobs[job].ready, self.free_at + gap_min)
        if self.calendar.spans:
            start, _ = self.calendar.place(start, self.minutes(job))
        self.group, self.free_at = (
            lot.recipe,
            start + lot.pieces * self.settings.courses[lot.recipe].cycle_min,
        )


def by_rule(case: Case, kept: Sequence[Sequence[int]]) -> list[list[int]]:
    """Each line's jobs: those `kept` on it, then the others."""
    return dispatch([_Line(case, line, first) for line, first in enumerate(kept)], kept)
