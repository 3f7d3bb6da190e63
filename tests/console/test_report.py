"""The HTML report, opened as a file. It has the console's own pictures."""

import asyncio
import json
import subprocess
import sys
from dataclasses import replace

import pytest
from playwright.async_api import expect

from millwise import api
from millwise.console.report import render
from millwise.files.plans.plan_json import plan_document
from millwise.samples import Generated, melt_shop, six_stages
from tests.console.browsing import bars, drawn, open_tab, press, visit
from tests.coordination.plants import book, row, two_stages
from tests.coordination.rules.works import with_every_rule

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("console")]

MARKUP = "<a href=x>&amp;</a>"
PICTURES = {
    "Caster": "hue0",
    "Hot mill": "work",
    "Cold mill": "rough",
    "Annealing": "range",
    "Coater": "caption",
    "Heat treatment": "work",
}


def works_with_markup_in_its_names():
    works = six_stages(60)
    text = json.dumps([works.document, works.rows]).replace('"W0', '"<b>').replace("CRM", MARKUP)
    for name in ("Generated works", "DC01", "QT520"):
        text = text.replace(name, f"</script><!--<img src=x>{name}")
    return Generated(*json.loads(text)).load()


def by_the_rules(plant, orders):
    """In a thread, since planning runs a loop of its own."""
    return asyncio.to_thread(api.plan, plant, orders, strategy="rules")


async def test_every_picture_is_drawn_and_users_text_stays_text(browser, tmp_path):
    plant, orders = works_with_markup_in_its_names()
    plan = await by_the_rules(plant, orders)
    api.write_plan(plant, plan, tmp_path / "plan.html", orders)
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        foreign = page.locator("img, b, a[href=x], svg a, svg tspan:not(.line)")
        await expect(page.locator("h1")).to_contain_text(plant.name)
        late = page.locator(".figure", has_text="Late orders").locator("dd")
        await expect(late).to_have_text(str(plan.kpis.late_orders))
        await bars(page, "work")
        for name, look in PICTURES.items():
            await open_tab(page, name)
            await press(page, "All")
            assert await bars(page, look)
            await page.get_by_role("application").press("ArrowDown")
            await expect(page.locator(".tip")).to_be_visible()
            await expect(foreign).to_have_count(0)
            if name == "Cold mill":
                assert any(label.startswith(MARKUP) for label in await drawn(page, "labels"))
        await open_tab(page, "Orders")
        await page.get_by_label("Show").select_option("Late")
        await expect(page.locator("main tbody tr")).to_have_count(plan.kpis.late_orders)
        await page.get_by_label("Show").select_option("All orders")
        await press(page, "<b>007")
        operations = [op for op in plan.operations if op.order == "<b>007"]
        await expect(page.locator(".way li")).to_have_count(len(operations))
        await expect(foreign).to_have_count(0)


async def test_heats_a_yards_stock_restarts_and_customer_orders_are_shown(browser, tmp_path):
    plant, orders = with_every_rule(120).load()
    plan = await by_the_rules(plant, orders)
    api.write_plan(plant, plan, tmp_path / "plan.html", orders)
    restarts = {stage: report.figures.get("restarts", 0) for stage, report in plan.reports.items()}
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        await press(page, "All")
        assert await bars(page, "restart")
        await open_tab(page, "Caster")
        assert any(label.startswith("Heat 1") for label in await drawn(page, "labels"))
        await open_tab(page, "Hot mill")
        await expect(page.get_by_text("1,000 t are free")).to_be_visible()
        await open_tab(page, "Cold mill")
        rows = page.locator(".card", has=page.get_by_role("heading", name="Restarts")).locator("tbody tr")
        await expect(rows).to_have_count(min(8, restarts["cold_mill"]))
        await open_tab(page, "Orders")
        await page.get_by_label("Find").fill("SO1001")
        card = page.locator(".card", has=page.get_by_role("heading", name="Customer orders"))
        await expect(card.locator("tbody tr")).to_have_count(1)


