from dataclasses import replace

import pytest

from millwise.plant.schedule import Operation, Reported, Schedule
from millwise.stages.annealing.optimiser import Optimiser
from millwise.stages.common.value import change_cost
from tests.stages.annealing.cases import coil, in_order, job, problem_with, settings
from tests.stages.problems import advanced, assert_valid, with_links

OPTIMISER = Optimiser()
BOTH = ("L1", "L2")


def starts(schedule):
    return {op.order: op.start for op in schedule.operations}


def changed(problem, name, **fields):
    return replace(problem, jobs=[j._replace(**fields) if j.id == name else j for j in problem.jobs])


def test_the_rule_of_thumb_goes_by_due_date_in_the_nearest_mode():
    first = job("A", coil(temperatures=(720, 720), speeds=(560, 560)), due=10.0)
    second = job("B", coil(temperatures=(680, 710), speeds=(500, 600)), due=20.0)
    schedule = OPTIMISER.build(problem_with([second, first]))
    assert list(starts(schedule)) == ["A", "B"]
    assert schedule.operations[1].details == {"temperature_c": 710, "speed_m_per_min": 560}
    assert {type(level) for level in schedule.operations[1].details.values()} == {int}


def test_the_rule_of_thumb_keeps_the_line_free_for_a_pin():
    jobs = [job("A", due=10.0), job("B", due=20.0), job("P", ready=17, pinned=True)]
    assert starts(OPTIMISER.build(problem_with(jobs))) == {"A": 0, "P": 17, "B": 27}


def test_open_modes_are_chosen_with_the_whole_run_in_view():
    ranges = {"A": (680, 720), "B": (680, 740), "C": (740, 740)}
    problem = problem_with([job(name, coil(temperatures=own)) for name, own in ranges.items()])
    schedule = OPTIMISER.follow(problem, in_order("A", "B", "C"))
    assert [op.details["temperature_c"] for op in schedule.operations] == [720, 730, 740]
    assert not schedule.activities


@pytest.mark.parametrize(
    ("mode", "temperature_c", "stringers"),
    [
        ({"temperature_c": 730}, 720, 0),
        ({"temperature_c": 715}, 710, 0),
        ({"temperature_c": 750}, 680, 1),
        ({}, 680, 0),
    ],
)
def test_the_next_coil_follows_the_mode_that_was_reported(mode, temperature_c, stringers):
    begun = Operation("A", "annealing", "L1", 0.0, 10.0, details=mode, reported=Reported.STARTED)
    problem = problem_with(
        [job("B", coil(temperatures=(680, 720)), ready=5)], now=5.0, past=Schedule((begun,))
    )
    problem = replace(problem, specs={**problem.specs, "A": coil()})
    schedule = OPTIMISER.follow(problem, in_order("B"))
    assert_valid(problem, schedule)
    assert schedule.operations[0] == begun
    assert (schedule.operations[1].details["temperature_c"], len(schedule.activities)) == (
        temperature_c,
        stringers,
    )


@pytest.mark.parametrize("width", [800, 1200])
def test_a_stringer_under_way_runs_out_and_serves_whichever_coil_comes(width):
    problem = problem_with([job("A"), job("B", coil(1000)), job("C", coil(width))])
    later, schedule = advanced(problem, OPTIMISER.follow(problem, in_order("A", "B", "C")), 11.0)
    later = replace(later, jobs=later.jobs[1:])
    repaired = OPTIMISER.repair(later, schedule)
    assert_valid(later, repaired)
    assert starts(repaired) == {"A": 0, "C": 13}
    assert len(repaired.activities) == 1


def queue(names="ABCD", lines=("L1",), **prices):
    problem = problem_with([job(name, lines=lines, **prices) for name in names], settings(len(lines)))
    schedule = OPTIMISER.follow(problem, in_order(*names))
    return with_links(problem, schedule, 1), schedule


def test_delayed_coils_step_aside():
    problem, schedule = queue(due=40.0, late_per_min=1)
    problem = changed(changed(problem, "A", ready=300.0), "B", ready=310.0)
    assert starts(OPTIMISER.repair(problem, schedule)) == {"C": 0, "D": 10, "A": 300, "B": 310}


def test_a_breakdown_sends_coils_to_the_sister_line_unless_that_is_too_dear():
    problem, schedule = queue(lines=BOTH, due=60.0, late_per_min=1)
    later, schedule = advanced(problem, schedule, 5.0, "L1", 600)
    repaired = OPTIMISER.repair(with_links(later, schedule, 1), schedule)
    assert {op.order for op in repaired.by_line["L2"]} == set("BCD")
    frozen = with_links(later, schedule, 1e6)
    assert change_cost(frozen, OPTIMISER.repair(frozen, schedule)) == 0


def test_a_pin_is_reached_by_moving_others_even_in_a_frozen_window():
    problem, schedule = queue()
    problem = changed(with_links(problem, schedule, 1e6), "D", ready=15.0, pinned=True)
    assert starts(OPTIMISER.repair(problem, schedule))["D"] == 15


def test_a_new_coil_goes_where_it_needs_no_stringer():
    jobs = [job(name, coil(width)) for name, width in {"A": 600, "B": 700, "C": 1000, "N": 650}.items()]
    problem = problem_with(jobs[:3])
    schedule = OPTIMISER.follow(problem, in_order("A", "B", "C"))
    repaired = OPTIMISER.repair(with_links(problem_with(jobs), schedule, 0.1), schedule)
    assert list(starts(repaired)) == ["A", "N", "B", "C"]


def test_a_cancelled_bridge_is_mended_by_other_modes():
    ranges = {"A": (700, 720), "B": (700, 710), "C": (720, 720)}
    problem = problem_with([job(name, coil(temperatures=own)) for name, own in ranges.items()])
    schedule = OPTIMISER.follow(problem, in_order("A", "B", "C"))
    problem = with_links(replace(problem, jobs=problem.jobs[::2]), in_order("A", "C"), 1e6)
    assert len(OPTIMISER.follow(problem, schedule).activities) == 1
    assert not OPTIMISER.repair(problem, schedule).activities
