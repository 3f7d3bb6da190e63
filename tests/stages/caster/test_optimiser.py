"""The caster's awkward situations."""

from dataclasses import replace

import pytest

from millwise.plant.calendar import Calendar, Span
from millwise.plant.schedule import Schedule
from millwise.search.budget import Budget
from millwise.stages.caster.optimiser import Optimiser
from millwise.stages.common.value import value
from tests.stages.caster.cases import TURNAROUND, change, problem, settings, slab
from tests.stages.problems import advanced, assert_valid, horizon, in_a_plant, outline, sample_problem

OPTIMISER = Optimiser()
BUDGET = Budget(moves=20_000)
CASTER = settings(turnaround=TURNAROUND)
FOUR = {name: slab() for name in "abcd"}


def starts(schedule):
    return [(op.order, op.start) for op in schedule.operations]


def casts(schedule):
    return len({(op.line, op.campaign) for op in schedule.operations})


def changed(case, order, **fields):
    return replace(case, jobs=[job._replace(**fields) if job.id == order else job for job in case.jobs])


def best(case):
    schedule = OPTIMISER.improve(case, OPTIMISER.build(case), BUDGET, seed=1).schedule
    assert_valid(case, schedule)
    return schedule


def test_a_late_slab_shifts_the_whole_cast_that_has_not_begun():
    case = problem(CASTER, FOUR)
    followed = OPTIMISER.follow(changed(case, "c", ready=100.0), OPTIMISER.build(case))
    assert starts(followed) == [("a", 80), ("b", 90), ("c", 100), ("d", 110)]


def test_a_begun_cast_ends_at_a_late_slab_unless_repair_moves_the_slab_back():
    case = problem(CASTER, FOUR)
    later, plan = advanced(case, OPTIMISER.build(case), 5)
    later = changed(later, "b", ready=30.0)
    followed, repaired = OPTIMISER.follow(later, plan), OPTIMISER.repair(later, plan)
    assert_valid(later, followed)
    assert starts(followed)[1] == ("b", 55) and casts(followed) == 2
    assert starts(repaired)[-1] == ("b", 30) and casts(repaired) == 1


def test_a_cast_goes_on_after_a_breakdown_in_the_middle_of_a_slab():
    case = problem(CASTER, FOUR)
    later, plan = advanced(case, OPTIMISER.build(case), 5, "A", 60)
    repaired = OPTIMISER.repair(later, plan)
    assert_valid(later, repaired)
    assert starts(repaired)[1] == ("b", 70) and casts(repaired) == 1


@pytest.mark.parametrize(("late_per_min", "first_start", "count"), [(1, 200, 1), (100, 0, 2)])
def test_a_cast_waits_for_a_stop_or_breaks_at_it_whichever_is_cheaper(late_per_min, first_start, count):
    urgent = {"a": {"due": 10, "late_per_min": late_per_min}}
    schedule = best(problem(CASTER, FOUR, {"A": Calendar.of([Span(25, 200)])}, **urgent))
    assert (schedule.operations[0].start, casts(schedule)) == (first_start, count)


def test_a_cast_that_fits_in_no_shift_is_broken():
    shifts = Calendar.of(Span(100 * n + 25, 100 * n + 100) for n in range(50))
    case = problem(CASTER, FOUR, {"A": shifts})
    followed = OPTIMISER.follow(case, OPTIMISER.build(problem(CASTER, FOUR)))
    assert_valid(case, followed)
    assert [op.start for op in followed.operations] == [0, 10, 100, 110]


def test_a_forbidden_first_changeover_is_a_turnaround_and_is_not_done_twice():
    stage = settings(
        lines=[{"name": "A", "current_family": "old"}],
        changeovers=[change("old", "x", cost="forbidden")],
        turnaround=TURNAROUND,
    )
    case = problem(stage, FOUR)
    later, plan = advanced(case, OPTIMISER.build(case), 20)
    followed = OPTIMISER.follow(later, plan)
    assert_valid(later, followed)
    assert [(a.kind, a.start, a.end) for a in followed.activities] == [("turnaround", 0, 45)]
    assert followed.operations[0].start == 45


