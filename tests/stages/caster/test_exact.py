"""Brute force, the exact model, the searches and the bounds, held to each other."""

import math
import random
from dataclasses import replace
from itertools import pairwise, permutations, product

import pytest

from millwise.search.budget import Budget
from millwise.stages.caster.optimiser import Optimiser
from millwise.stages.common.value import job_cost, value
from tests.stages.caster.cases import random_problem
from tests.stages.problems import assert_valid, sample_problem

OPTIMISER = Optimiser()


def line_cost(problem, line, runs):
    """Each run is a cast; without casts, an order."""
    stage, cost, free, family = problem.settings, 0.0, 0.0, line.current_family
    for number, run in enumerate(runs):
        first = stage.changeover(family, run[0].spec.family)
        if stage.turnaround and (number or first.forbidden):
            first = stage.turnaround
        steps = [first, *(stage.changeover(a.spec.family, b.spec.family) for a, b in pairwise(run))]
        if any(step.cost == "forbidden" for step in steps):
            return math.inf
        if stage.turnaround and (
            sum(job.spec.weight_t for job in run) > stage.cast_limit_t
            or any(abs(a.spec.width_mm - b.spec.width_mm) > stage.max_width_step_mm for a, b in pairwise(run))
        ):
            return math.inf
        starts = []
        for job, step in zip(run, steps, strict=True):
            starts.append(free + step.minutes)
            free = starts[-1] + job.spec.minutes
        wait = max(0, *(job.ready - start for job, start in zip(run, starts, strict=True)))
        for job, step, start in zip(run, steps, starts, strict=True):
            cost += step.cost + job_cost(job, start + wait, start + wait + job.spec.minutes)
        free, family = free + wait, run[-1].spec.family
    return cost


def best_runs(problem, line, jobs):
    def runs(breaks):
        cuts = [0, *(n for n, here in enumerate(breaks, 1) if here), len(jobs)]
        return [jobs[begin:end] for begin, end in pairwise(cuts) if begin < end]

    choices = (True, False) if problem.settings.turnaround else (True,)
    return min(line_cost(problem, line, runs(b)) for b in product(choices, repeat=max(0, len(jobs) - 1)))


def brute_force(problem):
    first, *others = problem.settings.lines
    return min(
        best_runs(problem, first, jobs[:cut]) + sum(best_runs(problem, line, jobs[cut:]) for line in others)
        for jobs in permutations(problem.jobs)
        for cut in (range(len(jobs) + 1) if others else [len(jobs)])
    )


@pytest.mark.parametrize(("casts", "lines", "seed"), list(product([True, False], [1, 2], range(5))))
def test_search_model_and_bound_agree_with_brute_force(casts, lines, seed):
    problem = random_problem(seed, casts, lines, orders=5)
    optimum, solved = brute_force(problem), OPTIMISER.solve_exactly(problem, Budget(20))
    searched = OPTIMISER.improve(problem, OPTIMISER.build(problem), Budget(moves=100_000), seed).schedule
    if optimum == math.inf:
        assert solved is None and searched.unplanned
        return
    assert_valid(problem, searched)
    assert_valid(problem, solved.schedule)
    assert value(problem, searched) == pytest.approx(optimum)
    assert value(problem, solved.schedule) == pytest.approx(optimum)
    assert solved.lower_bound == pytest.approx(optimum)
    assert OPTIMISER.bound(problem) <= optimum + 1e-6


@pytest.mark.parametrize("variant", ["casts", "tardiness", "forbidden_pairs", "changeovers"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_case_is_proven_long_before_its_time_is_up(variant, seed):
    problem = sample_problem("caster", variant, 6, seed)
    if seed == 2:
        problem = replace(problem, makespan_per_min=2.0)
    outcome = OPTIMISER.improve(problem, OPTIMISER.build(problem), Budget(3600), seed)
    optimum = value(problem, OPTIMISER.solve_exactly(problem, Budget(20)).schedule)
    assert value(problem, outcome.schedule) == pytest.approx(optimum, abs=0.01)
    assert optimum - 0.02 <= outcome.lower_bound <= optimum + 1e-6
    assert OPTIMISER.bound(problem) <= optimum + 1e-6


@pytest.mark.parametrize("variant", ["forbidden_pairs", "changeovers"])
def test_the_tour_search_finds_what_the_model_proves(variant):
    problem = sample_problem("caster", variant, 25, seed=4)
    found = OPTIMISER.improve(problem, OPTIMISER.build(problem), Budget(moves=100_000), 1).schedule
    assert value(problem, found) == pytest.approx(OPTIMISER.solve_exactly(problem, Budget(60)).lower_bound)


def test_the_queue_search_leaves_no_single_order_misplaced():
    problem = sample_problem("caster", "tardiness", 30, seed=2)
    found = OPTIMISER.improve(problem, OPTIMISER.build(problem), Budget(moves=100_000), 1).schedule
    jobs = [problem.jobs[problem.index[op.order]] for op in found.operations]
    for job, at in random.Random(1).sample(list(product(jobs, range(len(jobs)))), 400):
        moved = [other for other in jobs if other is not job]
        moved.insert(at, job)
        assert best_runs(problem, problem.settings.lines[0], moved) >= value(problem, found) - 1e-6
