"""The driver's cycles, threads, budgets and cancellation."""

from itertools import count, pairwise
from typing import NamedTuple

import pytest

from millwise.search.budget import Budget
from millwise.stages.common.search import Cooling, Effort, anneal


class Found(NamedTuple):
    value: float


def recording(calls, gain=lambda cycle: 1 + cycle.thread):
    def cool(origin, cycle):
        moves = sum(moves for _, moves in cycle.slices(None))
        calls.append((cycle.thread, cycle.number, origin.value, moves))
        return Found(origin.value - gain(cycle))

    return cool


@pytest.mark.parametrize(("pooled", "origins"), [(False, [100, 99, 98]), (True, [100, 98, 96])])
def test_each_thread_spends_its_moves_in_cycles_from_its_own_best_or_from_the_pool(pooled, origins):
    calls = []
    best = anneal(Found(100), Effort(Budget(moves=1000, threads=2), 1), recording(calls), 3, pooled=pooled)
    first = [call for call in calls if call[0] == 0]
    assert [origin for _, _, origin, _ in first] == origins
    assert [moves for *_, moves in first] == [334, 333, 333]
    assert best.value == 94


@pytest.mark.parametrize(("continuous", "origins"), [(False, [100, 100, 100]), (True, [100, 101, 102])])
def test_the_start_is_kept_unless_something_is_better(continuous, origins):
    calls, start = [], Found(100)
    assert (
        anneal(start, Effort(Budget(moves=9), 1), recording(calls, lambda _: -1), 3, continuous=continuous)
        is start
    )
    assert [origin for _, _, origin, _ in calls] == origins


@pytest.mark.parametrize("budget", [Budget(moves=640, threads=2), Budget(seconds=3600, threads=2)])
def test_a_thread_at_the_floor_stops_the_others_only_under_a_time_limit(budget):
    made = {}

    def cool(origin, cycle):
        value = 0 if cycle.thread == 0 else origin.value
        made[cycle.thread] = sum(moves for _, moves in cycle.slices(lambda: value))
        return Found(value)

    assert anneal(Found(100), Effort(budget, 1, floor=0), cool).value == 0
    assert budget.moves is None or made == {0: 10, 1: 640}


def test_cancelling_ends_the_cycles():
    budget, calls = Budget(moves=1000), []
    anneal(Found(100), Effort(budget, 1), recording(calls, lambda _: budget.cancel.set() or 1), 50)
    assert len(calls) == 1


def test_seconds_are_shared_out_among_the_cycles():
    ticks, shares = count(), []
    budget = Budget(4000, clock=lambda: next(ticks))

    def cool(origin, cycle):
        shares.append(sum(1 for _ in cycle.slices(None)))
        return origin

    anneal(Found(1), Effort(budget, 1), cool, 4)
    assert shares == pytest.approx([500] * 4, abs=10)


@pytest.mark.parametrize("frozen", [0, 1])
def test_a_cooling_only_falls_and_is_cold_where_its_quench_begins(frozen):
    cooling = Cooling(100, 10, 0.2, frozen)
    assert [cooling.at(progress) for progress in (0, 0.8, 1)] == pytest.approx([100, 10, frozen])
    assert all(a > b for a, b in pairwise(cooling.at(n / 50) for n in range(51)))
