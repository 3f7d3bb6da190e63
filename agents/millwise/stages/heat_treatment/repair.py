"""Moves the jobs that a disturbance has brought in or displaced, each to its best place."""

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Longs
from millwise.stages.common.schedules import Wanted
from millwise.stages.heat_treatment.arrays import Aim, Case, Shop, State
from millwise.stages.heat_treatment.kernel import price_places
from millwise.stages.heat_treatment.timing import Timed, settle, value_of

_PLACES = 24  # of each sort, for each job
_EFFORT = 24_000  # the jobs moved times the jobs in all: keeps a repair to milliseconds
_FEWEST_JOBS = 8


def repaired(case: Case, found: Timed, wanted: Wanted) -> Timed:
    """New jobs first, then those whose material is late, then those that the line has pushed back."""
    state, planned, ready = found.state, wanted.starts, case.jobs["ready"]
    steps, new = state.steps[np.argsort(state.sequence)[: len(ready)]], np.isnan(planned)
    delayed = ready > np.maximum(planned, case.problem.now) + EPS
    pushed = (steps["start"] > planned + EPS) & (steps["cost"] > 0)
    urgency = np.where(delayed, ready - planned, steps["cost"])
    ranked = np.lexsort((-urgency, ~delayed, ~new))
    for job in ranked[(new | delayed | pushed)[ranked]][: max(_FEWEST_JOBS, _EFFORT // len(ready))].tolist():
        _move_to_best_place(case.shop, state, case.gas_price, job)
    return with_pins(case, found)


def with_pins(case: Case, found: Timed) -> Timed:
    """Brings forward each pinned job that would start late, the earliest first. It changes `found`."""
    state, ready, pinned = found.state, case.jobs["ready"], np.flatnonzero(case.jobs["pinned"])
    for job in pinned[np.argsort(ready[pinned], kind="stable")].tolist():
        if state.steps["start"][state.sequence == job][0] > ready[job] + EPS:
            _move_to_best_place(case.shop, state, case.gas_price, job)
    return Timed(state, value_of(state, case.gas_price))


def _move_to_best_place(shop: Shop, state: State, gas_price: float, job: int) -> None:
    """Moves the job alone, or with the rest or all of its batch, if that lowers the value."""
    position = int(np.argmax(state.sequence == job))
    batch = state.batch_at[position]
    first, last = state.batch_start[batch : batch + 2].tolist()
    places = _likely_places(shop, state, job, position)
    rises, options = np.empty(len(places)), []
    for begin, end in {(position, position + 1), (position, last), (first, last)}:
        price_places(shop, state, Aim(float(gas_price)), begin, end, places, rises)
        options.append((rises.min(), end - begin, begin, int(places[rises.argmin()])))
    rise, length, begin, place = min(options)
    if rise < 0:
        window = state.sequence[min(begin, place) : max(begin + length, place)]
        window[:] = np.roll(window, length if place < begin else -length)
        settle(shop, state)


def _likely_places(shop: Shop, state: State, job: int, position: int) -> Longs:
    """Places on the job's lines: any near its arrival, and those that split no batch near its times."""
    kinds, record = shop.kind[state.sequence], shop.jobs[job]
    free = state.steps["free"][:-1]
    usable = np.flatnonzero(shop.allowed[job][state.steps["line"][:-1]])
    tidy = usable[((kinds[:-1] != kinds[1:]) | (kinds[:-1] == shop.kind[job]))[usable]]
    due_start = min(record["due"], record["needed_by"], free.max()) - shop.lots["minutes"][job]
    aims = ((usable, record["ready"]), (tidy, record["ready"]), (tidy, due_start), (tidy, free[position]))
    nearest = [among[np.argsort(np.abs(free[among] - time), kind="stable")[:_PLACES]] for among, time in aims]
    return (np.unique(np.concatenate(nearest)) + 1).astype(np.int64)
