"""Every kind's optimiser prices and keeps the plant's own rules as the checker reads them."""

from dataclasses import replace
from itertools import combinations, permutations, product
from random import Random

import pytest

from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.search import Effort
from millwise.stages.common.value import judged, value
from millwise.stages.registry import KINDS, optimiser_of
from tests.stages.problems import advanced, assert_valid, horizon, in_a_plant, outline, problem_of
from tests.stages.ruled import RULES, joined, ruled_problem, ruled_sample

BUDGET = Budget(moves=30_000)
PRICED = joined("priced steps", "priced sizes", "restart")


def never_held(problem):
    """The next stage counts on every end, so the kernel charges every long gap."""
    jobs = [job._replace(tail=1.0, needed_by=float("inf"), need_per_min=0.0) for job in problem.jobs]
    return replace(problem, jobs=jobs)


def scattered(kind, rules, orders, seed, one_line=False):
    problem = ruled_problem(kind, rules, orders, seed, one_line)
    return in_a_plant(problem, 2 * horizon(optimiser_of(kind).build(problem)), seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_prices_the_rules_as_the_checker_does_also_after_work_has_begun(kind, seed):
    optimiser, problem = optimiser_of(kind), never_held(scattered(kind, PRICED, 30, seed))
    schedule = optimiser.build(problem)
    for now in (0.0, 0.3 * horizon(schedule)):
        problem, schedule = advanced(problem, schedule, now)
        case = optimiser.prepare(problem)
        found = optimiser.searched(
            case, optimiser.followed(case, Wanted(case, schedule)), Effort(BUDGET, seed)
        )
        schedule = optimiser.written(case, found)
        assert_valid(problem, schedule)
        assert optimiser.fixed_cost(case) + found.value == pytest.approx(value(problem, schedule), rel=1e-7)
        assert optimiser.bound(problem) <= value(problem, schedule) + 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_searching_with_the_rules_beats_pricing_them_afterwards(kind):
    optimiser, problem = optimiser_of(kind), never_held(scattered(kind, PRICED, 40, 5))
    bare = replace(
        problem,
        settings=problem.settings.model_copy(
            update={key: None if key == "restart" else () for key in PRICED}
        ),
    )
    blind, aware = (
        optimiser.improve(p, optimiser.build(p), Budget(moves=60_000), 1).schedule for p in (bare, problem)
    )
    assert value(problem, aware) < value(problem, blind) - 500


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_and_a_repair_hold_nothing_that_is_forbidden(kind):
    optimiser, problem = optimiser_of(kind), scattered(kind, joined("barred steps", "barred sizes"), 30, 2)
    *others, new = problem.jobs
    before = replace(problem, jobs=others)
    schedule = optimiser.improve(before, optimiser.build(before), Budget(moves=100_000), 1).schedule
    assert judged(before, schedule).misses == []
    assert outline(optimiser.follow(before, schedule)) == outline(schedule)
    repaired = optimiser.repair(problem, schedule)
    assert_valid(problem, repaired)
    assert new.id in repaired.by_order
    assert judged(problem, repaired).misses == []


@pytest.mark.parametrize("seed", range(4))
def test_the_step_from_the_break_in_slabs_is_kept_at_the_least_cost(seed):
    sample = ruled_sample("hot_mill", {"break_in_slabs": 1, "max_break_in_step_mm": 100}, 4, seed, True)
    widths = Random(seed).sample(range(1000, 1400, 50), 4)
    rows = [
        row | {"break_in": "yes", "width_mm": str(mm)} for row, mm in zip(sample.rows, widths, strict=True)
    ]
    optimiser, problem = optimiser_of("hot_mill"), problem_of(sample._replace(rows=rows))
    timed = [optimiser.follow(problem, order) for order in every_running_order(problem)]
    kept = [schedule for schedule in timed if not judged(problem, schedule).misses]
    found = optimiser.improve(problem, optimiser.build(problem), BUDGET, 1).schedule
    assert len(kept) < len(timed) and judged(problem, found).misses == []
    assert value(problem, found) <= min(value(problem, schedule) for schedule in kept) + 1e-6


def every_running_order(problem):
    """On the one line: each order of the jobs, and each way to part it into campaigns."""
    line, count = problem.settings.lines[0].name, len(problem.jobs)
    partings = list(product((0, 1), repeat=count - 1)) if problem.settings.has_campaigns else [None]
    for jobs, opens in product(permutations(problem.jobs), partings):
        names = [opens and f"c{sum(opens[:n])}" for n in range(count)]
        yield Schedule.of(
            Operation(job.id, problem.stage, line, n, n + 1, campaign=name)
            for n, (job, name) in enumerate(zip(jobs, names, strict=True))
        )


@pytest.mark.parametrize("names", [*combinations(RULES, 1), *combinations(RULES, 2)], ids="+".join)
@pytest.mark.parametrize("kind", KINDS)
def test_no_running_order_beats_the_search(kind, names):
    optimiser, seed = optimiser_of(kind), sum(map(len, names))
    problem = never_held(scattered(kind, joined(*names), 4, seed, one_line=True))
    case = optimiser.prepare(problem)
    timed = (optimiser.followed(case, Wanted(case, order)) for order in every_running_order(problem))
    least = min(value(problem, optimiser.written(case, solution)) for solution in timed)
    found = optimiser.improve(problem, optimiser.build(problem), BUDGET, 1).schedule
    assert value(problem, found) <= least + 1e-6
