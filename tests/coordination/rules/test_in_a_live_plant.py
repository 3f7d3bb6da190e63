"""The plant's own rules hold through disturbances, and `why` and the plan file name them."""

import pytest

from millwise import api
from millwise.coordination.queries.load import line_loads
from millwise.coordination.queries.why import why
from millwise.files.plans.plan_json import plan_document
from millwise.samples import steel_works
from millwise.search.budget import Budget
from millwise.stages.common.sample import after
from tests.coordination.going_live import works
from tests.coordination.going_live.works import plant_of
from tests.coordination.plants import LivePlant, book, row

HEAT = {"min_t": 50, "max_t": 60, "surplus_cost_per_t": 10}
RESTART = {"after_min": 10, "cost": 500}


def line(name="L", **rules):
    return {"kind": "line", "lines": [{"name": name}], **rules}


def caster(**rules):
    return plant_of(caster={"lines": [{"name": "CC"}], "turnaround": {"minutes": 50, "cost": 1000}, **rules})


def slabs(plant, count):
    return book(plant, **{f"S{n}": row(minutes=10, weight_t=20) for n in range(count)})


def said(live, order, kind):
    return " ".join(reason.text for reason in why(live.situation, order).reasons if reason.kind == kind)


def heats(live):
    return [op.details["heat"] for op in live.plan.operations]


async def test_a_heat_that_has_begun_is_filled_up_and_the_numbers_go_on():
    plant = caster(heat=HEAT)
    live = await LivePlant.start(plant, slabs(plant, 6))
    assert (heats(live), live.plan.kpis.stage_cost["caster"]) == ([1, 1, 1, 2, 2, 2], 0)
    await live.send("order_cancelled", 15, order=live.plan.operations[2].order)
    assert sorted(map(heats(live).count, (1, 2))) == [2, 3] and heats(live)[:2] == [1, 1]
    assert live.plan.reports["caster"].figures["surplus_t"] == 10
    await live.send("order_added", 16, order="N", fields=row(minutes=10, weight_t=20))
    assert (heats(live), live.plan.kpis.stage_cost["caster"]) == ([1, 1, 1, 2, 2, 2], 0)
    assert "with 2 more from heat" in said(live, "N", "heat")


async def test_a_slab_that_no_heat_holds_is_unplanned():
    plant = caster(heat=HEAT)
    live = await LivePlant.start(plant, book(plant, X=row(weight_t=61)))
    assert "heat.max_t is 60" in live.plan.unplanned["X"]


@pytest.mark.parametrize(("stand_min", "casts"), [(30, 1), (31, 2), (480, 2)])
async def test_a_cast_ends_when_its_strand_has_stood_too_long(stand_min, casts):
    plant = caster(max_stand_min=30)
    live = await LivePlant.start(plant, slabs(plant, 4))
    await live.send("line_down", 15, line="CC", until=15 + stand_min)
    assert live.plan.reports["caster"].figures["casts"] == casts


async def test_a_cast_does_not_go_on_across_a_long_pause():
    stages = {
        "caster": {"lines": [{"name": "CC", "pause_work": True}], "turnaround": {"minutes": 5, "cost": 9}}
    }
    shifts = {"CC": [{"start": "06:00", "end": "06:15"}, {"start": "08:00", "end": "20:00"}]}
    stages["caster"]["max_stand_min"] = 30
    plant = works.read_plant({"start": after(0), "stages": stages, "shifts": shifts})
    first, second, *rest = (await LivePlant.start(plant, slabs(plant, 4), Budget(moves=0))).plan.operations
    assert second.paused_min and first.campaign == second.campaign != rest[0].campaign


async def test_work_is_held_back_to_avoid_a_restart_also_after_a_delay():
    plant = plant_of(s=line(restart=RESTART))
    live = await LivePlant.start(plant, book(plant, A=row(900), B=row(900, release=after(200))))
    assert live.plan.kpis.stage_cost["s"] == 0
    await live.send("material_delayed", 0, order="B", until=400)
    assert live.plan.kpis.stage_cost["s"] == 0 and live.op("A", "s").start == 333
    assert "without a restart" in said(live, "A", "restart")


async def test_a_restart_that_cannot_be_avoided_is_paid_and_shown():
    plant = plant_of(s=line(restart=RESTART))
    live = await LivePlant.start(plant, book(plant, A=row(60, priority=9), B=row(release=after(200))))
    assert said(live, "B", "restart") == "restart: L has stood for 140 min, at a cost of 500"
    assert plan_document(plant, live.plan)["restarts"] == [
        {"stage": "s", "line": "L", "order": "B", "start": after(60), "end": after(200)}
    ]


