"""The cold mill's own awkward situations. The contract suite holds what all stages share."""

import random
from dataclasses import replace

import numpy as np
import pytest

from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.search.rng import new_rng
from millwise.stages.cold_mill.arrays import Case
from millwise.stages.cold_mill.kernel import try_moves
from millwise.stages.cold_mill.optimiser import Optimiser
from millwise.stages.cold_mill.routing.draft import empty_draft
from millwise.stages.cold_mill.schedules import followed, written
from millwise.stages.common.bound import past_cost
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.value import value
from tests.stages.cold_mill.cases import coil, drawn, problem, settings, with_job
from tests.stages.problems import advanced, assert_valid, horizon, in_a_plant, outline, with_links

OPTIMISER = Optimiser()
BUDGET = Budget(moves=10_000)
SHAPES = [(0, 1), (3, 2), (0, 3), (2, 0), (1, 1), (0, 2)] * 3


def best(given):
    return OPTIMISER.improve(given, OPTIMISER.build(given), BUDGET, seed=1).schedule


def bare(*rows):
    return Schedule.of(
        Operation(order, "cold_mill", line, n, n, number=number)
        for n, (order, number, line) in enumerate(rows)
    )


def one_wave(count=8):
    return problem({f"c{n}": coil(1500 - 50 * n) for n in range(count)})


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_running_value_is_the_true_value_of_a_valid_schedule(seed):
    given = replace(in_a_plant(drawn(seed, SHAPES), 1500, seed), max_late=3)
    start = OPTIMISER.build(given)
    given, start = advanced(given, start, horizon(start) / 3, "CRM", 45)
    given = with_links(given, start, 7)
    case = Case(given)
    state, count = followed(case, Wanted(case, start)), len(case.keys)
    draft, rng = empty_draft(count), new_rng(seed)
    for temperature in (1e7, 300.0, 30.0, 0.0):
        try_moves(case.shop, state, draft, rng, np.arange(count), state.sequence.copy(), temperature, 1500)
        schedule = written(case, state)
        assert_valid(given, schedule)
        assert state.value + past_cost(given) == pytest.approx(value(given, schedule), abs=1e-3)
        assert outline(OPTIMISER.follow(given, schedule)) == outline(schedule)
        assert OPTIMISER.bound(given) <= value(given, schedule)


def test_both_open_sets_go_on_from_the_past():
    coils = {"a": coil(1200, "10", "10"), "b": coil(1100, "10", "10")}
    given = problem(coils)
    start = OPTIMISER.follow(given, bare(("a", 0, "CRM"), ("a", 1, "CRM"), ("b", 0, "CRM"), ("b", 1, "CRM")))
    later, _ = advanced(given, start, 45)
    result = best(later)
    assert [op.campaign for op in result.by_order["b"]] == [op.campaign for op in start.by_order["a"]]


def test_a_reported_rise_in_width_closes_the_finish_set():
    given = problem({"a": coil(1000), "b": coil(1200), "c": coil(900)})
    past = Schedule.of(
        Operation(name, "cold_mill", "CRM", at, at + 10, campaign="F", details={"step": "finish"}, reported=2)
        for name, at in (("a", 0.0), ("b", 10.0))
    )
    later = replace(given, jobs=[given.jobs[2]._replace(ready=20.0)], now=20.0, past=past)
    result = OPTIMISER.build(later)
    assert_valid(later, result)
    assert result.by_order["c"][0].campaign != "F"


def test_cooling_runs_from_the_true_end_of_a_paused_anneal():
    given = problem({"a": coil(finish="10|10")})
    start = OPTIMISER.build(given)
    later, paused = advanced(given, start, 500, start.by_order["a"][1].line, 100)
    assert OPTIMISER.repair(later, paused).by_order["a"][2].start == 10 + 1080 + 100 + 720


def test_a_coil_cancelled_half_way_keeps_its_furnace_busy():
    mill = settings(furnaces=[{"name": "BA1", "capacity_t": 50}])
    given = problem({"a": coil(finish="10|10"), "b": coil(finish="10|10", alloy="B")}, mill)
    later, start = advanced(given, OPTIMISER.build(given), 100)
    later = replace(later, jobs=[later.jobs[1]])
    result = OPTIMISER.repair(later, start)
    assert_valid(later, result)
    assert len(result.by_order["a"]) == 2
    assert result.by_order["b"][1].start == result.by_order["a"][1].end