def test_cancelling_the_order_that_a_changeover_prepares_ends_the_cast():
    stage = settings(turnaround=TURNAROUND, default_changeover={"minutes": 20})
    case = problem(stage, {"a": slab("a"), "b": slab("b"), "c": slab("c")})
    later, plan = advanced(case, OPTIMISER.build(case), 15)
    later = replace(later, jobs=later.jobs[1:])
    repaired = OPTIMISER.repair(later, plan)
    assert_valid(later, repaired)
    assert casts(repaired) == 2


def test_a_long_breakdown_sends_work_to_the_sister_line():
    stage = settings(lines=[{"name": "A"}, {"name": "B"}], turnaround=TURNAROUND)
    case = problem(stage, FOUR, **{name: {"due": 60, "late_per_min": 1} for name in FOUR})
    later, plan = advanced(case, OPTIMISER.build(case), 5, "A", 600)
    assert [op.line for op in OPTIMISER.repair(later, plan).operations] == ["A", "B", "B", "B"]


def test_repair_gets_a_pinned_slab_to_its_time():
    case = sample_problem("caster", "casts", 60)
    plan = OPTIMISER.build(case)
    last = plan.operations[-1]
    pinned = changed(case, last.order, ready=97.0, pinned=True, lines=(last.line,))
    repaired = OPTIMISER.repair(pinned, plan)
    assert_valid(pinned, repaired)
    assert repaired.by_order[last.order][0].start == pytest.approx(97)


@pytest.mark.parametrize("stage", [CASTER, settings()])
def test_a_line_idles_where_earliness_costs_and_stays_put_as_time_passes(stage):
    prices = {
        name: {"due": 500 + 10 * n, "late_per_min": 2, "early_per_min": 1} for n, name in enumerate(FOUR)
    }
    case = problem(stage, FOUR, **prices)
    schedule = best(case)
    assert value(case, schedule) == 0
    assert outline(OPTIMISER.follow(*advanced(case, schedule, 495))) == outline(schedule)


def chain_only(*pairs):
    return settings(changeovers=[change(*pair) for pair in pairs], default_changeover={"cost": "forbidden"})


def test_a_family_is_split_to_bridge_two_others():
    stage = chain_only("ah", "hb", "bh", "hc")
    case = problem(stage, {"c": slab("c"), "b": slab("b"), "a": slab("a"), "h1": slab("h"), "h2": slab("h")})
    assert [op.order[0] for op in OPTIMISER.build(case).operations] == list("ahbhc")


def test_only_the_order_that_fits_nowhere_is_left_out_until_a_bridge_arrives():
    stage, slabs = chain_only("bc", "cd", "de", "ea"), {name: slab(name) for name in "abcde"}
    case = problem(stage, {name: slabs[name] for name in "abcd"})
    schedule = OPTIMISER.improve(case, OPTIMISER.build(case), BUDGET, seed=1).schedule
    assert list(schedule.unplanned) == ["a"] and "forbidden" in schedule.unplanned["a"]
    assert OPTIMISER.follow(case, schedule) == schedule
    bridged = problem(stage, slabs)
    assert_valid(bridged, OPTIMISER.repair(bridged, schedule))


@pytest.mark.parametrize("seed", range(5))
def test_the_rule_of_thumb_finds_a_way_through_forbidden_pairs(seed):
    case = sample_problem("caster", "forbidden_pairs", 120, seed)
    assert_valid(case, OPTIMISER.build(case))


@pytest.mark.parametrize("variant", ["casts", "tardiness"])
def test_a_long_book_is_improved_window_by_window(variant):
    case = sample_problem("caster", variant, 1000)
    case = in_a_plant(case, horizon(OPTIMISER.build(case)), seed=1)
    start = OPTIMISER.follow(case, Schedule())
    found = OPTIMISER.improve(case, start, Budget(moves=200_000), seed=1, exploration=0.3).schedule
    assert_valid(case, found)
    assert value(case, found) < value(case, start)
