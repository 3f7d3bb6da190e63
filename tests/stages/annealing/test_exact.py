"""Brute force, the exact model, the search, the idling and the bound, held to each other."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from millwise.plant.calendar import Span
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.search.rng import new_rng
from millwise.stages.annealing import kernel
from millwise.stages.annealing.arrays import Case
from millwise.stages.annealing.optimiser import Optimiser
from millwise.stages.annealing.sample import VARIANTS
from millwise.stages.annealing.schedules import followed, written
from millwise.stages.annealing.search import partners_of
from millwise.stages.annealing.timing import loaded, value_of
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.value import value
from tests.stages.annealing.cases import (
    best_idling,
    brute_force,
    coil,
    in_order,
    job,
    problem_with,
    settings,
    tiny,
)
from tests.stages.problems import advanced, assert_valid, in_a_plant, outline, sample_problem, with_links

OPTIMISER = Optimiser()


@pytest.mark.parametrize("seed", range(8))
def test_search_and_exact_model_find_what_brute_force_does(seed):
    problem = tiny(seed)
    least = brute_force(problem)
    searched = OPTIMISER.improve(problem, Schedule(), Budget(moves=60_000), seed)
    solved = OPTIMISER.solve_exactly(problem, Budget(moves=10**7))
    for outcome in (searched, solved):
        assert_valid(problem, outcome.schedule)
        assert value(problem, outcome.schedule) == pytest.approx(least, abs=1e-6)
        assert outcome.lower_bound <= least + 1e-6
    assert solved.lower_bound == pytest.approx(least, abs=0.02, rel=1e-6)


def idling_case(seed, factor):
    rng = random.Random(seed)
    jobs = [
        job(
            f"C{n}",
            coil(width=rng.choice([800, 900]), length=600 * rng.randint(2, 8)),
            rng.randrange(25),
            due=float(rng.randrange(10, 90)),
            early_per_min=rng.choice([0.5, 1, 2]),
            late_per_min=rng.choice([0, 1, 3]),
            late_cost=rng.choice([0, 12]) * (seed % 2),
            needed_by=float(rng.randrange(20, 120)),
            need_per_min=rng.choice([0, 0.5]),
        )
        for n in range(6)
    ]
    starts = rng.sample(range(70), 2) if factor else []
    return problem_with(jobs, spans=[Span(float(at), at + rng.randint(2, 12), factor) for at in starts])


@pytest.mark.parametrize("factor", [None, math.inf, 2.0], ids=["open", "stops", "slowed"])
@pytest.mark.parametrize("seed", range(20))
def test_no_other_idling_is_cheaper_and_time_passing_does_not_change_it(seed, factor):
    problem = idling_case(seed, factor)
    schedule = OPTIMISER.follow(problem, in_order(*problem.index))
    assert_valid(problem, schedule)
    gaps = [3 * any(a.order == own.id for a in schedule.activities) for own in problem.jobs]
    minutes = [own.spec.length_m / 600 for own in problem.jobs]
    least = best_idling(problem.jobs, minutes, gaps, problem.calendars["L1"], 180) + sum(gaps) / 3
    if factor == 2:  # there the best start may lie between two whole minutes
        assert value(problem, schedule) <= least + 1e-6
    else:
        assert value(problem, schedule) == pytest.approx(least)
    later, _ = advanced(problem, schedule, schedule.operations[2].end - 0.5)
    assert outline(OPTIMISER.follow(later, schedule)) == outline(schedule)


@pytest.mark.parametrize(("makespan_per_min", "ends"), [(0.5, [100, 60]), (1.5, [60, 60]), (2.5, [10, 10])])
def test_the_lines_agree_on_how_much_makespan_their_idling_is_worth(makespan_per_min, ends):
    jobs = [job("A", due=100.0, early_per_min=1), job("B", lines=("L2",), due=60.0, early_per_min=1)]
    problem = problem_with(jobs, settings(2), makespan_per_min=makespan_per_min)
    schedule = OPTIMISER.build(problem)
    assert [schedule.by_order[name][0].end for name in "AB"] == pytest.approx(ends, abs=1e-3)


def test_a_stringer_is_spent_where_the_higher_speed_pays_for_it():
    slow = coil(length=100, speeds=(100, 100))
    quick = job("B", coil(speeds=(100, 600)), ready=1, due=0.0, late_per_min=1)
    problem = problem_with([job("A", slow, pinned=True), quick])
    schedule = OPTIMISER.improve(problem, Schedule(), Budget(moves=5000), 1).schedule
    assert schedule.by_order["B"][0].details == {"temperature_c": 700, "speed_m_per_min": 600}
    assert value(problem, schedule) == pytest.approx(1 + 14)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("makespan_per_min", [0.0, 0.01])
def test_the_kernel_keeps_count_of_the_true_value(variant, makespan_per_min):
    problem = in_a_plant(sample_problem("annealing", variant, 40), 600, seed=2)
    problem, schedule = advanced(problem, OPTIMISER.build(problem), 100, "CAL1", 30)
    problem = replace(with_links(problem, schedule, 2), makespan_per_min=makespan_per_min, max_late=9)
    case = Case(problem)
    shop, start = case.shop, followed(case, Wanted(case, schedule))
    assert start.value + OPTIMISER.fixed_cost(case) == pytest.approx(value(problem, written(case, start)))
    lines, jobs = loaded(shop, start.layout.sequence), np.arange(len(problem.jobs), dtype=np.int32)
    sequence, cut = start.layout.sequence.copy(), jobs.copy()
    kernel.try_moves(
        shop, lines, partners_of(shop, start, jobs), jobs, (sequence, cut), new_rng(1), 20.0, 20_000
    )
    kernel.save(lines, sequence, cut)
    assert list(sequence) != list(start.layout.sequence)
    assert value_of(shop, lines) == pytest.approx(
        value_of(shop, loaded(shop, sequence, cut=cut)), abs=1e-5, rel=0
    )


def test_the_bound_counts_the_coils_that_fit_nothing():
    widths = [600, 610, 620, 800, 1000, 1200, 1210]
    problem = problem_with([job(f"C{width}", coil(width)) for width in widths])
    assert OPTIMISER.bound(problem) == 3


def test_a_small_case_is_proven_where_the_quick_bound_falls_short():
    problem = sample_problem("annealing", "deviation", 7)
    outcome = OPTIMISER.improve(problem, Schedule(), Budget(seconds=300), 1)
    assert OPTIMISER.bound(problem) < 0.9 * outcome.lower_bound
    assert outcome.lower_bound == pytest.approx(value(problem, outcome.schedule), rel=1e-3)


def test_the_exact_model_declines_what_it_cannot_model():
    assert OPTIMISER.solve_exactly(problem_with([job("A")], spans=[Span(5, 9)]), Budget(seconds=60)) is None
