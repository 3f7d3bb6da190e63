"""Moves the jobs that a disturbance has brought in or displaced, each to its best place."""

import numpy as np

from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.heat_treatment.arrays import Aim, Positions, Shop, Walk
from millwise.stages.heat_treatment.handover import HeatProblem
from millwise.stages.heat_treatment.kernel import price_places, settle

_PLACES = 24  # of each sort, for each job
_EFFORT = 24_000  # the jobs moved times the jobs in all: keeps a repair to milliseconds
_FEWEST_JOBS = 8


def mend(problem: HeatProblem, shop: Shop, walk: Walk, previous: Schedule) -> None:
    """New jobs first, then those whose material is late, then those that the line has pushed back."""
    planned = np.full(len(problem.jobs), np.nan)
    for op in problem.to_come(previous):
        job = problem.index[op.order]
        if op.line in problem.jobs[job].lines:
            planned[job] = op.start
    steps, ready = walk.steps[_positions(shop, walk)], shop.jobs["ready"]
    new = np.isnan(planned)
    delayed = ready > np.maximum(planned, problem.now) + EPS
    pushed = (steps["start"] > planned + EPS) & (steps["cost"] > 0)
    urgency = np.where(delayed, ready - planned, steps["cost"])
    ranked = np.lexsort((-urgency, ~delayed, ~new))
    hit = ranked[(new | delayed | pushed)[ranked]][: max(_FEWEST_JOBS, _EFFORT // len(ready))]
    for job in hit.tolist():
        _move_to_best_place(shop, walk, problem.settings.gas_price, job)
    honour_pins(shop, walk, problem.settings.gas_price)


def honour_pins(shop: Shop, walk: Walk, gas_price: float) -> None:
    """Brings forward each pinned job that would start late, the earliest first."""
    pinned = np.flatnonzero(shop.jobs["pinned"])
    for job in pinned[np.argsort(shop.jobs["ready"][pinned], kind="stable")].tolist():
        if walk.steps["start"][walk.sequence == job][0] > shop.jobs["ready"][job] + EPS:
            _move_to_best_place(shop, walk, gas_price, job)


def _positions(shop: Shop, walk: Walk) -> Positions:
    return np.argsort(walk.sequence)[: len(shop.jobs)]


def _move_to_best_place(shop: Shop, walk: Walk, gas_price: float, job: int) -> None:
    """Moves the job alone, or with the rest or all of its batch, if that lowers the value."""
    position = int(np.argmax(walk.sequence == job))
    batch = walk.batch_at[position]
    first, last = walk.batch_start[batch : batch + 2].tolist()
    places = _likely_places(shop, walk, job, position)
    rises, options = np.empty(len(places)), []
    for begin, end in {(position, position + 1), (position, last), (first, last)}:
        price_places(shop, walk, Aim(float(gas_price)), begin, end, places, rises)
        options.append((rises.min(), end - begin, begin, int(places[rises.argmin()])))
    rise, length, begin, place = min(options)
    if rise < 0:
        window = walk.sequence[min(begin, place) : max(begin + length, place)]
        window[:] = np.roll(window, length if place < begin else -length)
        settle(shop, walk)


def _likely_places(shop: Shop, walk: Walk, job: int, position: int) -> Positions:
    """Places on the job's lines: any near its arrival, and those that split no batch near its times."""
    kinds, record = shop.kind[walk.sequence], shop.jobs[job]
    free = walk.steps["free"][:-1]
    usable = np.flatnonzero(shop.allowed[job][walk.steps["line"][:-1]])
    tidy = usable[((kinds[:-1] != kinds[1:]) | (kinds[:-1] == shop.kind[job]))[usable]]
    due_start = min(record["due"], record["needed_by"], free.max()) - shop.lots["minutes"][job]
    wishes = ((usable, record["ready"]), (tidy, record["ready"]), (tidy, due_start), (tidy, free[position]))
    nearest = [
        among[np.argsort(np.abs(free[among] - time), kind="stable")[:_PLACES]] for among, time in wishes
    ]
    return (np.unique(np.concatenate(nearest)) + 1).astype(np.int64)
