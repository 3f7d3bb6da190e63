import math
from dataclasses import replace
from itertools import permutations, product
from random import Random

import pytest

from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.search.budget import Budget
from millwise.stages.common.checks import Work
from millwise.stages.common.value import value
from millwise.stages.hot_mill import rules
from millwise.stages.hot_mill.optimiser import Optimiser
from tests.stages.hot_mill.cases import blocks_of, problem_with, slab
from tests.stages.problems import advanced, assert_valid, in_a_plant, sample_problem, with_links

optimiser = Optimiser()


def improved(problem, moves=30_000):
    return optimiser.improve(problem, optimiser.build(problem), Budget(moves=moves), seed=1).schedule


def tiny(seed):
    rng = Random(seed)
    slabs = [
        slab(rng.randrange(1100, 1220, 20), thickness_mm=rng.randint(2, 6), gauge_group=rng.randint(2, 7))
        for _ in range(2)
    ] + [slab(rng.randrange(1100, 1220, 20), heat_index=rng.randint(5, 11), break_in=True) for _ in range(2)]
    rule, lead = ("groups", "step")[seed % 2], seed // 2 % 2
    problem = problem_with(slabs, width_rule=rule, break_in_slabs=lead, roll_change={"cost": 60})
    if seed < 4:
        return problem
    prices = {"due": 10.0, "late_per_min": 5.0}
    return replace(
        problem, jobs=[j._replace(ready=float(rng.randint(0, 20)), **prices) for j in problem.jobs]
    )


def brute_force(problem):
    """The least value over every order, and every choice of same group, next group or next block."""
    least = math.inf
    for jobs, cuts in product(permutations(problem.jobs), product(range(3), repeat=len(problem.jobs) - 1)):
        operations, changes, free_at, group = [], [], 0.0, 0
        for job, cut in zip(jobs, (0, *cuts), strict=True):
            if cut == 2:
                changes.append(Activity("hot_mill", "HSM", "roll_change", free_at, free_at + 8))
            start, group = max(free_at + 8 * (cut == 2), job.ready), group + (cut > 0)
            free_at, where = start + 2, {"campaign": f"B{len(changes)}", "details": {"group": group}}
            operations.append(Operation(job.id, "hot_mill", "HSM", start, free_at, **where))
        schedule = Schedule.of(operations, changes)
        if not any(rules.violations(Work(problem.settings, problem.specs, schedule, problem.calendars))):
            least = min(least, value(problem, schedule))
    return least


@pytest.mark.parametrize("seed", range(8))
def test_brute_force_the_exact_model_the_search_and_the_bound_agree(seed):
    problem = tiny(seed)
    least, proven = brute_force(problem), optimiser.solve_exactly(problem, Budget(60))
    assert_valid(problem, proven.schedule)
    assert value(problem, proven.schedule) == pytest.approx(least)
    assert proven.lower_bound == pytest.approx(least, abs=1e-2)
    assert value(problem, improved(problem)) == pytest.approx(least)
    assert optimiser.bound(problem) <= least + 1e-6


def test_a_twin_bridges_a_jump_in_the_proof_and_in_the_search():
    heats = {1200: 10, 1190: 6, 1180: 14, 1170: 2}
    slabs = [slab(width, heat_index=heat) for width, heat in heats.items()]
    problem = problem_with([slabs[0], *slabs], width_rule="step")
    proven = optimiser.solve_exactly(problem, Budget(60))
    assert [slabs[max(0, n - 1)].heat_index for n in blocks_of(proven.schedule)[0]] == [10, 14, 10, 6, 2]
    assert value(problem, improved(problem)) == pytest.approx(proven.lower_bound, abs=1e-2)


def test_slabs_without_break_in_material_are_unplanned_with_a_reason():
    slabs = [slab(break_in=True), slab(block_type="a"), slab(block_type="a"), slab(block_type="b")]
    schedule = improved(problem_with(slabs, break_in_slabs=1))
    assert list(schedule.unplanned) == ["3"]
    assert "break_in" in schedule.unplanned["3"]


def test_a_planners_blocks_are_only_sequenced():
    slabs = [slab(1200 - 5 * n, thickness_mm=2 + n % 3, block="AB"[n % 2]) for n in range(10)]
    assert sorted(map(sorted, blocks_of(improved(problem_with(slabs))))) == [[0, 2, 4, 6, 8], [1, 3, 5, 7, 9]]


def test_a_cancelled_break_in_slab_is_replaced_from_the_body():
    problem = problem_with(
        [slab(1000, break_in=True), slab(1100, break_in=True), slab(1300)], break_in_slabs=1
    )
    first = optimiser.build(problem)
    fewer = replace(problem, jobs=[job for job in problem.jobs if job.id != first.operations[0].order])
    mended = optimiser.repair(fewer, first)
    assert_valid(fewer, mended)
    assert len(blocks_of(mended)) == 1


def test_a_rush_slab_joins_the_begun_group_only_if_it_fits():
    problem = problem_with([slab(1200), slab(1190), slab(1100), slab(1220), slab(1300)])
    first = optimiser.build(replace(problem, jobs=problem.jobs[:3]))
    later = replace(
        problem, jobs=[j._replace(ready=1.0) for j in problem.jobs[1:]], now=1.0, past=first.past(1)
    )
    mended = optimiser.repair(later, first)
    assert_valid(later, mended)
    assert sorted(map(sorted, blocks_of(mended))) == [[0, 1, 2, 3], [4]]


def test_late_material_is_taken_out_of_the_way():
    problem = problem_with([slab(1500 - 50 * n) for n in range(8)])
    problem = replace(problem, jobs=[job._replace(due=30.0, late_per_min=5.0) for job in problem.jobs])
    first = optimiser.build(problem)
    late = replace(problem, jobs=[j._replace(ready=2000.0) if j.id == "1" else j for j in problem.jobs])
    assert blocks_of(optimiser.repair(with_links(late, first, 5), first)) == [[0, 2, 3, 4, 5, 6, 7], [1]]


def test_early_slabs_are_held_back_when_earliness_costs():
    problem = problem_with([slab(1200), slab(1100)])
    prices = {"due": 100.0, "early_per_min": 1.0, "late_per_min": 9.0}
    problem = replace(problem, jobs=[job._replace(**prices) for job in problem.jobs])
    assert [op.end for op in improved(problem).operations] == [98, 100]


@pytest.mark.parametrize("variant", ["groups", "mills"])
def test_several_blocks_stay_valid_through_breakdowns(variant):
    problem = in_a_plant(sample_problem("hot_mill", variant, 500), 3000, seed=2)
    schedule = improved(problem, 100_000)
    for now in (700.0, 1500.0, 1900.0):
        problem, schedule = advanced(problem, schedule, now, problem.settings.resources[0], 60)
        problem = with_links(problem, schedule, 5)
        repaired = optimiser.repair(problem, schedule)
        schedule = optimiser.improve(problem, repaired, Budget(moves=30_000), 1, exploration=0.5).schedule
        assert_valid(problem, schedule)
        assert value(problem, schedule) <= value(problem, repaired) + 1e-3
