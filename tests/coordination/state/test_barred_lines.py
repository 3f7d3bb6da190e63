"""A line's `accepts` and an order's `allowed_lines`."""

import pytest

from millwise.coordination.planning import check, plan
from millwise.files.plant.plant_file import load_plant
from millwise.plant.errors import InputError
from millwise.plant.order import read_order
from millwise.stages.common.sample import START
from millwise.stages.registry import KINDS, load_sample, plant_document, read_plant, samples_of
from tests.coordination.plants import LivePlant, book, row
from tests.files.books import places, read, refusal


def stages(accepts, second=None):
    lines = [{"name": "A", "accepts": accepts}, {"name": "B", "accepts": second or {}}]
    return {"first": {"kind": "line", "lines": lines}, "second": {"kind": "line", "lines": [{"name": "C"}]}}


def shop(accepts, second=None):
    objective = {"makespan_per_h": 60}
    return read_plant({"start": START.isoformat(), "objective": objective, "stages": stages(accepts, second)})


def lines_of(live, order):
    return live.coordinator.workload(live.situation).views["first"].visits[order].lines


@pytest.mark.parametrize(
    ("rule", "cells", "lines"),
    [
        ({"min": 1, "max": 2}, {"gauge": 2}, "AB"),
        ({"min": 1, "max": 2}, {"gauge": 2.01}, "B"),
        ({"min": 0}, {"gauge": -1}, "B"),
        ({"max": 2}, {}, "AB"),
        ({"max": 2}, {"gauge": 1, "first.gauge": 3}, "B"),
        (["G1", 2], {"gauge": "2.0"}, "AB"),
        (["G1", 2], {"gauge": "G2"}, "B"),
        ({"except": ["G1"]}, {"gauge": "G1"}, "B"),
        ({"except": ["G1"]}, {"gauge": "G2", "allowed_lines": "A | C"}, "A"),
        ({"except": ["G1"]}, {"allowed_lines": "C"}, "AB"),
    ],
)
async def test_the_lines_that_may_take_an_order(rule, cells, lines):
    plant = shop({"gauge": rule})
    assert "".join(lines_of(await LivePlant.start(plant, book(plant, X=row(**cells))), "X")) == lines


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"gauge": 3}, "no line of first may take it: A accepts no gauge of 3; B accepts no gauge of 3"),
        ({"gauge": 2, "allowed_lines": "B"}, "A is not in its allowed_lines; B accepts no gauge of 2"),
        ({"allowed_lines": "A|D"}, "its allowed_lines name 'D', which is no line of the plant"),
    ],
)
async def test_an_order_without_a_line_is_unplanned_with_the_rule(cells, reason):
    plant = shop({"gauge": {"max": 2}}, {"gauge": {"max": 1}})
    assert reason in (await LivePlant.start(plant, book(plant, X=row(**cells)))).plan.unplanned["X"]


async def test_repairs_and_pins_keep_the_rules():
    plant = shop({"gauge": {"max": 2}})
    live = await LivePlant.start(plant, book(plant, X=row(gauge=3), Y=row(gauge=3), Z=row(gauge=1)))
    await live.send("line_down", 0, line="B", until=500)
    assert [live.op(order).line for order in "XYZ"] == ["B", "B", "A"]
    with pytest.raises(InputError, match="A does not take this order"):
        await live.send("pin", 0, order="X", stage="first", line="A")
    await live.send("order_changed", 0, order="Z", fields={"allowed_lines": "B"})
    assert live.op("Z").line == "B"


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_plans_and_checks_by_them(kind):
    samples = samples_of(kind)
    sample = samples.sample([*samples.VARIANTS][kind == "hot_mill"], 8, 0)
    first = sample.settings["lines"][0]
    sample.settings["lines"] = [first, {**first, "name": "SISTER"}]
    plant, orders = load_sample(sample)
    only = [read_order(plant, order.id, {**order.fields, "allowed_lines": "SISTER"}) for order in orders]
    kept, free = (plan(plant, own, time_limit=0.05) for own in (only, orders))
    assert kept.operations and first["name"] not in {op.line for op in kept.operations}
    assert "line" in {violation.rule for violation in check(plant, only, free.schedules).violations}


def test_a_book_gives_its_numbers_as_people_write_them_and_text_there_is_refused():
    ruled = stages({"gauge_mm": {"max": 2}})
    (order,) = read("id;minutes;Gauge (mm)\nX;10;1,5\n", ruled)
    assert order.fields["gauge_mm"] == "1.5"
    assert places(refusal(read, "id,minutes,gauge_mm\nX,10,1\nY,10,thin\n", ruled)) == [(3, "gauge_mm")]


def test_a_plant_file_gives_each_form_of_the_rule(tmp_path):
    rules = "{grade: [010, G2], gauge: {max: 1.6}, coat: {except: [GA]}}"
    (tmp_path / "plant.yaml").write_text(f"stages:\n  line:\n    lines: [{{name: A, accepts: {rules}}}]\n")
    plant = load_plant(tmp_path / "plant.yaml")
    grade, gauge, coat = plant.stages["line"].lines[0].accepts.values()
    assert (grade.one_of, gauge.max, coat.excepted) == (("010", "G2"), 1.6, ("GA",))
    assert read_plant(plant_document(plant)).stages == plant.stages


@pytest.mark.parametrize("rule", ["{min: 3, max: 2}", "{max: thin}", "{}", "{most: 2}"])
def test_a_mistake_in_a_rule_is_named_by_row_and_key(tmp_path, rule):
    text = f"stages:\n  line:\n    lines:\n    - name: A\n      accepts:\n        gauge: {rule}\n"
    (tmp_path / "plant.yaml").write_text(text)
    (fault,) = refusal(load_plant, tmp_path / "plant.yaml")
    assert fault.row == 6 and "accepts.gauge" in fault.field
