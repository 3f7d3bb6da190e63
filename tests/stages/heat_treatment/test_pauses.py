"""A line that pauses between shifts. An order charges for 30 minutes and dwells for 20 more."""

from dataclasses import replace

import pytest

from millwise.plant.calendar import PAUSED, Calendar, Span
from millwise.plant.schedule import Schedule
from millwise.stages.common.schedules import Wanted
from millwise.stages.heat_treatment import rules
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.optimiser import Optimiser
from millwise.stages.heat_treatment.schedules import followed
from tests.stages.heat_treatment.cases import in_order, job, problem, starts, work
from tests.stages.problems import advanced, assert_valid

optimiser = Optimiser()


def pausing(at, *jobs, **changes):
    return replace(problem(*jobs, **changes), calendars={"QT": Calendar((Span(at, at + 15, PAUSED),))})


@pytest.mark.parametrize(
    ("pause", "recipe", "entry"),
    [(10, "mild", 45), (30, "mild", 45), (40, "mild", 30), (10, "hot", 85), (40, "hot", 85), (52, "hot", 70)],
)
def test_a_pause_holds_the_next_entry_back_while_pieces_are_in_the_line(pause, recipe, entry):
    case = pausing(pause, job("A"), job("B", recipe))
    schedule = optimiser.follow(case, in_order("A", "B"))
    assert_valid(case, schedule)
    assert starts(schedule) == {"A": 0, "B": entry}
    for now in range(1, entry, 4):
        later, _ = advanced(case, schedule, now)
        assert_valid(later, optimiser.follow(later, schedule))
        assert starts(optimiser.follow(later, schedule)) == starts(schedule)


def test_an_entry_that_counts_the_pause_as_gap_is_a_violation():
    case = pausing(40, job("A"), job("B", "hot"))
    schedule = optimiser.follow(case, in_order("A", "B"))
    first, second = schedule.operations
    early = Schedule((first, second._replace(start=70.0, end=120.0)), schedule.activities)
    assert [violation.rule for violation in rules.violations(work(case, early))] == ["gap"]


def test_the_search_and_the_report_count_no_holding_gas_in_a_pause():
    jobs = job("A", pinned=True), job("B", ready=100.0)
    case, free = pausing(40, *jobs, holding_gas_nm3_per_h=60), pausing(40, *jobs)
    schedule, arrays = optimiser.follow(case, in_order("A", "B")), Case(case)
    assert rules.report(work(case, schedule)).cost - rules.report(work(free, schedule)).cost == pytest.approx(
        55
    )
    assert followed(arrays, Wanted(arrays, schedule)).state.totals[0]["holding_gas"] == pytest.approx(55)
