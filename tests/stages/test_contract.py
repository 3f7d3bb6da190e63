"""What every stage's optimiser promises, on every variant of its samples."""

import random
import sys
from dataclasses import replace

import pytest
from numba.core.dispatcher import Dispatcher

from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.stages.common.naming import keep_names
from millwise.stages.common.value import change_cost, value
from millwise.stages.registry import (
    KINDS,
    kernels_of,
    load_sample,
    optimiser_of,
    plant_document,
    read_plant,
    samples_of,
)
from tests.stages.problems import (
    advanced,
    assert_valid,
    horizon,
    in_a_plant,
    outline,
    sample_problem,
    with_links,
    with_pauses,
)

ORDERS = 16
BUDGET = Budget(moves=6000)


def variants():
    """One worker runs all the tests of a variant, so that its schedules are searched for only once."""
    for kind in KINDS:
        for variant in samples_of(kind).VARIANTS:
            yield pytest.param((kind, variant), marks=pytest.mark.xdist_group(f"{kind}-{variant}"))


@pytest.fixture(scope="module", params=variants(), ids="-".join)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def optimiser(case):
    optimiser = optimiser_of(case[0])
    optimiser.warm_up()
    return optimiser


@pytest.fixture(scope="module")
def alone(case):
    return sample_problem(*case, orders=ORDERS)


@pytest.fixture(scope="module")
def problems(alone, optimiser):
    span = horizon(optimiser.build(alone))
    problem = in_a_plant(alone, span, seed=1)
    return {"stops": problem, "pauses": with_pauses(problem, span)}


@pytest.fixture(scope="module")
def schedules(problems, optimiser):
    return {
        calendar: optimiser.improve(problem, optimiser.build(problem), BUDGET, seed=1).schedule
        for calendar, problem in problems.items()
    }


@pytest.fixture(params=["stops", "pauses"])
def calendar(request):
    return request.param


@pytest.fixture
def problem(problems, calendar):
    return problems[calendar]


@pytest.fixture
def schedule(schedules, calendar):
    return schedules[calendar]


def test_settings_survive_being_stored(case):
    plant, _ = load_sample(samples_of(case[0]).sample(case[1], 5, 1))
    assert plant_document(read_plant(plant_document(plant))) == plant_document(plant)


def test_the_rule_of_thumb_is_valid(optimiser, alone, problem):
    assert_valid(alone, optimiser.build(alone))
    assert_valid(problem, optimiser.build(problem))


def test_the_search_beats_the_rule_of_thumb(optimiser, problem, schedule):
    assert_valid(problem, schedule)
    assert value(problem, schedule) < value(problem, optimiser.build(problem))


def test_bounds_are_true(optimiser, alone, problem, schedule):
    outcome = optimiser.improve(alone, optimiser.build(alone), BUDGET, seed=2)
    assert_valid(alone, outcome.schedule)
    assert max(outcome.lower_bound, optimiser.bound(alone)) <= value(alone, outcome.schedule) + 1e-3
    assert optimiser.bound(problem) <= value(problem, schedule) + 1e-3


def test_a_seed_and_a_count_of_moves_settle_the_result(optimiser, problem, schedule):
    again = optimiser.improve(problem, optimiser.build(problem), BUDGET, seed=1).schedule
    assert again == schedule


@pytest.mark.parametrize("exploration", [0.0, 1.0])
def test_a_search_is_never_worse_than_its_start(optimiser, problem, schedule, exploration):
    after = optimiser.improve(
        problem, schedule, Budget(moves=300, threads=2), seed=3, exploration=exploration
    ).schedule
    assert_valid(problem, after)
    assert value(problem, after) <= value(problem, schedule) + 1e-3


def test_a_cancelled_search_still_gives_a_valid_schedule(optimiser, problem):
    budget = Budget(seconds=3600)
    budget.cancel.set()
    assert_valid(problem, optimiser.improve(problem, Schedule(), budget, seed=1).schedule)


def test_an_empty_problem_gives_the_past(optimiser, problem, schedule):
    for empty in (replace(problem, jobs=[]), advanced(problem, schedule, horizon(schedule) + 1)[0]):
        assert optimiser.build(empty).operations == empty.past.operations
        assert optimiser.repair(empty, schedule).operations == empty.past.operations
        assert (
            optimiser.improve(empty, schedule, Budget(3600), 1).schedule.operations == empty.past.operations
        )


def test_one_order_is_planned(optimiser, case):
    single = sample_problem(*case, orders=1)
    assert_valid(single, optimiser.improve(single, optimiser.build(single), BUDGET, 1).schedule)


@pytest.mark.parametrize("share", [0.0, 0.13, 0.31, 0.5, 0.77])
def test_time_passing_moves_nothing(optimiser, problem, schedule, share):
    later, _ = advanced(problem, schedule, share * horizon(schedule))
    for result in (
        optimiser.follow(later, schedule),
        optimiser.repair(with_links(later, schedule, 5), schedule),
    ):
        assert_valid(later, result)
        assert outline(result) == outline(schedule)


