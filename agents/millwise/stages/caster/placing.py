"""Moves chosen jobs to their best places."""

from collections.abc import Iterable

import numpy as np

from millwise.stages.caster.arrays import Case
from millwise.stages.caster.kernel import relocate
from millwise.stages.caster.layout import ABSENT, Layout
from millwise.stages.caster.moves import BEFORE_RUN, NOWHERE, Run

_SHORTLIST = 8
_PLACES_IN_ALL = 150_000  # estimating a place takes a few tenths of a microsecond


def most_placed(case: Case) -> int:
    """How many jobs can each try every place within a few milliseconds."""
    return max(1, _PLACES_IN_ALL // (len(case.jobs) + 500))


def place_each(case: Case, layout: Layout, jobs: Iterable[int]) -> None:
    """Moves each job alone. One that is pinned or arrives late may also open a cast where it goes."""
    for job in jobs:
        line, k = layout.where[job].tolist()
        if line == ABSENT:
            continue
        _move(case, layout, Run(line, k, k + 1, False), NOWHERE)
        if case.casts and case.jobs[job]["ready"] > case.origins["free_at"].min():
            line, k = layout.where[job].tolist()
            _move(case, layout, Run(line, k, k + 1, False), BEFORE_RUN)


def place_with_company(case: Case, layout: Layout, job: int) -> None:
    """Moves the job with the like slabs round it, with the rest of its cast, and with all its cast."""
    for reach in ("like", "rest", "cast") if case.casts else ("like",):
        line, k = layout.where[job].tolist()
        if line == ABSENT:
            return
        slot = layout.slots[line, k]
        if reach == "like":
            begin, end = _like_slabs(case, layout, line, k)
        else:
            begin, end = k if reach == "rest" else int(slot["head"]), int(slot["tail"]) + 1
        _move(case, layout, Run(line, begin, end, False), NOWHERE if reach == "like" else BEFORE_RUN)


def _like_slabs(case: Case, layout: Layout, line: int, k: int) -> tuple[int, int]:
    slabs = case.slabs[layout.row(line)["job"]]
    own = slabs[k - 1]
    unlike = 1 + np.flatnonzero((slabs["family"] != own["family"]) | (slabs["width"] != own["width"]))
    return int(unlike[unlike < k].max(initial=0)) + 1, int(unlike[unlike > k].min(initial=len(slabs) + 1))


def _move(case: Case, layout: Layout, run: Run, breaks: int) -> None:
    relocate(case, layout, run, breaks, np.zeros((_SHORTLIST, 2), np.int32), np.zeros(_SHORTLIST))
