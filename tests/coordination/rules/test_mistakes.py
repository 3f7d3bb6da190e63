"""A mistake in a rule gives the file, the row and the key."""

import pytest

from millwise import api
from tests.files.books import places, read, refusal

PLANT = """\
stages:
  s:
    kind: {kind}
    lines: [{{name: L}}]
    {rule}
"""


@pytest.mark.parametrize(
    ("kind", "rule", "key", "message"),
    [
        ("line", "transitions: [{column: a, rise_above: lots, cost: 1}]", "transitions.0.rise_above", "lots"),
        ("line", "transitions: [{column: a, cost: 1}]", "transitions.0", "give rise_above"),
        ("line", "transitions: [{column: a, differs: true, cost: never}]", "transitions.0.cost", "never"),
        ("annealing", "transitions: [{column: a, differs: true, minutes: 5}]", "transitions", "only casters"),
        ("line", "campaign_sizes: [{column: a, min: 9, max: 2}]", "campaign_sizes.0", "min is above max"),
        ("line", "campaign_sizes: [{max: 2}]", "campaign_sizes", "need a column"),
        ("line", "restart: {after_min: 5}", "restart.cost", "a value is needed"),
        ("line", "yard: {capacity_t: -1, overflow_cost_per_t_h: 1}", "yard.capacity_t", "greater than"),
        ("line", "heat: {max_t: 5}", "heat", "use kind: caster"),
        ("caster", "heat: {min_t: 9, max_t: 5}", "heat", "min_t is above max_t"),
        ("caster", "heat: {max_t: 5}", "heat", "needs a turnaround"),
        ("hot_mill", "max_break_in_step_mm: 50", "max_break_in_step_mm", "needs break_in_slabs"),
        ("cold_mill", "anneal_cycles: [{when: {alloy: [A]}}]", "anneal_cycles.0", "give anneal_h"),
    ],
)
def test_in_the_plant_file(kind, rule, key, message, tmp_path):
    (path := tmp_path / "plant.yaml").write_text(PLANT.format(kind=kind, rule=rule))
    (fault,) = refusal(api.load_plant, path)
    assert (fault.file, fault.row, fault.field) == (str(path), 5, f"stages.s.{key}")
    assert message in fault.message


RULES = {
    "lines.0.accepts.gauge": {"lines": [{"name": "L", "accepts": {"gauge": {"max": 2}}}]},
    "transitions.0.column": {"transitions": [{"column": "gauge", "rise_above": 1, "cost": 1}]},
    "campaign_sizes.0.sum": {"campaign_sizes": [{"column": "minutes", "sum": "gauge", "max": 9}]},
}


def stages(key):
    return {
        "s": {"kind": "line", "lines": [{"name": "L"}], **RULES[key]},
        "t": {"kind": "line", "lines": [{"name": "M"}]},
    }


@pytest.mark.parametrize("key", RULES)
def test_a_column_that_the_book_lacks(key):
    (fault,) = refusal(read, "id,minutes,guage\nX,10,1\n", stages(key))
    assert (fault.file, fault.row, fault.field) == ("orders", 1, f"stages.s.{key}")
    assert "did you mean guage" in fault.message
    assert len(read("id,minutes,route\nX,10,t\n", stages(key))) == 1


@pytest.mark.parametrize("key", RULES)
def test_text_where_a_rule_reads_a_number(key):
    assert places(refusal(read, "id,minutes,gauge\nX,10,1\nY,10,thin\n", stages(key))) == [(3, "gauge")]