def test_setup_work_under_way_is_not_done_again(optimiser, problem, schedule):
    for activity in schedule.activities[:6]:
        later, _ = advanced(problem, schedule, (activity.start + activity.end) / 2)
        result = optimiser.follow(later, schedule)
        assert_valid(later, result)
        assert outline(result) == outline(schedule)


def test_any_order_of_bare_operations_is_followed_to_a_valid_schedule(optimiser, problem, schedule):
    shuffled = random.Random(1).sample(schedule.operations, len(schedule.operations))
    bare = [Operation(op.order, op.stage, op.line, n, n, number=op.number) for n, op in enumerate(shuffled)]
    assert_valid(problem, optimiser.follow(problem, Schedule.of(bare)))


@pytest.mark.parametrize("seed", range(3))
def test_a_run_of_disturbances_keeps_the_schedule_valid_and_the_past_fixed(
    optimiser, problem, schedule, seed
):
    rng, span = random.Random(seed), horizon(schedule)
    for step in range(8):
        now = problem.now + rng.uniform(0, span / 8)
        line = rng.choice(problem.settings.resources)
        problem, schedule = advanced(problem, schedule, now, line, rng.choice([15, 120, 480]))
        if problem.jobs and step % 2:
            late = rng.choice(problem.jobs)
            problem = replace(
                problem, jobs=[j._replace(ready=now + 600) if j is late else j for j in problem.jobs]
            )
        problem = with_links(problem, schedule, 5)
        followed, schedule = optimiser.follow(problem, schedule), optimiser.repair(problem, schedule)
        assert_valid(problem, followed)
        assert_valid(problem, schedule)
        assert value(problem, schedule) <= value(problem, followed) + 1e-3
        assert_valid(problem, optimiser.build(problem))
        if step % 3 == 0:
            schedule = optimiser.improve(
                problem, schedule, Budget(moves=1000), seed, exploration=0.3
            ).schedule
            assert_valid(problem, schedule)
        # The agent gives new campaigns lasting names; working names must never meet begun ones.
        schedule = keep_names(schedule, Schedule(), now)


def test_new_orders_come_in_and_gone_orders_leave(optimiser, problem, schedule):
    fewer = replace(problem, jobs=problem.jobs[:-3])
    without = optimiser.repair(fewer, schedule)
    assert_valid(fewer, without)
    assert_valid(problem, optimiser.follow(problem, without))
    assert_valid(problem, optimiser.repair(with_links(problem, without, 5), without))


def test_a_high_price_of_change_keeps_every_link(optimiser, problem):
    start = optimiser.build(problem)
    frozen = with_links(problem, start, 1e9)
    assert change_cost(frozen, optimiser.improve(frozen, start, BUDGET, seed=1).schedule) == 0


def test_a_price_for_need_brings_an_order_forward(optimiser, problem, schedule):
    last = max(schedule.operations, key=lambda op: op.start)
    urgent = {"ready": 0.0, "needed_by": 0.0, "need_per_min": 1e4}
    needy = replace(problem, jobs=[j._replace(**urgent) if j.id == last.order else j for j in problem.jobs])
    result = optimiser.improve(needy, schedule, BUDGET, seed=1).schedule
    assert_valid(needy, result)
    assert result.by_order[last.order][-1].end < last.end


def test_a_pinned_order_keeps_its_start_and_line(optimiser, problem):
    start = optimiser.build(problem)
    op = start.by_order[start.operations[len(start.operations) // 2].order][0]
    jobs = [j._replace(ready=op.start, pinned=True) if j.id == op.order else j for j in problem.jobs]
    pinned = replace(problem, jobs=jobs)
    result = optimiser.improve(pinned, start, BUDGET, seed=1).schedule
    assert_valid(pinned, result)
    assert result.by_order[op.order][0].start == pytest.approx(op.start, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_idling_on_lines_that_pause_is_valid(optimiser, alone, seed):
    span = horizon(optimiser.build(alone))
    problem = with_pauses(in_a_plant(alone, 2 * span, seed), span, early_per_min=0.5)
    schedule = optimiser.improve(problem, optimiser.build(problem), Budget(moves=2000), seed).schedule
    assert_valid(problem, schedule)
    assert any(op.paused_min for op in schedule.operations)


def test_nothing_compiles_after_warming_up(optimiser, case, alone):
    def compiled():
        package = f"millwise.stages.{kernels_of(case[0])}"
        modules = [module for name, module in sys.modules.items() if name.startswith(package)]
        found = {f for module in modules for f in vars(module).values() if isinstance(f, Dispatcher)}
        return {(f.__name__, str(signature)) for f in found for signature in f.signatures}

    before = compiled()
    start = optimiser.improve(alone, optimiser.build(alone), BUDGET, seed=1).schedule
    later, start = advanced(alone, start, horizon(start) / 3, alone.settings.resources[0], 60)
    optimiser.improve(later, optimiser.repair(with_links(later, start, 5), start), BUDGET, seed=1)
    assert before and compiled() == before
