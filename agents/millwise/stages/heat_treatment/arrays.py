"""A problem and a solution, as the kernels read them.

A solution is one sequence of nodes. Jobs are nodes 0 to n - 1; node n + l heads the jobs of line l, and
a last head closes the sequence. Every node has a kind: its recipe, or one of its own if it is a head. A
batch is a longest run of nodes of one kind.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Flags, Floats, Ints, Records
from millwise.stages.common.arrays import allowed_lines, calendar_array, job_records, link_records
from millwise.stages.heat_treatment.handover import HeatProblem, handover

Positions = NDArray[np.int64]
LOT = np.dtype([("charging_min", np.float64), ("minutes", np.float64)], align=True)
HEAD = np.dtype(
    [*((name, np.float64) for name in ("free", "charged", "emptied")), ("warm", np.bool_)], align=True
)
"""A line's next gap counts from `free`. It is `warm` if an order has run on it; the last piece of that
order is in the line from `charged` to `emptied`."""
_TERMS = ("makespan_per_min", "past_makespan", "max_late", "holding_nm3_per_min", "holding_per_min")
_FLAGS = ("earliness", "idles", "pauses")
TERMS = np.dtype(
    [*((name, np.float64) for name in _TERMS), *((name, np.bool_) for name in _FLAGS)], align=True
)
"""A line `idles` on purpose if `earliness` or waiting has a price. `pauses`: some calendar has any."""
_TIMES = ("start", "end", "free", "cost", "reach")
STEP = np.dtype(
    [*((name, np.float64) for name in _TIMES), ("late", np.int64), ("line", np.int64)], align=True
)
"""One position: its times, the end of its charging, its own cost, and the makespan and late jobs so far."""
TOTAL = np.dtype([(name, np.float64) for name in ("changeover_gas", "holding_gas", "time_cost")], align=True)
"""`time_cost` is all of the value that is not gas."""
CURRENT, TRIAL, BEST = range(3)
FIRST: Any = np.int64(1)
"""The first position after a head. A plain 1 would make Numba compile its callee a second time."""


class Shop(NamedTuple):
    """What never changes in a search."""

    jobs: Records
    lots: Records
    links: Records
    allowed: Flags
    calendar: Floats
    kind: Ints
    gap_min: Floats
    """By the kinds before and after, like `gas_nm3`."""
    gas_nm3: Floats
    heads: Records
    terms: Records


class Walk(NamedTuple):
    """One thread's solution. Between moves, `trial` equals `sequence`."""

    sequence: Ints
    trial: Ints
    best: Ints
    steps: Records
    trial_steps: Records
    totals: Records
    """For `CURRENT`, `TRIAL` and `BEST`."""
    not_before: Floats
    """By position: the start that a job idles for."""
    batch_at: Positions
    """By position."""
    batch_start: Positions
    queue: Ints
    """Scratch space: an entry for each position, then one for each kind."""


class Aim(NamedTuple):
    """What gas costs in one search: a price for each Nm³, and a second one on top above a cap."""

    gas_price: float
    cap_nm3: float = np.inf
    excess_price: float = 0.0


class Temperature(NamedTuple):
    """For the moves that change the gas of the changeovers, and for those that only reorder jobs."""

    batches: float
    orders: float


def shop_of(problem: HeatProblem) -> Shop:
    settings, specs = problem.settings, [job.spec for job in problem.jobs]
    recipes = {name: kind for kind, name in enumerate(dict.fromkeys(spec.recipe for spec in specs))}
    handovers = [handover(problem, line) for line in settings.resources]
    kinds = len(recipes) + len(handovers) + 1
    changeovers = np.zeros((2, kinds, kinds))
    for kind, before in enumerate([*recipes, *(state.recipe for state in handovers)]):
        if before is not None and recipes:
            row = [settings.between[before, after] for after in recipes]
            changeovers[:, kind, : len(recipes)] = np.transpose(row)
    courses, jobs = settings.courses, job_records(problem)
    lots = [(spec.pieces * courses[spec.recipe].cycle_min, settings.minutes(spec)) for spec in specs]
    heads = [
        (s.gap_from, s.charged, s.last.end if s.last else s.charged, s.last is not None) for s in handovers
    ]
    return Shop(
        jobs,
        np.array(lots, dtype=LOT),
        link_records(problem),
        allowed_lines(problem),
        calendar_array(problem),
        np.array([*(recipes[spec.recipe] for spec in specs), *range(len(recipes), kinds)], dtype=np.int32),
        changeovers[0],
        changeovers[1],
        np.array([*heads, (0.0, 0.0, 0.0, False)], dtype=HEAD),
        _terms(problem, jobs),
    )


def _terms(problem: HeatProblem, jobs: Records) -> Records:
    holding, earliness = problem.settings.holding_gas_nm3_per_h / 60, jobs["early_per_min"].any()
    terms = (
        problem.makespan_per_min,
        max((op.end for op in problem.past.operations), default=0.0),
        np.inf if problem.max_late is None else problem.max_late,
        holding,
        holding * problem.settings.gas_price,
        earliness,
        earliness or holding > 0,
        any(calendar.pauses for calendar in problem.calendars.values()),
    )
    return np.array([terms], dtype=TERMS)


def sequence_of(jobs_by_line: Sequence[Sequence[int]]) -> Ints:
    count = sum(map(len, jobs_by_line))
    nodes = [node for line, jobs in enumerate(jobs_by_line) for node in (count + line, *jobs)]
    return np.array([*nodes, count + len(jobs_by_line)], dtype=np.int32)


def new_walk(shop: Shop, sequence: Ints) -> Walk:
    """Room for a search from this sequence. `kernel.settle` times it."""
    size = len(sequence)
    return Walk(
        sequence.copy(),
        sequence.copy(),
        sequence.copy(),
        np.zeros(size, dtype=STEP),
        np.zeros(size, dtype=STEP),
        np.zeros(3, dtype=TOTAL),
        np.full(size, -np.inf),
        np.zeros(size, dtype=np.int64),
        np.zeros(size, dtype=np.int64),
        np.zeros(size + len(shop.gap_min), dtype=np.int32),
    )
