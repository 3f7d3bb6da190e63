"""Annealing for one line that never waits, with changeovers and a price for each minute late.

This is the commonest use of a changeover table, and far simpler than `kernel.py`'s problem, so that a move
takes a tenth of the time. A move exchanges two runs of the queue, which shifts at most four stretches in
time. Lateness is convex in a shift, so the present price of a minute's delay bounds each stretch's cost from
below in constant time; only moves that pass this test are summed job by job.
"""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, Records, inline, kernel, part, wide
from millwise.search.moves import copy, exchange
from millwise.search.rng import Rng, allowance, below, uniform
from millwise.stages.caster.arrays import Case, Shop, between_all
from millwise.stages.common.arrays import pays_for_waiting, record_type

_PLACE = record_type("end over price slope")
_HOPELESS = 12  # temperatures: a move that costs more is taken a few times in a million


class Queue(NamedTuple):
    """The nodes are the jobs, then the line's start, then its end."""

    steps: Floats
    """`[before, node]` is the minutes from the end of one to the end of the other, and the cost."""
    prices: Floats
    """`[node]` is its due time, and its price for each minute late."""
    followers: Ints
    order: Ints
    """From the line's start to its end."""
    position: Ints
    places: Records
    """By position: its end, how far that is over the due time, its price, and what a minute's delay
    of all the jobs up to it costs."""
    spare: Ints
    best: Ints
    least: Floats
    """The value of `best`."""


def is_queue(case: Case) -> bool:
    shop, jobs, origin = case.shop, case.jobs, case.shop.origins[0]
    waits = shop.casts or case.has_spans or origin["prepared"] >= 0 or jobs["ready"].max() > origin["free_at"]
    other_prices = any(jobs[name].any() for name in ("late_cost", "early_per_min", "need_per_min", "pinned"))
    other_prices = other_prices or shop.makespan_per_min > 0 or shop.max_late < len(jobs)
    ruled = shop.restart_cost or shop.size_rules or pays_for_waiting(jobs).any()
    return len(shop.origins) == 1 and not (waits or other_prices or ruled or shop.links["price"].any())


def new_queue(shop: Shop, jobs: list[int], followers: Ints) -> Queue:
    count = len(shop.jobs)
    steps, prices = np.zeros((count + 2, count + 2, 2)), np.zeros((count + 2, 2))
    steps[: count + 1, :count] = between_all(shop, range(count + 1), range(count))
    steps[:, :count, 0] += shop.minutes[0]
    dated = np.flatnonzero(np.isfinite(shop.jobs["due"]))
    prices[dated, 0] = shop.jobs["due"][dated] - shop.origins[0]["free_at"]
    prices[dated, 1] = shop.jobs["late_per_min"][dated]
    order, position = np.array([count, *jobs, count + 1], np.int32), np.zeros(count + 2, np.int32)
    places = np.zeros(len(order), _PLACE)
    return Queue(
        steps, prices, followers, order, position, places, order.copy(), order.copy(), np.full(1, np.inf)
    )


@kernel
def try_queue_moves(queue: Queue, rng: Rng, moves: int, temperature: float) -> None:
    """Draws so many moves. Each exchanges the runs [a, b) and [c, d)."""
    _time(queue)
    for _ in range(moves):
        a, b, c, d = _draw(queue, rng)
        if a < b <= c < d and _is_taken(queue, a, b, c, d, rng, temperature):
            exchange(queue.order, a, b, c, d, queue.spare)
            copy(queue.spare, a, d, queue.order, a)
            _time(queue)


@inline
def _draw(queue: Queue, rng: Rng) -> tuple[int, int, int, int]:
    """Brings a run in at `at`, mostly so that it and the gap that it leaves get cheap changeovers."""
    last = len(queue.order) - 1
    at, pick = 1 + below(rng, last), uniform(rng)
    begin = _follower(queue, at, rng) if pick < 0.9 else 1 + below(rng, last - 1)
    if pick < 0.6:
        end = _follower(queue, begin, rng) if pick > 0.02 else last
        if end < at < begin:
            return end, at, at, begin
    else:
        end = min(last, begin + 1 + int(8 * uniform(rng) ** 3))
    swapped = at if pick < 0.5 or 0.75 < pick < 0.95 else min(last, at + 1 + int(6 * uniform(rng) ** 3))
    if swapped == at:
        return (at, begin, begin, end) if at < begin else (begin, end, end, at)
    return (at, swapped, begin, end) if at < begin else (begin, end, at, swapped)


@inline
def _follower(queue: Queue, at: int, rng: Rng) -> int:
    """The position of a job that would cheaply follow the one before `at`."""
    rank = np.uint32(queue.followers.shape[1] * uniform(rng) ** 2)
    return wide(queue.position[np.uint32(queue.followers[_node(queue, at - 1), rank])])


@inline
def _node(queue: Queue, k: int) -> np.uint32:
    return np.uint32(queue.order[np.uint32(k)])


@inline
def _join(queue: Queue, before: int, k: int, shift: float) -> tuple[float, float]:
    """If `k` follows `before`, which has been shifted: its own shift, and the rise in changeover cost."""
    steps, places, node = queue.steps, queue.places, _node(queue, k)
    end = places[np.uint32(before)].end + shift + steps[_node(queue, before), node, 0]
    return end - places[np.uint32(k)].end, steps[_node(queue, before), node, 1] - steps[
        _node(queue, k - 1), node, 1
    ]


@inline
def _is_taken(queue: Queue, a: int, b: int, c: int, d: int, rng: Rng, temperature: float) -> bool:
    places, last = queue.places, len(queue.order) - 1
    late_run, rise = _join(queue, a - 1, c, 0.0)
    between, cost = _join(queue, d - 1, b, late_run) if b < c else (late_run, 0.0)
    early_run, more = _join(queue, c - 1 if b < c else d - 1, a, between)
    rest, most = _join(queue, b - 1, d, early_run)
    stretches = ((a, b, early_run), (b, c, between), (d, last, rest), (c, d, late_run))
    rise += cost + more + most
    for begin, end, shift in stretches:
        rise += shift * (places[np.uint32(end - 1)].slope - places[np.uint32(begin - 1)].slope)
    if rise > _HOPELESS * temperature:
        return False
    allowed = allowance(rng, temperature)
    for begin, end, shift in stretches:
        # What the bound left out: the jobs that the shift carries across their due time.
        for k in range(begin, end):
            if rise > allowed:
                return False
            place = places[np.uint32(k)]
            over = place.over + shift
            rise += place.price * (max(over, 0.0) - over * (place.over > 0))
    # Moves that change nothing are many, and dear to make.
    return rise <= allowed and (rise != 0 or uniform(rng) < 0.1)


@part
def _time(queue: Queue) -> None:
    end, cost, slope = 0.0, 0.0, 0.0
    for k in range(1, len(queue.order)):
        before, node, place = _node(queue, k - 1), _node(queue, k), queue.places[np.uint32(k)]
        end += queue.steps[before, node, 0]
        over, price = end - queue.prices[node, 0], queue.prices[node, 1]
        cost += queue.steps[before, node, 1] + price * max(over, 0.0)
        slope += price * (over > 0)
        place.end, place.over, place.price, place.slope = end, over, price, slope
        queue.position[node] = k
    if cost < queue.least[0]:
        queue.least[0] = cost
        copy(queue.order, 0, len(queue.order), queue.best, 0)
