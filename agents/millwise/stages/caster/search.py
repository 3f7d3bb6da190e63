"""Annealing in cycles, each from the best so far. A long book is annealed a window at a time."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from millwise.search.budget import Budget
from millwise.search.jit import Floats
from millwise.search.rng import new_rng
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.guide import Cooling, cooling_for, guide_for, with_followers
from millwise.stages.caster.kernel import GAIN, anneal, lay_out
from millwise.stages.caster.layout import Layout, Lineup
from millwise.stages.caster.moves import Guide
from millwise.stages.caster.queue_kernel import Queue, is_queue, new_queue, shuffle

_MOVES_PER_S = 1.5e6  # roughly; it only settles how many cycles a budget is cut into
_CYCLE_MOVES_PER_PAIR = 100
_LEAST_CYCLE_MOVES = 20_000
_REHEATS = (1.0, 0.5, 1.0, 0.25)
_QUEUE_MOVES_PER_MOVE = 8
_WINDOW_JOBS = 450
_LEAST_WINDOW_MOVES = 100_000


class _Task(NamedTuple):
    """One cycle of annealing."""

    lineup: Lineup
    guide: Guide
    end_prices: Floats | None
    cooling: Cooling


def search(case: Case, start: Layout, budget: Budget, seed: int, heat: float, enough: float) -> Layout:
    """The best layout found. Stops once its value is down to `enough`."""
    countdown, best = budget.start(), start
    jobs = list(chain(*start.best().lines))
    if not jobs or countdown.over:
        return best
    windows = math.ceil(len(jobs) / _WINDOW_JOBS) if len(jobs) > 2 * _WINDOW_JOBS else 1
    guide = guide_for(case, jobs, jobs)
    if windows == 1:
        guide = with_followers(case, guide)
    queued = guide.followers.size > 0 and is_queue(case)
    cycles = _count_cycles(budget, len(jobs), windows)
    first_window = np.random.default_rng(seed % 2**63).uniform(0, windows)
    for cycle in range(cycles):
        if countdown.over or best.value <= enough:
            break
        share = (
            countdown.left().share(1 / (cycles - cycle)) if budget.moves is None else budget.share(1 / cycles)
        )
        cooling = cooling_for(case, best).from_share(heat * _REHEATS[cycle // windows % len(_REHEATS)])
        task = _Task(best.best(), guide, None, cooling)
        if queued:
            found = _cycle_as_a_queue(case, task, share, (seed, cycle), enough)
        elif windows == 1:
            found = _cycle(case, task, share, (seed, cycle), enough)
        else:
            # The stride is a little over one window, so that the next sweep cuts elsewhere.
            middle = (first_window + cycle * (1 + 0.4 / windows)) % windows / windows
            found = _cycle_in_window(case, best, task, middle, share, (seed, cycle))
        if found.value < best.value - GAIN:
            best = found
    return best


def _count_cycles(budget: Budget, jobs: int, windows: int) -> int:
    moves = budget.seconds * _MOVES_PER_S if budget.moves is None else budget.moves
    moves = min(moves, 1e15)
    if windows > 1:
        sweeps = max(2, moves // (_CYCLE_MOVES_PER_PAIR * _WINDOW_JOBS * jobs))
        return max(1, int(min(sweeps * windows, moves // _LEAST_WINDOW_MOVES)))
    return max(1, int(moves // max(_LEAST_CYCLE_MOVES, _CYCLE_MOVES_PER_PAIR * jobs**2)))


def _cycle(case: Case, task: _Task, budget: Budget, seed: tuple[int, int], enough: float) -> Layout:
    countdown = budget.start()

    def cool(thread: int) -> Layout:
        layout, rng = lay_out(case, task.lineup, task.end_prices), new_rng(*seed, thread)
        for progress, moves in countdown.left().slices(first_moves=256):
            anneal(case, layout, task.guide, rng, moves, task.cooling.at(progress))
            if layout.value <= enough:
                break
        return layout

    return lay_out(case, min(budget.on_each_thread(cool), key=lambda layout: layout.value).best())


def _cycle_as_a_queue(
    case: Case, task: _Task, budget: Budget, seed: tuple[int, int], enough: float
) -> Layout:
    countdown = budget.start()

    def cool(thread: int) -> Queue:
        queue, rng = new_queue(case, task.lineup.lines[0], task.guide.followers), new_rng(*seed, thread)
        for progress, moves in countdown.left().slices(first_moves=256):
            shuffle(queue, rng, _QUEUE_MOVES_PER_MOVE * moves, task.cooling.at(progress))
            if queue.least[0] <= enough:
                break
        return queue

    best = min(budget.on_each_thread(cool), key=lambda queue: queue.least[0]).best
    return lay_out(case, task.lineup._replace(lines=[best[1:-1].tolist()]))


def _cycle_in_window(
    case: Case, layout: Layout, task: _Task, middle: float, budget: Budget, seed: tuple[int, int]
) -> Layout:
    """Anneals the jobs round this share of the way through. Later ones count only as a price of delay."""
    countdown = budget.start()
    rows = [layout.row(line) for line in range(len(layout.counts))]
    starts = np.sort(np.concatenate([row["start"] for row in rows]))
    first = min(max(0, int(middle * len(starts)) - _WINDOW_JOBS // 2), len(starts) - _WINDOW_JOBS)
    since, until = starts[first], starts[first + _WINDOW_JOBS - 1]
    jobs: list[int] = []
    kept, rest, prices = [], [], np.zeros(len(rows))
    for line, row in enumerate(rows):
        begin, end = np.searchsorted(row["start"], since), np.searchsorted(row["start"], until, "right")
        jobs += row["job"][begin:end].tolist()
        cut = row["tail"][end] if end < len(row) else len(row)
        kept.append(row["job"][:cut].tolist())
        rest.append(row["job"][cut:].tolist())
        if cut < len(row):
            before_idling = np.searchsorted(row["idle"], row["idle"][cut - 1] + 1.0) - 1
            prices[line] = row["slope"][before_idling] - row["slope"][cut - 1]
    guide = with_followers(case, guide_for(case, jobs, jobs, np.array([bool(later) for later in rest])))
    opens = task.lineup.opens
    task = task._replace(lineup=Lineup(kept, opens), guide=guide, end_prices=prices)
    return lay_out(
        case, _cycle(case, task, countdown.left(), seed, -math.inf).best().then(Lineup(rest, opens))
    )
