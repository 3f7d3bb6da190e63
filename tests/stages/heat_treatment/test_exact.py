"""Brute force, the exact model, the search and the bounds, held to each other."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.search.pareto import non_dominated
from millwise.search.rng import new_rng
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.value import value
from millwise.stages.heat_treatment.arrays import Aim, Case, Temperature
from millwise.stages.heat_treatment.kernel import try_moves
from millwise.stages.heat_treatment.optimiser import Optimiser
from millwise.stages.heat_treatment.rules import report
from millwise.stages.heat_treatment.sample import VARIANTS
from millwise.stages.heat_treatment.schedules import followed, written
from millwise.stages.heat_treatment.timing import gas_nm3, timed, value_of
from millwise.stages.heat_treatment.trade_off.archive import new_archive, offer
from millwise.stages.heat_treatment.trade_off.least_gas import least_gas
from tests.stages.heat_treatment import cases
from tests.stages.problems import assert_valid, horizon, in_a_plant, sample_problem, with_links

optimiser = Optimiser()


def tight(variant, orders, seed):
    """A sample in which some orders must be late."""
    problem = sample_problem("heat_treatment", variant, orders, seed)
    return replace(problem, jobs=[job._replace(due=job.due / 4, late_per_min=3.0) for job in problem.jobs])


def every_schedule(problem):
    (line,) = problem.settings.resources
    for jobs in permutations(problem.jobs):
        wanted = Schedule.of(Operation(job.id, problem.stage, line, n, n) for n, job in enumerate(jobs))
        yield optimiser.follow(problem, wanted)


def figures(problem, schedule):
    late_min = sum(max(0.0, schedule.by_order[job.id][0].end - job.due) for job in problem.jobs)
    cost = report(cases.work(problem, schedule)).cost
    return round(late_min / 60 + 3e-8, 4), round(cost + 3e-8, 4)  # so that exact halves all round up


def front_of(problem, schedules):
    points = [figures(problem, schedule) for schedule in schedules]
    return [points[index] for index in non_dominated(points)]


@pytest.mark.parametrize(("variant", "seed"), [("week", 0), ("measured", 1), ("released", 1)])
def test_every_method_agrees_with_brute_force(variant, seed):
    problem = tight(variant, 6, seed)
    if seed:
        problem = replace(
            problem, jobs=[job._replace(late_cost=90.0) for job in problem.jobs], makespan_per_min=0.5
        )
    schedules = list(every_schedule(problem))
    least = min(value(problem, schedule) for schedule in schedules)
    searched = optimiser.improve(problem, optimiser.build(problem), Budget(moves=20_000), seed).schedule
    solved = optimiser.solve_exactly(problem, Budget(seconds=60))
    traded = optimiser.trade_off(problem, Budget(moves=60_000), seed)
    assert optimiser.bound(problem) <= least + 1e-6
    assert value(problem, searched) == pytest.approx(least)
    assert value(problem, solved.schedule) == pytest.approx(least)
    assert least - 0.01 <= solved.lower_bound <= least + 1e-6
    assert front_of(problem, traded) == front_of(problem, schedules)
    assert min(value(problem, schedule) for schedule in traded) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_meets_the_exact_bound_on_two_lines(seed):
    problem = tight("two_lines", 6, seed)
    searched = optimiser.improve(problem, optimiser.build(problem), Budget(moves=30_000), seed).schedule
    solved = optimiser.solve_exactly(problem, Budget(seconds=60))
    assert_valid(problem, solved.schedule)
    assert value(problem, searched) == pytest.approx(solved.lower_bound, abs=0.01)


def test_a_small_case_is_proven_within_the_search():
    problem = tight("week", 6, 1)
    schedule, bound = optimiser.improve(problem, Schedule(), Budget(seconds=60), seed=1)
    assert optimiser.bound(problem) < bound == pytest.approx(value(problem, schedule), abs=0.01)


@pytest.mark.parametrize("early_per_min", [0.0, 0.2])
@pytest.mark.parametrize("variant", VARIANTS)
def test_running_totals_equal_the_value_under_every_kind_of_price(variant, early_per_min):
    problem = sample_problem("heat_treatment", variant, 30)
    problem = in_a_plant(problem, horizon(optimiser.build(problem)), seed=2)
    jobs = [
        job._replace(late_cost=7.0, tail=n % 4 * 200.0, early_per_min=early_per_min)
        for n, job in enumerate(problem.jobs)
    ]
    problem = replace(problem, jobs=jobs, makespan_per_min=0.7, max_late=14)
    start = optimiser.build(problem)
    problem, price = with_links(problem, start, 20), problem.settings.gas_price
    case, rng = Case(problem), new_rng(1)
    found = followed(case, Wanted(case, start))
    state = found.state
    for degrees in (3000.0, 300.0, 0.0):
        archive = new_archive(5, len(state.best))
        try_moves(case.shop, state, archive, Aim(price), rng, 3000, Temperature(degrees, degrees))
        schedule = written(case, found)
        assert_valid(problem, schedule)
        assert optimiser.fixed_cost(case) + value_of(state, price) == pytest.approx(
            value(problem, schedule), abs=1e-3
        )


@pytest.mark.parametrize(("bridges", "least_nm3"), [(2, 4), (1, 102)])
def test_the_least_gas_goes_by_way_of_a_cheap_recipe_as_often_as_it_has_orders(bridges, least_nm3):
    rows = [
        {"from": a, "to": b, "minutes": 5, "gas_nm3": 1 if "x" in (a, b) else 100}
        for a, b in permutations("abcx", 2)
    ]
    jobs = [cases.job(f"{recipe}{n}", recipe) for n, recipe in enumerate("abc" + "x" * bridges)]
    case = Case(
        cases.problem(*jobs, recipes=[{**cases.MILD, "name": name} for name in "abcx"], changeovers=rows)
    )
    end = least_gas(case.shop)
    assert (end.least_nm3, gas_nm3(timed(case, end.sequence).state)) == (4, least_nm3)


def test_without_due_dates_the_least_gas_is_proven_at_once():
    problem = sample_problem("heat_treatment", "week", 80)
    problem = replace(problem, jobs=[job._replace(due=np.inf) for job in problem.jobs])
    schedule, bound = optimiser.improve(problem, Schedule(), Budget(seconds=60), seed=1)
    assert value(problem, schedule) == pytest.approx(bound)
    assert value(problem, optimiser.trade_off(problem, Budget(seconds=60), 1)[0]) == pytest.approx(bound)


def test_the_trade_off_is_valid_and_reproducible_and_keeps_the_service_level():
    problem = replace(tight("two_lines", 20, 1), max_late=17)
    first, again = (optimiser.trade_off(problem, Budget(moves=40_000, threads=2), seed=1) for _ in range(2))
    assert first == again
    for schedule in first:
        assert_valid(problem, schedule)
        assert sum(schedule.by_order[job.id][0].end > job.due for job in problem.jobs) <= 17


def test_a_full_archive_keeps_its_ends_and_drops_the_least_useful_entry():
    archive = new_archive(3, 1)
    for number, point in enumerate([(5, 5), (0, 10), (6, 6), (10, 0), (4, 4), (9, 3.5)]):
        offer(archive, *map(float, point), np.array([number], dtype=np.int32))
    assert [archive.sequence(entry)[0] for entry in range(archive.held[0])] == [1, 4, 3]
