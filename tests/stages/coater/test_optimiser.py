"""Setup work that has begun, when the plan changes around it."""

import random
from dataclasses import replace

import pytest

from millwise.plant.schedule import Reported, Schedule
from millwise.search.budget import Budget
from millwise.stages.coater.optimiser import Optimiser
from millwise.stages.common.value import value
from tests.stages.coater.cases import in_order, problem_with, settings_with, setups
from tests.stages.problems import advanced, assert_valid, horizon, outline, sample_problem, with_links

optimiser = Optimiser()


def followed(problem, wanted):
    schedule = optimiser.follow(problem, wanted)
    assert_valid(problem, schedule)
    return schedule


def cancelled(problem, order):
    specs = {name: spec for name, spec in problem.specs.items() if name != order}
    return replace(problem, jobs=[job for job in problem.jobs if job.id != order], specs=specs)


def with_job(problem, order, **changes):
    return replace(problem, jobs=[j._replace(**changes) if j.id == order else j for j in problem.jobs])


def test_a_change_under_way_ends_later_when_the_coil_on_the_line_is_paused():
    problem = problem_with(settings_with(), a="red", b={"top": "blue", "minutes": 20}, c="green")
    schedule = followed(problem, in_order(a=1, b=2, c=1))
    assert setups(schedule) == [("colour_change", "c", 60, 90)]
    result = followed(*advanced(problem, schedule, 70, "CCL", 10))
    assert setups(result) == [("colour_change", "c", 60, 95)]
    assert result.by_order["c"][0].start == 95


def test_a_tank_gets_its_colour_back_when_the_order_it_was_changed_for_is_cancelled():
    problem = problem_with(settings_with(tanks=1, change_cost=100), a="red", b="blue", c="red")
    later, schedule = advanced(problem, followed(problem, in_order(a=1, b=1, c=1)), 65)
    result = followed(cancelled(later, "b"), schedule)
    assert setups(result) == [("colour_change", "b", 60, 80), ("changeover", "c", 80, 100)]


def test_begun_changes_serve_another_coil_of_the_same_colour():
    wide = {"top": "blue", "width_mm": 1200}
    problem = problem_with(settings_with(tanks=1), a="red", b=wide, c={**wide, "width_mm": 1100})
    later, schedule = advanced(problem, followed(problem, in_order(a=1, b=1, c=1)), 85)
    result = followed(cancelled(later, "b"), schedule)
    assert [(order, start, end) for _, order, start, end in setups(result)] == [("c", 60, 80), ("c", 80, 100)]
    assert result.by_order["c"][0].start == 100


def test_a_change_is_made_again_when_its_order_takes_another_colour():
    problem = problem_with(settings_with(tanks=1), a="red", b="blue")
    later, schedule = advanced(problem, followed(problem, in_order(a=1, b=1)), 70)
    green = later.specs["b"].model_copy(update={"colours": ("green",)})
    later = replace(with_job(later, "b", spec=green), specs={**later.specs, "b": green})
    assert setups(followed(later, schedule)) == [
        ("colour_change", "b", 60, 80),
        ("colour_change", "b", 80, 100),
    ]


@pytest.mark.parametrize(
    ("down_min", "runs"), [(5, [(60, 72)]), (10, [(60, 72), (72, 84)]), (60, [(60, 72), (113, 125)])]
)
def test_a_sample_run_is_repeated_if_a_stop_parts_it_from_its_coil(down_min, runs):
    problem = problem_with(settings_with(), a="red", b="gold")
    result = followed(*advanced(problem, followed(problem, in_order(a=1, b=2)), 65, "CCL", down_min))
    assert [(start, end) for _, _, start, end in setups(result)] == runs
    assert result.by_order["b"][0].start == runs[-1][1]


def test_a_scrap_coil_that_has_run_is_not_repeated_after_a_stop():
    problem = problem_with(settings_with(), a="red", b={"top": "red", "width_mm": 600})
    result = followed(*advanced(problem, followed(problem, in_order(a=1, b=1)), 62, "CCL", 30))
    assert setups(result) == [("scrap", "b", 60, 68)]
    assert result.by_order["b"][0].start == 92


def test_a_change_does_not_count_if_the_mes_says_that_its_tank_was_still_in_use():
    problem = problem_with(settings_with(tanks=1), a="red", b="blue")
    schedule = followed(problem, in_order(a=1, b=1))
    overran = schedule.operations[0]._replace(end=90.0, details={}, reported=Reported.STARTED)
    later, _ = advanced(problem, Schedule.of([overran, schedule.operations[1]], schedule.activities), 70)
    assert setups(followed(later, schedule))[-1] == ("colour_change", "b", 95, 115)


def test_a_repair_takes_a_delayed_coil_out_of_the_way():
    problem = problem_with(settings_with(), a="red", b="blue", c="red", d="red")
    later, schedule = advanced(problem, followed(problem, in_order(a=1, b=2, c=1, d=1)), 30)
    delayed = with_links(with_job(later, "b", ready=600.0), schedule, 5)
    assert [op.order for op in optimiser.repair(delayed, schedule).operations] == list("acdb")


def test_a_repair_brings_a_pinned_coil_to_its_time():
    problem = sample_problem("coater", "day", 60)
    schedule = optimiser.build(problem)
    order = schedule.operations[-1].order
    pinned = with_links(with_job(problem, order, ready=500.0, pinned=True), schedule, 5)
    assert optimiser.repair(pinned, schedule).by_order[order][0].start == 500


def test_the_line_idles_when_ending_early_costs():
    problem = replace(problem_with(settings_with(), a="red", b="red"), makespan_per_min=0.0)
    problem = replace(
        problem, jobs=[j._replace(due=500.0, early_per_min=1.0, late_per_min=2.0) for j in problem.jobs]
    )
    schedule = optimiser.build(problem)
    assert [op.end for op in schedule.operations] == [440, 500]
    assert followed(problem, schedule) == schedule


def test_only_each_tanks_last_coil_need_be_remembered():
    problem = sample_problem("coater", "day", 40)
    schedule = optimiser.build(problem)
    later, _ = advanced(problem, schedule, 0.6 * horizon(schedule))
    last = {tank: op for op in later.past.operations for tank in op.details["tanks"].items()}
    kept = Schedule.of({op.order: op for op in last.values()}.values(), later.past.activities)
    result = followed(replace(later, past=kept), schedule)
    assert outline(result)[len(kept.operations) :] == outline(schedule)[len(later.past.operations) :]


@pytest.mark.parametrize("variant", ["day", "crew_per_coater", "two_lines"])
def test_events_in_the_middle_of_setup_work_keep_the_schedule_valid(variant):
    rng, problem = random.Random(1), sample_problem("coater", variant, 18)
    schedule = optimiser.build(problem)
    for step in range(40):
        ahead = [a for a in schedule.activities if a.start >= problem.now]
        if not ahead:
            break
        now, line = rng.uniform(ahead[0].start, ahead[0].end), ahead[0].line
        problem, schedule = advanced(problem, schedule, now, rng.choice([None, line]), rng.choice([3, 25]))
        if step % 4 == 0:
            problem = cancelled(problem, ahead[0].order)
        elif step % 4 == 1:
            problem = with_job(problem, ahead[0].order, ready=now + 200)
        schedule = optimiser.improve(problem, schedule, Budget(moves=300), step).schedule
        assert_valid(problem, schedule)
        assert value(problem, followed(problem, schedule)) == pytest.approx(value(problem, schedule))
    assert step > 10
