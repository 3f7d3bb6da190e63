"""Brute force, the exact model, the search and the bound hold each other to account."""

from itertools import product

import pytest

from millwise.search.budget import Budget
from millwise.stages.cold_mill.arrays import Case, as_sequence, entry_of
from millwise.stages.cold_mill.optimiser import Optimiser
from millwise.stages.cold_mill.timing import timed_state
from millwise.stages.common.value import value
from tests.stages.cold_mill.cases import drawn, with_job
from tests.stages.problems import assert_valid, sample_problem

TINY = [[(0, 2), (1, 1)], [(2, 1), (0, 1)], [(0, 1), (0, 1), (0, 1), (0, 1)]]


def interleavings(coils):
    if not any(coils):
        yield []
    for n, steps in enumerate(coils):
        if steps:
            for rest in interleavings([*coils[:n], steps[1:], *coils[n + 1 :]]):
                yield [steps[0], *rest]


def brute_force(problem):
    case = Case(problem)
    coils = [[step for step, key in enumerate(case.keys) if key[0] == job.id] for job in problem.jobs]
    choices = [
        [entry_of(step, line, opens) for line in lines for opens in (False, True)]
        for step, lines in enumerate(case.usable)
    ]
    return min(
        timed_state(case, as_sequence(list(entries))).value
        for order in interleavings(coils)
        for entries in product(*(choices[step] for step in order))
    )


def optimum_of_both(problem):
    optimiser = Optimiser()
    proof = Optimiser().solve_exactly(problem, Budget(moves=20_000_000))
    found = optimiser.improve(problem, optimiser.build(problem), Budget(moves=30_000), seed=1).schedule
    assert_valid(problem, proof.schedule)
    assert_valid(problem, found)
    assert value(problem, proof.schedule) == pytest.approx(proof.lower_bound)
    assert value(problem, found) == pytest.approx(proof.lower_bound)
    assert optimiser.bound(problem) <= proof.lower_bound + 1e-6
    return proof.lower_bound


@pytest.mark.parametrize("seed", range(9))
def test_the_exact_model_and_the_search_find_what_brute_force_does(seed):
    problem = drawn(seed, TINY[seed % 3])
    assert optimum_of_both(problem) == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_proven_optimum_with_shared_loads(seed):
    assert optimum_of_both(drawn(seed, [(1, 2), (0, 2), (0, 2)])) >= 0


@pytest.mark.parametrize("variant", ["month", "arrivals", "two_mills"])
def test_a_proof_ends_the_search_long_before_its_time(variant):
    problem, optimiser = sample_problem("cold_mill", variant, orders=2), Optimiser()
    outcome = optimiser.improve(problem, optimiser.build(problem), Budget(seconds=3600), seed=1)
    assert outcome.lower_bound == pytest.approx(value(problem, outcome.schedule), rel=1e-4)


def test_the_exact_model_declines_what_it_does_not_model():
    assert (
        Optimiser().solve_exactly(with_job(drawn(0, TINY[0]), "c0", pinned=True), Budget(moves=1000)) is None
    )