def test_an_impossible_order_of_rows_changes_no_more_than_it_must():
    given = problem({"a": coil(rough="10"), "b": coil(), "c": coil()})
    result = OPTIMISER.follow(given, bare(("c", 0, "CRM"), ("a", 1, "CRM"), ("b", 0, "CRM"), ("a", 0, "CRM")))
    assert [(op.order, op.number) for op in result.operations] == [("c", 0), ("a", 0), ("a", 1), ("b", 0)]


def test_rows_given_line_by_line_keep_each_lines_order_and_share_a_load():
    given = problem({"a": coil(1000, finish="10|10"), "b": coil(1100, finish="10|10")})
    passes = [("a", 0, "CRM"), ("b", 0, "CRM"), ("a", 2, "CRM"), ("b", 2, "CRM")]
    result = OPTIMISER.follow(given, bare(*passes, ("b", 1, "BA2"), ("a", 1, "BA2")))
    assert [(op.order, op.number, op.line) for op in result.by_line["CRM"]] == passes
    assert [op.order for op in result.by_line["BA2"]] == ["b", "a"]
    assert len({op.campaign for op in result.by_line["BA2"]}) == 1


def test_a_new_coil_joins_the_set_where_its_width_belongs():
    given = one_wave()
    without = OPTIMISER.build(replace(given, jobs=[job for job in given.jobs if job.id != "c3"]))
    result = OPTIMISER.repair(with_links(given, without, 5), without)
    assert [op.order for op in result.operations] == [job.id for job in given.jobs]


def test_a_late_coil_does_not_hold_up_the_mill():
    given = one_wave()
    given = replace(given, jobs=[job._replace(due=200.0, late_per_min=1.0) for job in given.jobs])
    start = OPTIMISER.build(given)
    result = OPTIMISER.repair(with_job(with_links(given, start, 5), "c2", ready=900.0), start)
    assert [op.order for op in result.operations if op.end > 200] == ["c2"]


def test_a_broken_furnace_hands_its_load_to_another():
    given = with_job(problem({"a": coil(finish="10|10")}), "a", due=1900.0, late_per_min=1.0)
    start = OPTIMISER.build(given)
    later, start = advanced(given, start, 5, start.by_order["a"][1].line, 600)
    assert horizon(OPTIMISER.repair(with_links(later, start, 5), start)) == 1820


@pytest.mark.parametrize(("name", "at"), [("c6", 15.0), ("c1", 55.0), ("c7", 0.0)])
def test_a_repair_gets_a_pinned_coil_to_its_time(name, at):
    start = OPTIMISER.build(one_wave())
    pinned = with_job(with_links(one_wave(), start, 1e6), name, ready=at, pinned=True)
    assert OPTIMISER.repair(pinned, start).by_order[name][0].start == at


def test_a_coil_left_without_a_furnace_is_listed_as_unplanned():
    given = with_job(problem({"a": coil(finish="10|10"), "b": coil()}), "a", lines=("CRM",))
    result = best(given)
    assert list(result.unplanned) == ["a"]
    assert list(result.by_order) == ["b"]


def test_the_soft_costs_order_coils_of_one_width():
    mill = settings(roll_set_cost=100, softer_after_harder_cost=5)
    coils = {f"c{n}": coil(hardness=n) for n in (3, 1, 4, 2)}
    assert [op.order for op in best(problem(coils, mill)).operations] == ["c1", "c2", "c3", "c4"]


def test_with_a_price_for_earliness_coils_end_when_they_are_due():
    given = problem({"a": coil(1200, "10", "10|10"), "b": coil(1100), "c": coil(1000)})
    for name, due in (("a", 4000.0), ("b", 900.0), ("c", 300.0)):
        given = with_job(given, name, due=due, late_per_min=2.0, early_per_min=1.0)
    result = best(given)
    assert_valid(given, result)
    assert [result.by_order[name][-1].end for name in "abc"] == [4000, 900, 300]


@pytest.mark.parametrize("seed", range(6))
def test_idling_is_valid_among_stops_and_stays_as_time_passes(seed):
    given = in_a_plant(drawn(seed, SHAPES), 4000, seed)
    given = replace(given, jobs=[job._replace(early_per_min=0.3) for job in given.jobs])
    schedule = best(given)
    assert_valid(given, schedule)
    assert value(given, schedule) <= value(given, OPTIMISER.build(given))
    later, _ = advanced(given, schedule, random.Random(seed).uniform(0, horizon(schedule)))
    assert outline(OPTIMISER.follow(later, schedule)) == outline(schedule)
