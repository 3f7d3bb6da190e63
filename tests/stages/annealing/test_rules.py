import pytest

from millwise.plant.calendar import Calendar
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.stages.annealing import rules
from millwise.stages.common.checks import Work
from tests.stages.annealing.cases import coil, settings

RANGES = {"temperatures": (680, 740), "speeds": (500, 640)}
STRINGER = Activity("annealing", "L1", "stringer", 10, 13, "B")


def pair(start=10, minutes=None, activities=(), stage=None, width=800, thickness=2, **mode):
    """Coil A runs for ten minutes at 700 °C and 600 m/min. Coil B follows, and differs as told."""
    first = {"temperature_c": 700, "speed_m_per_min": 600}
    second = {name: level for name, level in {**first, **mode}.items() if level is not None}
    end = start + (minutes or 6000 / second.get("speed_m_per_min", 600))
    operations = [
        Operation("A", "annealing", "L1", 0, 10, details=first),
        Operation("B", "annealing", "L1", start, end, details=second),
    ]
    specs = {"A": coil(**RANGES), "B": coil(width, thickness, **RANGES)}
    return Work(stage or settings(), specs, Schedule.of(operations, activities), {"L1": Calendar()})


def broken(work):
    return [(violation.rule, violation.operation.order) for violation in rules.violations(work)]


def test_coils_at_the_edge_of_every_tolerance_are_welded():
    work = pair(width=850, thickness=3, temperature_c=710, speed_m_per_min=580)
    assert broken(work) == []
    assert rules.report(work).cost == 0


@pytest.mark.parametrize(
    "step", [{"width": 851}, {"thickness": 0.9}, {"temperature_c": 720}, {"speed_m_per_min": 560}]
)
def test_a_larger_step_needs_a_stringer_however_long_the_line_idles(step):
    assert broken(pair(**step)) == broken(pair(start=500, **step)) == [("stringer", "B")]
    work = pair(start=13, activities=[STRINGER], **step)
    assert broken(work) == []
    assert rules.report(work)[:2] == (1, {"stringers": 1})


def test_a_tolerance_that_is_left_out_has_no_limit():
    assert broken(pair(stage=settings(tolerance={"thickness_mm": 1}), width=1500, temperature_c=740)) == []


@pytest.mark.parametrize(
    "mode",
    [{"temperature_c": 705}, {"temperature_c": 750}, {"speed_m_per_min": 610}, {"speed_m_per_min": None}],
)
def test_a_mode_lies_on_the_grid_and_in_the_range(mode):
    assert broken(pair(start=13, activities=[STRINGER], **mode)) == [("mode", "B")]


def test_a_coil_takes_its_length_over_its_speed():
    assert broken(pair(minutes=9)) == broken(pair(minutes=11)) == [("duration", "B")]


def test_coils_do_not_overlap():
    assert broken(pair(start=9)) == [("overlap", "B")]


def test_a_needless_stringer_is_neither_wrong_nor_charged():
    work = pair(start=13, activities=[STRINGER])
    assert broken(work) == []
    assert rules.report(work).cost == 0
