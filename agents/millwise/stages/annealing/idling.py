"""The best idling for a row whose order, stringers and speeds are settled and timed as early as can be.

Both methods are exact, and of equally good timings both give the earliest. `_idle_convex` takes n log n
steps but needs convex costs and a line without stops; `idling_sweep.py` takes anything.
"""

from typing import Any

import numpy as np

from millwise.search.jit import Records, inline, part
from millwise.stages.annealing.arrays import Shop
from millwise.stages.annealing.idling_sweep import FLAT, idle_by_sweep, latest_end
from millwise.stages.annealing.lines import Lines
from millwise.stages.annealing.welds import stringer_minutes


@inline
def idle(shop: Shop, lines: Lines, line: int, row: Records, count: int) -> None:
    """Writes the row's starts and ends to `lines.idling`."""
    if shop.limits.late_steps or shop.calendar[line, 0, 2] > 0:
        idle_by_sweep(shop, lines, line, row, count)
    else:
        _idle_convex(shop, lines, line, row, count)


@part
def _idle_convex(shop: Shop, lines: Lines, line: int, row: Records, count: int) -> None:
    """Counts each end less all work up to it: the idle time so far, which can only grow along the row.

    The least cost of the row so far falls with the idle time allowed. A heap holds the bends of that
    curve, and its top is where it stops falling: the best idle time if nothing came after.
    """
    heap, best, work = lines.idling.pieces[0], lines.idling.ends, lines.idling.starts
    size, work[0] = np.int64(0), 0.0
    for k in range(1, count + 1):
        slot, job = row[k], shop.jobs[row[k].coil]
        work[k] = work[k - 1] + stringer_minutes(shop, line, slot, k) + slot.end - slot.start
        rising = 0.0
        if job.due < np.inf:
            size = _push(heap, size, job.due - work[k], job.early_per_min + job.late_per_min)
            rising += job.late_per_min
        if job.need_per_min > 0 and job.needed_by < np.inf:
            size = _push(heap, size, job.needed_by - work[k], job.need_per_min)
            rising += job.need_per_min
        while size and heap[0].slope <= rising + FLAT * (1 + rising):
            rising = max(0.0, rising - heap[0].slope)
            size = _pop(heap, size)
        if size:
            heap[0].slope -= rising
        size = _cap(heap, size, latest_end(shop, lines, slot) - work[k])
        best[k] = heap[0].since if size else -np.inf
    idle_min = np.inf
    for k in range(count, 0, -1):
        idle_min = min(idle_min, best[k])
        wait = max(0.0, idle_min + work[k] - row[k].end)
        lines.idling.starts[k], lines.idling.ends[k] = row[k].start + wait, row[k].end + wait


@inline
def _cap(heap: Records, size: Any, highest: float) -> Any:
    """Draws every bend beyond `highest` back to it."""
    slope = 0.0
    while size and heap[0].since > highest:
        slope += heap[0].slope
        size = _pop(heap, size)
    return _push(heap, size, highest, slope) if slope else size


@part
def _push(heap: Records, size: Any, since: float, slope: float) -> Any:
    k = size
    while k and heap[(k - 1) // 2].since < since:
        heap[k] = heap[(k - 1) // 2]
        k = (k - 1) // 2
    heap[k].since, heap[k].slope = since, slope
    return size + 1


@part
def _pop(heap: Records, size: Any) -> Any:
    last, k = size - 1, 0
    while 2 * k + 1 < last:
        child = 2 * k + 1
        if child + 1 < last and heap[child + 1].since > heap[child].since:
            child = 2 * k + 2
        if heap[child].since <= heap[last].since:
            break
        heap[k] = heap[child]
        k = child
    heap[k] = heap[last]
    return last