async def test_a_yard_holds_the_stage_before_back_and_its_stock_is_shown():
    yard = {"capacity_t": 20, "overflow_cost_per_t_h": 6}
    plant = plant_of(a=line("A"), b=line("B", yard=yard))
    orders = book(plant, **{name: row(weight_t=20) | {"a.minutes": "10"} for name in "WXYZ"})
    live = await LivePlant.start(plant, orders)
    assert live.plan.reports["b"].figures | {"changeovers": 0} == {
        "changeovers": 0,
        "yard_peak_t": 20,
        "yard_overflow_t_h": 0,
    }
    assert "stock in the yard of b" in said(live, live.plan.schedules["a"].operations[-1].order, "yard")
    await live.send("line_down", 135, line="B", until=435)
    (shown,) = plan_document(plant, live.plan, orders)["yards"]
    assert max(level["stock_t"] for level in shown["stock"]) == 20


async def test_a_line_leaves_out_an_order_for_which_transitions_forbid_every_place():
    plant = plant_of(
        s=line(transitions=[{"column": "gauge", "rise_above": 1, "drop_above": 1, "cost": "forbidden"}])
    )
    live = await LivePlant.start(plant, book(plant, A=row(gauge=1), B=row(gauge=2), C=row(gauge=4)))
    assert list(live.plan.unplanned) == ["C"] and "transitions" in live.plan.unplanned["C"]
    await live.send("order_added", 0, order="D", fields=row(gauge=3))
    await live.improve()
    assert "".join(op.order for op in live.plan.operations) in ("ABDC", "CDBA")


async def test_a_size_that_cannot_be_kept_is_a_warning_that_names_the_rule():
    plant = plant_of(s=line(campaign_sizes=[{"column": "pot", "sum": "minutes", "max": 100}]))
    live = await LivePlant.start(plant, book(plant, **{name: row(pot="GI") for name in "AB"}))
    (warning,) = live.plan.warnings
    assert warning.endswith("ends a run of pot GI with 120 in minutes; at most 100 (campaign_sizes)")
    await live.send("order_added", 0, order="C", fields=row(pot="GA"))
    assert (live.plan.warnings, live.op("C", "s").start) == ((), 60)


def test_a_lines_state_at_going_live_counts_for_its_transitions_and_sizes():
    rules = {
        "transitions": [{"column": "pot", "differs": True, "minutes": 25, "cost": 30}],
        "campaign_sizes": [{"column": "pot", "sum": "weight_t", "min": 100, "cost_per_unit": 1}],
    }
    plant = plant_of(s=line(**rules))
    orders = works.book(plant, A={"minutes": 10, "pot": "GA", "weight_t": 20})
    plan = works.planned(plant, orders, {"line": "L", "pot": "GI", "weight_t": 60})
    assert (works.starts(plan), plan.kpis.stage_cost["s"]) == ([25], 30 + 40)


def test_the_steel_works_has_work_under_way_at_its_start(tmp_path):
    generated = steel_works()
    plant, orders = generated.load()
    done = api.load_done(plant, orders, generated.write(tmp_path)[-1])
    assert any(op.reported for op in api.plan(plant, orders, done=done, strategy="rules").operations)


async def test_the_steel_works_keeps_its_main_lines_above_80_per_cent_for_a_day():
    live = await LivePlant.start(*steel_works().load(), Budget(moves=600_000))
    loads = {line.line: line.load for line in line_loads(live.situation, 24, 0).lines}
    assert min(loads[name] for name in ("BOF", "CC1", "CC2", "HSM", "PL", "CRM", "CGL")) > 0.8
    assert (live.plan.warnings, live.plan.unplanned) == ((), {})
    assert live.plan.reports["caster"].figures["waiting_h"] < 0.25 * len(
        live.plan.schedules["caster"].operations
    )


async def test_a_repair_of_a_large_works_keeps_its_idling_and_the_improvement_times_it_again():
    live = await LivePlant.start(*steel_works(120).load(), Budget(moves=100_000))
    melted = [op.start for op in live.plan.schedules["melt_shop"].operations]
    await live.send("line_down", 0, line="CCL", until=600)
    assert [op.start for op in live.plan.schedules["melt_shop"].operations] == melted
    await live.send("line_down", 0, line="CC1", until=300)
    waited = live.plan.reports["caster"].figures["waiting_h"]
    await live.improve(Budget(moves=20_000))
    assert live.plan.reports["caster"].figures["waiting_h"] < waited / 2


async def test_why_counts_no_wait_from_before_an_order_was_added():
    plant = plant_of(s=line())
    live = await LivePlant.start(plant, book(plant, A=row(), B=row()))
    await live.send("order_added", 100, order="N", fields=row())
    assert sum(reason.minutes for reason in why(live.situation, "N").reasons) == 20
