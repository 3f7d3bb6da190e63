"""The best idling for a row whose order, stringers and speeds are settled and timed as early as can be.

This takes n log n steps, but needs convex costs and a line without stops; `sweep.py` takes anything.
Both are exact, and of equally good timings both give the earliest.
"""

from typing import Any

import numpy as np

from millwise.search.jit import Records, inline, part, wide
from millwise.stages.annealing.arrays import Shop, State
from millwise.stages.annealing.idling.sweep import FLAT, latest_end
from millwise.stages.annealing.modes.welds import stringer_minutes


@part
def idle_convex(shop: Shop, state: State, row: Records, count: int) -> None:
    """Counts each end less all work up to it: the idle time so far, which can only grow along the row.

    The least cost of the row so far falls with the idle time allowed. A heap holds the bends of that
    curve, and its top is where it stops falling: the best idle time if nothing came after.
    """
    heap, size, work = state.scratch[0], wide(0), 0.0
    for k in range(1, count + 1):
        slot, job = row[k], shop.coils[row[k].coil]
        work += stringer_minutes(shop, row[k - 1], slot) + slot.end - slot.start
        rising = 0.0
        if job.due < np.inf:
            size = _push(heap, size, job.due - work, job.early_per_min + job.late_per_min)
            rising += job.late_per_min
        if job.need_per_min > 0 and job.needed_by < np.inf:
            size = _push(heap, size, job.needed_by - work, job.need_per_min)
            rising += job.need_per_min
        while size and heap[0].slope <= rising + FLAT * (1 + rising):
            rising = max(0.0, rising - heap[0].slope)
            size = _pop(heap, size)
        if size:
            heap[0].slope -= rising
        size = _cap(heap, size, latest_end(shop, state, slot) - work)
        # Until the way back, these hold the best idle time if nothing came after, and the work.
        slot.idled_start, slot.idled_end = heap[0].since if size else -np.inf, work
    idle_min = np.inf
    for k in range(count, 0, -1):
        slot = row[k]
        idle_min = min(idle_min, slot.idled_start)
        wait = max(0.0, idle_min + slot.idled_end - slot.end)
        slot.idled_start, slot.idled_end = slot.start + wait, slot.end + wait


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
