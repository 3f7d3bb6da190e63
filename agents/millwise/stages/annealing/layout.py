"""A layout is a schedule without its times. This reads one from a schedule, and times it into one."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.plant.timeline import EPS
from millwise.search.jit import Ints, Records
from millwise.stages.annealing import kernel
from millwise.stages.annealing.arrays import ANY, AnnealingProblem, Shop
from millwise.stages.annealing.lines import TRIAL, Lines, empty_lines
from millwise.stages.annealing.trial import accept, price

OPEN = -1
"""A temperature or a speed that is still to be chosen."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class Layout(NamedTuple):
    sequence: Ints
    """Line after line: its head, which is numbered after the jobs, and then its jobs in order."""
    temperatures: Ints
    """For each job, in steps of the grid."""
    speeds: Ints


class Timed(NamedTuple):
    layout: Layout
    """With every mode chosen."""
    placed: Records
    """A `kernel.PLACED` record for each job."""
    value: float
    """Above the jobs' least costs, and without the past's stringers."""
    horizon: float


def better(kept: Timed, found: Timed) -> Timed:
    """A gain that is only rounding changes nothing."""
    return found if found.value < kept.value - 1e-6 else kept


def layout_of(rows: list[list[int]], temperatures: list[int], speeds: list[int]) -> Layout:
    sequence = [coil for head, row in enumerate(rows, len(speeds)) for coil in (head, *row)]
    return Layout(*(np.array(numbers, dtype=np.int32) for numbers in (sequence, temperatures, speeds)))


def rows_of(layout: Layout) -> list[list[int]]:
    """Each line's jobs."""
    return [row.tolist() for row in _split(layout.sequence, len(layout.speeds))]


def _split(sequence: Ints, jobs: int) -> list[Ints]:
    heads = [*np.flatnonzero(sequence >= jobs).tolist(), len(sequence)]
    return [sequence[head + 1 : stop] for head, stop in pairwise(heads)]


def read_layout(problem: AnnealingProblem, wanted: Schedule) -> Layout:
    """Leaves out the jobs that the schedule lacks, or has on a line that they may not use."""
    settings, index, jobs = problem.settings, problem.index, problem.jobs
    rows: dict[str, list[int]] = {line: [] for line in settings.resources}
    details: dict[int, Mapping[str, Any]] = {}
    for op in wanted.operations:
        n = index.get(op.order)
        if n is not None and n not in details and op.line in jobs[n].lines:
            rows[op.line].append(n)
            details[n] = op.details

    def in_steps(name: str, step: float) -> list[int]:
        levels = np.full(len(jobs), np.nan)
        levels[list(details)] = [mode.get(name) for mode in details.values()]
        return [*np.nan_to_num(np.round(levels / step).clip(OPEN, ANY), nan=OPEN).tolist()]

    temperatures = in_steps("temperature_c", settings.temperature_step_c)
    return layout_of(
        list(rows.values()), temperatures, in_steps("speed_m_per_min", settings.speed_step_m_per_min)
    )


def loaded(shop: Shop, sequence: Ints, horizon: float = math.inf, cut: Ints | None = None) -> Lines:
    """The lines with this sequence on them. It may lack jobs."""
    lines = empty_lines(shop, horizon)
    if cut is not None:
        lines.seats["cut"] = cut
    for line, row in enumerate(_split(sequence, len(shop.jobs))):
        lines.slots["coil"][TRIAL, 1 : len(row) + 1] = row
        lines.windows[["line", "first", "stop", "shift"]][0] = line, 1, len(row) + 1, -len(row)
        price(shop, lines, 1, math.inf)
        accept(shop, lines, 1)
    lines.totals["service_price"], lines.totals["best"] = SERVICE_PRICE, value_of(shop, lines)
    return lines


def value_of(shop: Shop, lines: Lines) -> float:
    return float(
        lines.totals["value"] + SERVICE_PRICE * max(0, lines.totals["late"] - shop.limits["max_late"])
    )


def timed(shop: Shop, layout: Layout) -> Timed:
    """Keeps each mode that the coil may have, chooses the others, and idles at best."""
    coils = shop.coils.copy()
    for low, high, chosen in (
        ("coolest", "hottest", layout.temperatures),
        ("slowest", "fastest", layout.speeds),
    ):
        kept = np.flatnonzero((coils[low][: len(chosen)] <= chosen) & (chosen <= coils[high][: len(chosen)]))
        coils[low][kept] = coils[high][kept] = chosen[kept]
    shop = shop._replace(coils=coils)
    horizon = _best_horizon(shop, layout.sequence)
    lines = loaded(shop, layout.sequence, horizon)
    placed = _placed(shop, lines)
    return Timed(_with_modes(layout.sequence, placed), placed, value_of(shop, lines), horizon)


def best_modes(shop: Shop, sequence: Ints, cut: Ints | None = None) -> Layout:
    """The fastest modes with the fewest stringers, apart from those that `cut` forces."""
    return _with_modes(sequence, _placed(shop, loaded(shop, sequence, cut=cut)))


def _placed(shop: Shop, lines: Lines) -> Records:
    placed = np.zeros(len(shop.jobs), dtype=kernel.PLACED)
    kernel.read_out(shop, lines, placed)
    return placed


def _with_modes(sequence: Ints, placed: Records) -> Layout:
    return Layout(sequence, placed["temperature"].copy(), placed["speed"].copy())


def _best_horizon(shop: Shop, sequence: Ints) -> float:
    """With a price on both earliness and makespan, the lines must agree on how long to idle."""
    if not (shop.limits["idles"] and shop.limits["makespan_per_min"]):
        return math.inf
    soonest, latest = (
        float(loaded(shop, sequence, limit).rows["makespan"].max()) for limit in (-math.inf, math.inf)
    )
    return _lowest_point(lambda horizon: value_of(shop, loaded(shop, sequence, horizon)), soonest, latest)


def _lowest_point(cost: Callable[[float], float], low: float, high: float) -> float:
    """Golden-section search. It finds the least of a convex cost, and is never worse than either end."""
    ends = [(cost(low), low), (cost(high), high)]
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = cost(left), cost(right)
    while high - low > EPS / 10:
        if at_left <= at_right + 1e-11:
            high, right, at_right = right, left, at_left
            at_left = cost(left := high - _GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = cost(right := low + _GOLDEN * (high - low))
    return min(*ends, (at_left, left))[1]


def schedule_of(problem: AnnealingProblem, result: Timed) -> Schedule:
    settings, stage, placed = problem.settings, problem.stage, result.placed.tolist()
    temperatures = _levels(result.layout.temperatures, settings.temperature_step_c)
    speeds = _levels(result.layout.speeds, settings.speed_step_m_per_min)
    operations, stringers = [], []
    for line, row in zip(settings.resources, rows_of(result.layout), strict=True):
        for n in row:
            job, (start, end, free_at, stringer_min, temperature, speed) = problem.jobs[n], placed[n]
            mode = {"temperature_c": temperatures[temperature], "speed_m_per_min": speeds[speed]}
            line_ready = free_at + stringer_min
            operations.append(Operation(job.id, stage, line, start, end, line_ready, job.ready, None, mode))
            if stringer_min:
                stringers.append(Activity(stage, line, "stringer", free_at, line_ready, job.id))
    return problem.schedule(operations, stringers)


def _levels(steps: Ints, step: float) -> dict[int, float]:
    """What these counts of steps come to, as whole numbers where they are."""
    levels = {count: round(count * step, 10) for count in set(steps.tolist())}
    return {count: int(level) if level == int(level) else level for count, level in levels.items()}
