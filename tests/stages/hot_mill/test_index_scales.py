"""Gauge group, heat index and grade index lie on the plant's own scales."""

import pytest

from millwise.search.budget import Budget
from millwise.stages.common.value import value
from millwise.stages.hot_mill.optimiser import Optimiser
from tests.stages.hot_mill.cases import blocks_of, problem_with, slab
from tests.stages.problems import assert_valid

optimiser = Optimiser()
CLASSES = [3, 0, 4, 1, 2, 10, 9]


def solved(problem):
    outcome = optimiser.improve(problem, optimiser.build(problem), Budget(moves=30_000), seed=1)
    assert_valid(problem, outcome.schedule)
    assert max(outcome.lower_bound, optimiser.bound(problem)) <= value(problem, outcome.schedule) + 1e-3
    return outcome.schedule


@pytest.mark.parametrize("rule", ["groups", "step"])
@pytest.mark.parametrize("unit", [1, 7, 100_000])
def test_a_stretched_scale_gives_the_same_blocks_and_cost(rule, unit):
    slabs = [slab(gauge_group=n * unit, heat_index=n * unit, grade_index=n * unit) for n in CLASSES]
    steps = dict.fromkeys(("max_gauge_step", "max_thin_gauge_fall", "max_heat_step"), unit)
    scales = {"heat_index": 10 * unit, "grade_index": 10 * unit}
    problem = problem_with(slabs, width_rule=rule, scales=scales, **steps)
    schedule = solved(problem)
    assert sorted(sorted(CLASSES[n] for n in block) for block in blocks_of(schedule)) == [
        [0, 1, 2, 3, 4],
        [9, 10],
    ]
    assert value(problem, schedule) == pytest.approx(2 * 8505 + 5 * 20)


@pytest.mark.parametrize("column", ["gauge_group", "heat_index"])
def test_zero_is_a_class_and_not_an_empty_cell(column):
    assert len(blocks_of(solved(problem_with([slab(**{column: 0}), slab(**{column: 9})])))) == 2
    assert len(blocks_of(solved(problem_with([slab(), slab(**{column: 9})])))) == 1


@pytest.mark.parametrize("count", [6, 2400])
def test_the_widest_steps_overflow_nothing(count):
    ends = [dict.fromkeys(("gauge_group", "heat_index", "grade_index"), n) for n in (0, 1_000_000)]
    schedule = solved(problem_with([slab(wear_km=0.01, **ends[n % 2]) for n in range(count)]))
    assert len(blocks_of(schedule)) == 2
