import pytest
from pydantic import ValidationError

from tests.stages.annealing.cases import coil, settings


def test_the_shortest_time_is_at_the_highest_speed_on_the_grid():
    assert settings().fitting(coil(length=5400, speeds=(510, 550))) == {"L1": 10}


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        (coil(temperatures=(701, 709)), "701 to 709 °C holds no multiple of 10"),
        (coil(speeds=(505, 515)), "505 to 515 m/min holds no multiple of 20"),
        (coil(speeds=(0, 15)), "0 to 15 m/min holds no multiple of 20"),
        (coil(length=1e9), "over a year"),
    ],
)
def test_a_coil_that_can_never_run_is_refused_with_the_reason(spec, reason):
    assert reason in settings().refusal(spec, settings().fitting(spec))


def test_a_decimal_step_keeps_both_ends_of_a_range():
    assert list(settings(speed_step_m_per_min=0.1).speeds(coil(speeds=(0.3, 0.7)))) == [3, 4, 5, 6, 7]


def test_a_range_that_is_upside_down_names_its_column():
    with pytest.raises(ValidationError, match=r"max_temperature_c\n.*below min_temperature_c"):
        coil(temperatures=(720, 700))


@pytest.mark.parametrize(
    "bad", [{"temperature_step_c": 0}, {"tolerance": {"width": 50}}, {"stringer": {"minutes": -1}}]
)
def test_senseless_settings_are_errors(bad):
    with pytest.raises(ValidationError, match=next(iter(bad))):
        settings(**bad)
