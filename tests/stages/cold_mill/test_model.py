import pytest
from pydantic import ValidationError

from tests.stages.cold_mill.cases import coil, settings

ROW = {"width_mm": "1000", "weight_t": "20", "alloy": "3003"}


def test_a_coil_cools_between_pairs_of_rough_passes_and_is_annealed_between_finish_passes():
    spec = settings().read({**ROW, "rough_min": "1|2|3|4", "finish_min": "5 | 6"})
    assert [tuple(step) for step in settings().steps(spec)] == [
        ("rough", 1, 0),
        ("rough", 2, 1440),
        ("rough", 3, 0),
        ("rough", 4, 0),
        ("finish", 5, 0),
        ("anneal", 1080, 720),
        ("finish", 6, 0),
    ]
    assert settings().least_minutes(spec) == 21 + 1440 + 1080 + 720
    assert settings().operation_count(spec) == 7


def test_a_coil_without_passes_has_no_work():
    spec = settings().read(ROW)
    assert settings().least_minutes(spec) == 0
    assert settings().refusal(spec, ()) is None


@pytest.mark.parametrize("passes", ["40|x", "40|-1", "0", "nan"])
def test_bad_pass_minutes_name_their_column(passes):
    with pytest.raises(ValidationError, match="rough_min"):
        settings().read({**ROW, "rough_min": passes})


@pytest.mark.parametrize("wrong", [{"max_same_width": 0}, {"anneal_h": 0}, {"furnaces": [{"name": "BA"}]}])
def test_bad_settings_are_named(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        settings(**wrong)


@pytest.mark.parametrize(
    ("changes", "spec", "reason"),
    [
        ({}, coil(finish="10|10", weight=60), "largest furnace"),
        ({"furnaces": []}, coil(finish="10|10"), "has no furnace"),
        ({"finish_roll_life_h": 1}, coil(finish="61"), "roll set lasts 60 min"),
        ({"lines": [{"name": "CRM", "max_width_mm": 900}]}, coil(), "1000 mm wide"),
    ],
)
def test_a_coil_that_can_never_run_is_refused_with_the_reason(changes, spec, reason):
    mill = settings(**changes)
    assert reason in mill.refusal(spec, mill.fitting(spec))


def test_a_heavy_coil_needs_no_furnace_for_a_single_finish_pass():
    spec = coil(weight=60)
    assert settings().refusal(spec, settings().fitting(spec)) is None
