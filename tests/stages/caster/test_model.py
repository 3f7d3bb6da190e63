import pytest
from pydantic import ValidationError

from millwise.plant.errors import InputError
from tests.stages.caster.cases import TURNAROUND, change, settings, slab


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cast_limit_t": 100}, "cast_limit_t is a rule for casts"),
        ({"max_width_step_mm": 0}, "max_width_step_mm is a rule for casts"),
        ({"changeovers": [change("x", "y"), change("x", "y", 5)]}, "listed 2 times"),
        ({"changeovers": [change("x", "y", cost="never")]}, "or the word forbidden"),
        ({"changeovers": [change("x", "y", cost=-1)]}, "or the word forbidden"),
    ],
)
def test_bad_settings_are_explained(given, message):
    with pytest.raises(ValidationError, match=message):
        settings(**given)


def test_every_column_that_the_settings_need_is_named():
    stage = settings(
        turnaround=TURNAROUND, cast_limit_t=100, max_width_step_mm=50, changeovers=[change("x", "y")]
    )
    with pytest.raises(InputError) as caught:
        stage.read({})
    assert {fault.field for fault in caught.value.faults} == {"family", "width_mm", "weight_t", "minutes"}


def test_the_table_wins_over_the_default_and_the_same_family_is_free():
    stage = settings(changeovers=[change("x", "y", 5, " Forbidden")], default_changeover={"cost": 7})
    assert stage.changeover("x", "y").forbidden
    assert [stage.changeover(a, "x").price for a in ("y", "x", None)] == [7, 0, 0]


def test_time_comes_from_minutes_or_else_from_weight_and_rate():
    stage = settings(lines=[{"name": "A", "rate_t_per_h": 120}, {"name": "B"}])
    assert stage.fitting(slab(minutes=None, weight_t=30)) == {"A": 15}
    assert stage.fitting(slab(minutes=7)) == {"A": 7, "B": 7}


def test_a_slab_heavier_than_a_cast_is_refused():
    stage = settings(turnaround=TURNAROUND, cast_limit_t=25)
    assert stage.refusal(slab(weight_t=25), ["A"]) is None
    assert "a cast weighs at most 25 t" in stage.refusal(slab(weight_t=26), ["A"])
