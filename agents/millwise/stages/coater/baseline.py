"""The planner's rule of thumb: by due day, then top finish colour, then wide to narrow."""

from collections.abc import Sequence
from typing import Any

from millwise.stages.coater.arrays import Case
from millwise.stages.coater.model import Coil, Settings
from millwise.stages.common.baseline import LineQueue, dispatch, due_day


class _Line(LineQueue[Settings, Coil]):
    def __init__(self, case: Case, line: int, coater: int, first: Sequence[int]) -> None:
        past, settings = case.pasts[line], case.settings
        super().__init__(case.problem, case.lines[line], past.coating_until)
        self.coater = coater
        self.group = (past.last and case.problem.specs[past.last.order].colours[coater]) or ""
        self.safe_gap_min = (
            settings.sample_min + 2 * settings.change_min * len(settings.coaters) / settings.crews
        )
        for job in first:
            self.run(job)

    def rank(self, job: int) -> tuple[float, object, tuple[Any, ...]]:
        own = self.jobs[job]
        colour = own.spec.colours[self.coater] or ""
        return due_day(min(own.due, own.needed_by)), colour, (colour, -own.spec.width_mm)

    def minutes(self, job: int) -> float:
        return self.jobs[job].spec.minutes

    def run(self, job: int) -> None:
        end = self.calendar.place(max(self.free_at, self.jobs[job].ready), self.minutes(job))[1]
        self.group = self.jobs[job].spec.colours[self.coater] or ""
        self.free_at = end + self.settings.change_min / 2  # the usual gap


def by_rule(case: Case, given: Sequence[Sequence[int]]) -> list[list[int]]:
    """Coaters may have any names; the top finish is the one with the most colours."""
    colours = [len(set(column)) for column in zip(*(spec.colours for spec in case.specs), strict=True)]
    return dispatch(
        [_Line(case, line, colours.index(max(colours)), row) for line, row in enumerate(given)], given
    )
