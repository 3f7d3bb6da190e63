"""`cast_column`: every method keeps the book's casts, and breaks one only where it must."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from millwise.plant.calendar import Calendar, Span
from millwise.plant.errors import InputError
from millwise.plant.schedule import Operation, Schedule
from millwise.search.budget import Budget
from millwise.stages.caster.given_casts import GivenCast, given_casts
from millwise.stages.caster.rules import misses, violations
from millwise.stages.common.checks import Work, campaigns
from millwise.stages.common.sample import Sample, after
from millwise.stages.common.value import value
from millwise.stages.registry import optimiser_of
from tests.stages.problems import advanced, assert_valid, horizon, in_a_plant, outline, problem_of, with_links

OPTIMISER = optimiser_of("caster")
MOVES = Budget(moves=3000)


def shop(rows, objective=None, **settings):
    lines = [{"name": "A"}, {"name": "B"}]
    settings = {"lines": lines, "turnaround": {"minutes": 30, "cost": 50}, "cast_column": "cast"} | settings
    return problem_of(Sample({"kind": "caster", **settings}, objective or {"tardiness_per_h": 60}, rows))


def heats(casts, **cells):
    """One order of 40 minutes for each letter, with no cast for a dot."""
    rows = [{"id": f"h{n}", "cast": name.strip("."), "minutes": "40"} for n, name in enumerate(casts)]
    return [row | cells.get(row["id"], {}) for row in rows]


def random_shop(seed, orders, names="abcde..", objective=None):
    rng = random.Random(seed)
    rows = [
        {
            "id": f"h{n}",
            "cast": rng.choice(names).strip("."),
            "family": rng.choice("XY"),
            "A.minutes": str(rng.randint(20, 50)),
            "B.minutes": str(rng.randint(20, 50)),
            "release": after(rng.uniform(0, 10 * orders)),
            "due": after(rng.uniform(0, 30 * orders)),
        }
        for n in range(orders)
    ]
    return shop(rows, objective, default_changeover={"minutes": 3, "cost": 20})


def work_of(problem, schedule):
    return Work(problem.settings, problem.specs, schedule, problem.calendars, problem.now)


def breaks(problem, schedule):
    assert_valid(problem, schedule)
    return [violation.operation.order for violation in misses(work_of(problem, schedule))]


def casts_in(schedule):
    runs = (run for line in schedule.by_line.values() for run in campaigns(line))
    return sorted(" ".join(op.order for op in run) for run in runs)


def wanted(**lines):
    pairs = ((line, n, order) for line, orders in lines.items() for n, order in enumerate(orders.split()))
    return Schedule.of(Operation(order, "caster", line, float(n), float(n)) for line, n, order in pairs)


def with_job(problem, order, **values):
    return replace(problem, jobs=[job._replace(**values) if job.id == order else job for job in problem.jobs])


@pytest.mark.parametrize("seed", range(12))
def test_every_method_keeps_the_casts(seed):
    problem = random_shop(seed, 24, objective={"tardiness_per_h": 60, "earliness_per_h": 20 * (seed % 2)})
    problem = in_a_plant(problem, 600, seed) if seed % 3 else problem
    given = {" ".join(problem.jobs[job].id for job in cast.jobs) for cast in given_casts(problem)}
    rng, built = random.Random(seed), OPTIMISER.build(problem)
    ids = rng.sample(list(problem.index), 20)
    shuffled = wanted(A=" ".join(ids[:9]), B=" ".join(ids[9:]))
    found = OPTIMISER.improve(problem, built, MOVES, seed).schedule
    for schedule in (built, found, OPTIMISER.follow(problem, shuffled), OPTIMISER.repair(problem, shuffled)):
        assert breaks(problem, schedule) == []
        assert given <= set(casts_in(schedule))
    assert outline(OPTIMISER.follow(problem, found)) == outline(found)
    assert OPTIMISER.bound(problem) <= value(problem, found) <= value(problem, built) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_disturbance_breaks_only_the_cast_that_it_hits(seed):
    problem, rng = random_shop(seed, 24), random.Random(seed)
    schedule = OPTIMISER.improve(problem, Schedule(), MOVES, seed).schedule
    down = "A" if seed % 2 else None
    later, schedule = advanced(problem, schedule, rng.uniform(0.2, 0.6) * horizon(schedule), down, 50)
    late = rng.choice(later.jobs)
    later = with_links(with_job(later, late.id, ready=late.ready + 200), schedule, 10)
    hit = {cast.name for cast in given_casts(later) if cast.begun and cast.line == down}
    hit |= {cast.name for cast in given_casts(later) if cast.begun and cast.name == late.spec.cast}
    repaired = OPTIMISER.repair(later, schedule)
    for found in (repaired, OPTIMISER.improve(later, repaired, MOVES, seed).schedule):
        names = [later.specs[order].cast for order in breaks(later, found)]
        assert set(names) <= hit and len(set(names)) == len(names)


@pytest.mark.parametrize("seed", range(4))
def test_search_and_exact_model_reach_the_best_of_all_orders_of_casts(seed):
    problem = random_shop(seed, 8, "abcd")
    casts = [" ".join(problem.jobs[job].id for job in cast.jobs) for cast in given_casts(problem)]
    best = min(
        value(problem, OPTIMISER.follow(problem, wanted(A=" ".join(turn[:cut]), B=" ".join(turn[cut:]))))
        for turn in itertools.permutations(casts)
        for cut in range(len(casts) + 1)
    )
    assert value(problem, OPTIMISER.improve(problem, Schedule(), MOVES, 0).schedule) == pytest.approx(best)
    proof = OPTIMISER.solve_exactly(problem, Budget(5))
    assert breaks(problem, proof.schedule) == []
    assert (value(problem, proof.schedule), proof.lower_bound) == pytest.approx((best, best), abs=0.01)


def test_follow_keeps_lines_and_order_and_starts_as_early_as_no_gap_allows():
    problem = with_job(shop(heats("aabbb")), "h4", ready=200.0)
    schedule = OPTIMISER.follow(problem, wanted(B="h2 h3 h4 h0 h1"))
    starts = [(op.order, op.start) for op in schedule.by_line["B"]]
    assert starts == [("h2", 120), ("h3", 160), ("h4", 200), ("h0", 270), ("h1", 310)]


def test_nothing_joins_a_given_cast_and_the_other_orders_are_grouped_freely():
    problem = shop(heats("a.a."), lines=[{"name": "A"}])
    assert casts_in(OPTIMISER.improve(problem, Schedule(), MOVES, 0).schedule) == ["h0 h2", "h1 h3"]


def begun(casts="aaaa", **disturbance):
    problem = shop(heats(casts))
    return advanced(problem, OPTIMISER.follow(problem, wanted(A="h0 h3")), 10.0, **disturbance)


def test_a_begun_cast_is_known_and_goes_on_whatever_is_wanted():
    problem, _ = begun("aaab")
    assert given_casts(problem) == [GivenCast("a", [0, 1], True, "A"), GivenCast("b", [2], False, None)]
    assert casts_in(OPTIMISER.follow(problem, wanted(A="h3", B="h1 h2"))) == ["h0 h1 h2", "h3"]


def test_a_late_heat_breaks_its_cast_once_and_the_cast_is_mended_when_it_is_in_time_again():
    problem, schedule = begun()
    late = with_job(problem, "h2", ready=81.0)
    broken = OPTIMISER.repair(late, schedule)
    assert (breaks(late, broken), casts_in(broken)) == (["h2"], ["h0 h1", "h2 h3"])
    assert casts_in(OPTIMISER.follow(problem, broken)) == ["h0 h1 h2 h3"]


def test_the_rest_of_a_cast_leaves_a_line_that_is_down():
    problem, schedule = begun()
    problem = replace(problem, calendars={"A": Calendar.of([Span(40, 900)]), "B": Calendar()})
    problem = replace(problem, jobs=[job._replace(due=0.0) for job in problem.jobs])
    repaired = OPTIMISER.repair(problem, schedule)
    assert breaks(problem, repaired) == ["h1"]
    assert [op.order for op in repaired.by_line["B"]] == ["h1", "h2", "h3"]


def test_a_cast_waits_for_an_opening_that_holds_all_of_it():
    stops = Calendar.of([Span(100 * n + 90, 100 * n + 100) for n in range(6)])
    problem = replace(shop(heats("aaa"), lines=[{"name": "A"}]), calendars={"A": stops})
    schedule = OPTIMISER.build(problem)
    assert breaks(problem, schedule) == [] and schedule.operations[0].start == 600


@pytest.mark.parametrize(
    ("settings", "cells"),
    [
        ({"cast_limit_t": 250}, {}),
        ({"max_width_step_mm": 50}, {"h2": {"width_mm": "1100"}, "h3": {"width_mm": "1100"}}),
        ({}, {"h1": {"minutes": "", "A.minutes": "40"}, "h2": {"minutes": "", "B.minutes": "40"}}),
    ],
    ids=["too heavy", "width step", "no common line"],
)
def test_a_cast_that_cannot_be_kept_breaks_once(settings, cells):
    rows = [{"weight_t": "100", "width_mm": "1000"} | row for row in heats("aaaa", **cells)]
    problem = shop(rows, **settings)
    for schedule in (OPTIMISER.build(problem), OPTIMISER.improve(problem, Schedule(), MOVES, 0).schedule):
        assert (breaks(problem, schedule), casts_in(schedule)) == (["h2"], ["h0 h1", "h2 h3"])
    assert OPTIMISER.bound(problem) < math.inf


def test_the_checker_finds_a_wrong_order_and_a_stranger():
    problem = shop(heats("aa."))
    operations = [
        Operation(order, "caster", "A", 40.0 * n, 40.0 * n + 40, campaign="A-1")
        for n, order in enumerate(("h1", "h0", "h2"))
    ]
    work = work_of(problem, Schedule.of(operations))
    assert [(v.rule, v.operation.order) for v in violations(work)] == [("cast_column", "h2")]
    assert [v.operation.order for v in misses(work)] == ["h1"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"turnaround": None}, "needs a turnaround"), ({"cast_column": "due"}, "another")],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        shop(heats("a"), **settings)