async def test_a_long_plan_needs_few_bars_and_an_alternative_can_be_picked(browser, tmp_path):
    plant = two_stages(downtime=[{"line": "A2", "start": "2026-01-06T00:00", "end": "2026-01-07T00:00"}])
    orders = book(plant, **{f"N{n}": row(5 * n, minutes=5) for n in range(2000)})
    plan, other = await by_the_rules(plant, orders), await by_the_rules(plant, orders[:3])
    api.write_plan(plant, replace(plan, alternatives=(other,)), tmp_path / "plan.html", orders)
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        await press(page, "All")
        last_end = 1000 * plant.timeline.moment(60 * plan.kpis.makespan_h).timestamp()
        assert (await drawn(page, "view"))["until"] > last_end
        late = await bars(page, "lateWork")
        assert len(late) < 10 and max(end for _, end in late) == last_end
        assert len(await bars(page, "maintenance")) == 1

        await open_tab(page, "Trade-off")
        await press(page, "Plan A")
        await open_tab(page, "Plant")
        assert sorted(await drawn(page, "labels")) == ["N0", "N0", "N1", "N1", "N2", "N2"]


async def test_writing_one_loads_neither_a_server_nor_a_solver():
    heavy = "aiohttp", "plotly", "numba", "pydantic"
    code = f"import sys, millwise.console.report; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


async def test_a_pause_is_drawn_over_its_order_which_keeps_its_label(browser, tmp_path):
    stages = {"saw": {"kind": "caster", "lines": [{"name": "A", "pause_work": True}]}}
    day = [{"start": "06:00", "end": "12:00"}, {"start": "12:30", "end": "16:30"}]
    plant = two_stages(stages=stages, shifts={"A": day})
    orders = book(plant, Long=row(minutes=500))
    api.write_plan(plant, await by_the_rules(plant, orders), tmp_path / "plan.html", orders)
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        assert await bars(page, "pause")
        assert "Long" in await drawn(page, "labels")


async def test_a_kind_of_stage_without_a_view_shows_its_work_settings_and_campaigns(browser, tmp_path):
    plant = two_stages(stages={"pickle": {"kind": "caster", "lines": [{"name": "P1"}]}})
    orders = book(plant, X=row(acid=MARKUP), Y=row(acid="HCl"))
    document = plan_document(plant, await by_the_rules(plant, orders), orders)
    document["plant"]["stages"][0] |= {"kind": "pickling", "columns": {"acid": "text"}}
    for operation in document["operations"]:
        operation |= {"campaign": "B1", "bath_c": 85}
    bath = {"line": "P1", "campaign": "B1", "weight_t": 1234.5, "acid": MARKUP, "fresh": True}
    document["reports"]["pickle"]["campaigns"] = [bath]
    (tmp_path / "plan.html").write_text(render(document), "utf-8")
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        await open_tab(page, "Pickle")
        await press(page, "All")
        assert len(await bars(page, "work")) == 2
        await page.get_by_role("application").press("ArrowDown")
        await expect(page.locator(".tip")).to_contain_text(f"Bath85 °CCampaignB1Acid{MARKUP}")
        headings = ["Campaign", "Line", "Runs", "Weight, t", "Acid", "Fresh"]
        await expect(page.locator("main th")).to_have_text(headings)
        assert (await page.locator("main td").all_text_contents())[3:] == ["1,234.5", MARKUP, "yes"]


async def test_it_runs_no_script_but_its_own(browser, tmp_path):
    plant = two_stages()
    orders = book(plant, X=row())
    report = render(plan_document(plant, await by_the_rules(plant, orders), orders))
    foreign = '<script>ran = 1</script><script src="data:text/javascript,ran = 2"></script>'
    (tmp_path / "plan.html").write_text(report.replace("<body>", f"<body>{foreign}"), "utf-8")
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        assert await bars(page, "work")
        assert await page.evaluate("window.ran") is None


async def test_a_melt_shop_shows_its_plain_lines_and_its_casts(browser, tmp_path):
    plant, orders = melt_shop(12).load()
    api.write_plan(plant, await by_the_rules(plant, orders), tmp_path / "plan.html", orders)
    async with visit(browser, (tmp_path / "plan.html").as_uri()) as page:
        await open_tab(page, "Furnace")
        await expect(page.locator("main")).to_contain_text("EAF3")
        assert await bars(page, "work")
        await open_tab(page, "Caster")
        await expect(page.locator("main tbody tr")).to_have_count(len({o.fields["cast"] for o in orders}))
