import pytest
from pydantic import ValidationError

from millwise.plant.schedule import Operation, Schedule
from millwise.stages.common.checks import Work
from millwise.stages.hot_mill import rules
from tests.stages.hot_mill.cases import problem_with, slab

STEP = {"width_rule": "step"}


def rolled(slabs, settings=None, groups=None, blocks=None):
    problem = problem_with(slabs, **settings or {})
    groups, blocks = groups or [1] * len(slabs), blocks or "A" * len(slabs)
    operations = [
        Operation(str(n), "hot_mill", "HSM", 2 * n, 2 * n + 2, campaign=block, details={"group": group})
        for n, (group, block) in enumerate(zip(groups, blocks, strict=True))
    ]
    return Work(problem.settings, problem.specs, Schedule.of(operations), problem.calendars)


@pytest.mark.parametrize(
    ("rule", "work"),
    [
        ("block_wear", rolled([slab(), slab()], {"block_wear_km": 1.5})),
        ("break_in", rolled([slab()], {"break_in_slabs": 1})),
        ("break_in", rolled([slab(break_in=True), slab(1190, break_in=True)], {"break_in_slabs": 2})),
        ("block_type", rolled([slab(block_type="a"), slab(), slab(block_type="b")])),
        ("block", rolled([slab(block="PB1"), slab()])),
        ("gauge_jump", rolled([slab(gauge_group=2), slab(gauge_group=6)])),
        ("gauge_jump", rolled([slab(gauge_group=5), slab(gauge_group=2, tinplate=True)])),
        ("heat_jump", rolled([slab(heat_index=2), slab(heat_index=7)])),
        ("force_jump", rolled([slab(force_t=9001), slab(force_t=7000)])),
        ("widest_first", rolled([slab(), slab(1210)], STEP)),
        ("width_step", rolled([slab(), slab(995)], STEP)),
        ("width_step", rolled([slab(), slab(1100), slab(1155)], STEP)),
        ("group", rolled([slab(), slab()], groups=[2, 1])),
        ("group", rolled([slab()], groups=[None])),
        ("group_order", rolled([slab(), slab(1205)], groups=[1, 2])),
        ("group_span", rolled([slab(), slab(1245)])),
        ("group_wear", rolled([slab(wear_km=21), slab(wear_km=20)])),
        ("roll_change", rolled([slab(), slab()], blocks="AB")),
        ("duration", rolled([slab(minutes=3)])),
    ],
)
def test_each_broken_rule_is_blamed_on_the_last_slab(rule, work):
    assert [(v.rule, v.operation) for v in rules.violations(work)] == [(rule, work.schedule.operations[-1])]


def test_limits_are_inclusive_and_empty_columns_do_not_apply():
    slabs = [slab(gauge_group=5, heat_index=2), slab(1240, gauge_group=2), slab(heat_index=20)]
    assert list(rules.violations(rolled(slabs))) == []


def test_the_block_report_adds_up_points_and_marks_short_blocks():
    report = rules.report(rolled([slab(heat_index=6), slab(1150, thickness_mm=4, heat_index=9)], STEP))
    points = pytest.approx(6.25 + 12.5 + 9.765625)
    assert report.figures == {"blocks": 1, "short_blocks": 1, "points": points}
    assert report.cost - 8505 == points
    (block,) = report.campaigns
    assert (block["heat_index_changes"], block["model_changes"], block["wear_km"]) == (1, 1, 2)


def test_bad_settings_and_columns_are_named():
    with pytest.raises(ValidationError, match="width_rule"):
        problem_with([], width_rule="coffin")
    with pytest.raises(ValidationError, match="gauge_group"):
        slab(gauge_group=-1)


def test_a_slab_that_outwears_a_group_is_refused():
    assert "width group" in problem_with([]).settings.refusal(slab(wear_km=41), ["HSM"])
