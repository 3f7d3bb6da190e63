"""The crews' work around one coil.

Crews are timed on a work clock, which runs at full speed between coils, slowly during a coil and not at
all during a sample run. On it every change is equally long, so a free crew does best to take the most
urgent one, or else to wait for the coil on the line to end and free a tank: `held` decides which.
A crew's work `left` counts from the end of the coil before.
"""

from typing import Any

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats, Records, inline
from millwise.stages.coater.arrays import Trace

NOISE = 1e-9
_SHIFT = 6  # a queued change is its position, shifted by this, plus its column in `State.began`


@inline
def release(trace: Trace, at: int, entry: int, coater: int) -> None:
    """Queues the changes of an entry of `State.frees`."""
    queue, step = trace.queue, trace.step[at]
    for k in range(entry & 3):
        change, slot = ((entry >> 2) << _SHIFT) + 2 * coater + k, step.queued
        while slot > 0 and queue[at, slot - 1] < change:
            queue[at, slot] = queue[at, slot - 1]
            slot -= 1
        queue[at, slot] = change
        step.queued += 1


@inline
def _first_free(crew: Records, at: int, crews: int) -> Any:
    first = 0
    for other in range(1, crews):
        if crew[at, other].left < crew[at, first].left:
            first = other
    return crew[at, first]


@inline
def _begin(crew: Any, change: int, change_min: float, began: Floats, clock: float) -> None:
    crew.awaited_at = change >> _SHIFT
    began[crew.awaited_at, change & ((1 << _SHIFT) - 1)] = clock + crew.left
    crew.left += change_min


@inline
def finish_needed_work(terms: Any, trace: Trace, at: int, began: Floats, clock: float) -> float:
    """When the tanks of this position are ready; negative if they already were."""
    step, ready = trace.step[at], -1.0
    for number in range(trace.crew.shape[1]):
        if trace.crew[at, number].awaited_at == at:
            ready = max(ready, trace.crew[at, number].left)
    while step.queued > 0 and trace.queue[at, step.queued - 1] >> _SHIFT == at:
        step.queued -= 1
        crew = _first_free(trace.crew, at, terms.crews)
        _begin(crew, trace.queue[at, step.queued], terms.change_min, began, clock)
        ready = max(ready, crew.left)
    return ready


@inline
def work_ahead(
    terms: Any, trace: Trace, at: int, held: int, until: float, began: Floats, clock: float
) -> None:
    """Keeps the crews busy until the coil ends, and counts their work from there."""
    step = trace.step[at]
    step.waited = False
    while step.queued > 0:
        crew = _first_free(trace.crew, at, terms.crews)
        if crew.left >= until - EPS:
            break
        if held > 0 and crew.left + terms.change_min > until + EPS:
            free = 0
            for other in range(terms.crews):
                free += trace.crew[at, other].left <= until + EPS
            if free <= held:
                step.waited = True
                break
        step.queued -= 1
        _begin(crew, trace.queue[at, step.queued], terms.change_min, began, clock)
    for number in range(trace.crew.shape[1]):
        crew = trace.crew[at, number]
        crew.awaited_at *= crew.left >= until
        crew.left = max(0.0, crew.left - until)


@inline
def carry(source: Trace, at: int, target: Trace, to: int) -> None:
    """Copies the crews and their queue."""
    target.step[to].queued = source.step[at].queued
    for slot in range(source.step[at].queued):
        target.queue[to, slot] = source.queue[at, slot]
    for number in range(source.crew.shape[1]):
        target.crew[to, number] = source.crew[at, number]


@inline
def in_step(kept: Trace, trial: Trace, at: int) -> bool:
    same: bool = kept.step[at].queued == trial.step[at].queued
    for slot in range(trial.step[at].queued):
        same &= kept.queue[at, slot] == trial.queue[at, slot]
    for number in range(trial.crew.shape[1]):
        old, new = kept.crew[at, number], trial.crew[at, number]
        same &= (abs(old.left - new.left) < NOISE) & (old.awaited_at == new.awaited_at)
    return same
