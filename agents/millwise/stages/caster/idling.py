"""Idling on purpose, where earliness has a price."""

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Records, inline, part
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.table import changeover
from millwise.stages.common.arrays import latest_start, place


@part
def idle(case: Case, row: Records, line: int, count: int) -> None:
    """From the back, moves each cast (or order) as late as it can go without making anything late."""
    last, limit = count, np.inf
    while last >= 1:
        first = row[last].head
        setup_min = row[first].line_ready - row[first - 1].end
        if row[first].opens or not case.casts:
            _delay(case, row, line, first, last, limit)
        if last < count:
            row[last + 1].line_ready = row[last].end + (row[last + 1].start - limit)
        last, limit = first - 1, row[first].start - setup_min


@inline
def _delay(case: Case, row: Records, line: int, first: int, last: int, limit: float) -> None:
    latest, length, saving = np.inf, 0.0, 0.0
    for k in range(first, last + 1):
        job = case.jobs[row[k].job]
        length += _gap(case, row, k) if k > first else 0.0
        if job.pinned:
            latest = min(latest, job.ready - length)
        length += case.minutes[line, row[k].job]
        latest = min(latest, min(job.due, job.needed_by) - length)
        saving += job.early_per_min
    if limit == np.inf and saving <= case.makespan_per_min:
        return
    # A pause might fall between two slabs of a cast, and break it.
    start = latest_start(case.calendar, line, min(latest, limit - length), length, first == last)
    if not row[first].start + EPS < start < np.inf:
        return
    for k in range(first, last + 1):
        if k > first:
            start = row[k].line_ready = row[k - 1].end + _gap(case, row, k)
        row[k].start, row[k].end = place(case.calendar, line, start, case.minutes[line, row[k].job])


@inline
def _gap(case: Case, row: Records, k: int) -> float:
    return changeover(case.table, case.slabs[row[k - 1].job].family, case.slabs[row[k].job].family)[0]
