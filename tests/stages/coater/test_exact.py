"""Brute force, the exact model, the search, the exact tanks and the bound, held to each other."""

import math
import random
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.search.rng import new_rng
from millwise.stages.coater.arrays import Case, plain_choices
from millwise.stages.coater.kernel import NO_JOINTS, NO_PLACES, try_moves
from millwise.stages.coater.optimiser import Optimiser
from millwise.stages.coater.sample import VARIANTS
from millwise.stages.coater.schedules import followed, written
from millwise.stages.coater.setups.best_tanks import with_best_tanks
from millwise.stages.coater.timing import timed
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.value import value
from tests.stages.coater.cases import problem_with, settings_with
from tests.stages.problems import advanced, assert_valid, horizon, in_a_plant, sample_problem, with_links

optimiser = Optimiser()


def tiny(seed, coils, **changes):
    """Short coils on a shuttle coater and a plain one, so that the crew is scarce."""
    rng = random.Random(seed)
    coaters = [{"name": "top", "tanks": 2}, {"name": "back", "tanks": 1}]
    rows = {
        f"c{n}": {
            "top": rng.choice(["red", "blue", "green", "gold"]),
            "back": rng.choice(["grey", "white", ""]),
            "minutes": rng.randint(5, 40),
            "width_mm": rng.choice([900, 1100, 1400]),
            "laminated": rng.random() < 0.2,
        }
        for n in range(coils)
    }
    return problem_with(settings_with(coaters=coaters, change_cost=seed % 2 * 5, **changes), **rows)


def brute_force(case, orders, holding):
    """The least value over these orders, all tanks of the first coater, and any waiting of the crew."""
    jobs, best = len(case.jobs), math.inf
    for order, tanks, held in product(orders, product((0, 1), repeat=jobs - 1), holding):
        choices = plain_choices(np.array([jobs, *order], np.int32))
        choices.node["overruled"][list(order[1:])], choices.node["held"][list(order)] = tanks, held
        best = min(best, timed(case, choices).value)
    return best


@pytest.mark.parametrize("seed", range(4))
def test_brute_force_the_exact_model_and_the_search_agree(seed):
    problem = tiny(seed, 4)
    holding = [(0, *held, 0) for held in product((0, 1), repeat=2)]
    least = brute_force(Case(problem), permutations(range(4)), holding)
    proven = optimiser.solve_exactly(problem, Budget(60))
    assert_valid(problem, proven.schedule)
    searched = optimiser.improve(problem, Schedule(), Budget(0.99, moves=5000), seed).schedule
    assert [value(problem, proven.schedule), proven.lower_bound] == pytest.approx([least, least])
    assert value(problem, searched) == pytest.approx(least)
    assert optimiser.bound(problem) <= least + 1e-6


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_small_case_is_proven_and_the_search_stops_there(variant):
    problem = sample_problem("coater", variant, 5)
    outcome = optimiser.improve(problem, Schedule(), Budget(seconds=3600), 1)
    assert_valid(problem, outcome.schedule)
    assert outcome.lower_bound == pytest.approx(value(problem, outcome.schedule))
    assert optimiser.bound(problem) <= outcome.lower_bound + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_with_crews_enough_the_tanks_are_the_best_for_the_order(seed):
    case = Case(tiny(seed, 9, crews=6))
    state = followed(case, Wanted(case, Schedule()))
    best = with_best_tanks(case, state, Budget().start())
    assert best.value == pytest.approx(brute_force(case, [state.choices.order[1:].tolist()], [0]))


def test_the_bound_counts_the_colour_changes_that_one_tank_cannot_hide():
    problem = problem_with(settings_with(tanks=1, change_cost=7), a="red", b="blue", c="red", d="gold")
    assert optimiser.bound(problem) == pytest.approx(4 * 60 + 2 * 20 + 12 + 2 * 7)


def test_the_exact_model_declines_what_it_does_not_model():
    problem = sample_problem("coater", "day", 4)
    assert optimiser.solve_exactly(in_a_plant(problem, 300, 1), Budget(60)) is None


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_value_kept_from_move_to_move_is_the_true_one(variant):
    problem = sample_problem("coater", variant, 80)
    problem = replace(in_a_plant(problem, 8000, 1), max_late=3, makespan_per_min=0.5)
    problem = replace(
        problem,
        jobs=[j._replace(tail=n % 3 * 90.0, early_per_min=n % 2 / 10) for n, j in enumerate(problem.jobs)],
    )
    first = optimiser.build(problem)
    later, first = advanced(problem, first, horizon(first) / 9)
    case = Case(with_links(later, first, 5))
    state = followed(case, Wanted(case, first))
    past_cost = value(case.problem, written(case, state)) - state.value
    try_moves(
        case.shop, state, state.choices.copy(), new_rng(1), 60.0, 20_000, NO_JOINTS, math.inf, NO_PLACES
    )
    schedule = written(case, timed(case, state.choices))
    assert_valid(case.problem, schedule)
    assert state.value + past_cost == pytest.approx(value(case.problem, schedule), abs=1e-2)
