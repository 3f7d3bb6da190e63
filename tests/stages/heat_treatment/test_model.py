import pytest
from pydantic import ValidationError

from millwise.stages.heat_treatment.model import Lot
from tests.stages.heat_treatment.cases import HOT, MILD, settings

ROW = {"from": "mild", "to": "hot", "minutes": "7", "gas_nm3": "9"}


def test_heating_burns_the_new_flow_and_cooling_burns_nothing():
    between = settings().between
    assert between["mild", "hot"] == pytest.approx((40, 30 / 60 * (660 + 300)))
    assert between["hot", "mild"] == pytest.approx((70, 60 / 60 * 300))


def test_a_faster_recipe_waits_until_it_cannot_catch_up():
    between = settings(recipes=[MILD, {**MILD, "name": "fast", "cycle_s": 30}]).between
    assert (between["mild", "fast"].gap_min, between["fast", "mild"].gap_min) == (15, 5)


def test_equal_cycles_and_temperatures_need_no_changeover():
    assert settings(recipes=[MILD, {**MILD, "name": "twin"}]).between["mild", "twin"] == (0, 0)


def test_a_measured_row_replaces_the_formulas_for_its_pair_alone():
    between = settings(changeovers=[ROW]).between
    assert between["mild", "hot"] == (7, 9)
    assert between["hot", "mild"].gap_min == 70


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recipes": [MILD, MILD]}, "two recipes are called mild"),
        ({"recipes": [{**MILD, "gas_nm3_per_h": [1]}]}, "has 1 gas_nm3_per_h for 2 machines"),
        ({"recipes": [MILD, {**HOT, "temperatures_c": None}]}, "both recipes need temperatures_c"),
        ({"machines": [{"name": n, "capacity": 5} for n in "AB"]}, "machine A needs heat_c_per_h"),
        ({"changeovers": [{**ROW, "to": "hott"}]}, "no recipe called hott; did you mean hot"),
        ({"changeovers": [ROW, ROW]}, "mild to hot is listed twice"),
    ],
)
def test_settings_that_cannot_work_say_why(changes, message):
    with pytest.raises(ValidationError, match=message):
        settings(**changes)


def test_an_unknown_recipe_is_refused_and_no_pieces_are_no_work():
    stage, unknown = settings(), Lot(recipe="mold", pieces=3)
    assert stage.fitting(unknown) == {}
    assert "did you mean mild" in stage.refusal(unknown, ())
    assert stage.least_minutes(Lot(recipe="mild", pieces=0)) == 0
