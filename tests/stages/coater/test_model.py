import pytest
from pydantic import ValidationError

from millwise.plant.errors import InputError
from tests.stages.coater.cases import settings_with

OVEN = [{"column": "oven_c", "above": 15, "minutes": 6}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coaters": [{"name": "top"}, {"name": "top"}]}, "two coaters are called 'top'"),
        ({"coaters": [{"name": "minutes"}]}, "that column has another meaning"),
        ({"coaters": [{"name": "top", "tanks": 3}]}, "less than or equal to 2"),
        ({"scrap": [{"column": "top", "above": 1, "minutes": 1}]}, "needs a column of numbers"),
        ({"slowdown": 0.5}, "greater than or equal to 1"),
        ({"crews": 0}, "greater than or equal to 1"),
    ],
)
def test_senseless_settings_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        settings_with(**changes)


def test_coaters_and_scrap_rules_name_their_own_columns():
    settings = settings_with(scrap=OVEN)
    required = {column.name: column.required for column in settings.columns()}
    assert required == {"width_mm": True, "minutes": True, "laminated": False, "top": False, "oven_c": True}
    coil = settings.read({"minutes": "5", "width_mm": "900", "oven_c": "230", "laminated": "yes"})
    assert (coil.colours, coil.measures, coil.laminated) == ((None,), (230,), True)


@pytest.mark.parametrize("oven", [{}, {"oven_c": "hot"}, {"oven_c": "nan"}])
def test_every_column_at_fault_is_named(oven):
    with pytest.raises(InputError) as error:
        settings_with(scrap=OVEN).read({"minutes": "-1", **oven})
    assert {fault.field for fault in error.value.faults} == {"minutes", "width_mm", "oven_c"}
