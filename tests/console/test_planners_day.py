"""A planner's day in Chromium, from an export with foreign headings to a printed programme."""

import re

import openpyxl
import pytest
from playwright.async_api import expect

from millwise.api import load_plant
from tests.console.browsing import TOKENS, bars, console, drawn, open_tab, point_at, press, token, visit
from tests.gateway.services import at_work, send

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("console")]

PLANT = """
start: 2026-01-05T06:00:00+00:00
objective: {tardiness_per_h: 60}
replanning: {improve_s: 0, frozen_min: 0, change_price: 1}
stages:
  casting:
    kind: caster
    lines: [{name: CC1}, {name: CC2, max_width_mm: 1000}]
    max_width_step_mm: 100
    turnaround: {minutes: 30, cost: 500}
files:
  columns:
    id: [Auftrag, Pos]
    due: Liefertermin
    width_mm: Breite
    weight_t: {column: Gewicht, unit: kg}
    family: {from: Güte, table: {S235JR: soft}}
    minutes: {formula: 60 * weight_t / 25}
"""
HEADINGS = "Auftrag;Pos;Kunde;Güte;Breite;Gewicht;Liefertermin;Priorty\n"
WIDTHS = (1400, 1380, 1360, 1340, 1260, 1180, 1090, 900)
ROWS = [
    f"47;{n + 1};{'Müller' if n % 2 else 'Nordic'};S235JR;{mm};25000;2026-01-05 {7 + n:02}:00;1\n"
    for n, mm in enumerate(WIDTHS)
]


class Planner:
    """A signed-in planner's page, and the service behind it."""

    def __init__(self, page, service):
        self.page, self.service = page, service
        self.dialog, self.banners = page.get_by_role("dialog"), page.locator(".banners")

    def on(self, line):
        """The items of customer order 47, as digits, and any other order's id."""
        work = self.service.situation.plan.schedules["casting"].by_line.get(line, ())
        return "".join(op.order.removeprefix("47-") for op in work)

    async def confirm(self, name):
        """Presses the button, and waits until the page shows the version that follows."""
        version = self.service.situation.plan.version + 1
        await self.page.get_by_role("button", name=name, exact=True).last.click()
        await self.page.wait_for_function(f"() => document.body.dataset.version === '{version}'")

    async def choose(self, opener, file):
        await open_tab(self.page, "Planner")
        await press(self.page, opener)
        await self.page.get_by_label("A CSV or XLSX file").set_input_files(file)

    async def drag(self, since, until):
        await self.page.mouse.move(*since)
        await self.page.mouse.down()
        await self.page.mouse.move(*until, steps=3)


def export(rows):
    return {"name": "export.csv", "mimeType": "text/csv", "buffer": "".join([HEADINGS, *rows]).encode()}


async def sign_in(page, role):
    await page.get_by_label("Token").fill(token(role))
    await page.keyboard.press("Enter")


async def loads_the_export(planner):
    await planner.choose("Upload a book", export(ROWS))
    await expect(planner.dialog).to_contain_text("Would be added8")
    await expect(planner.dialog.locator(".warn")).to_contain_text(re.compile("Priorty.*priority"))
    await planner.confirm("Put into force")
    await open_tab(planner.page, "Orders")
    await planner.page.get_by_label("Find").fill("müller")
    await expect(planner.page.locator(".long tbody td:first-child")).to_have_text(
        ["47-2", "47-4", "47-6", "47-8"]
    )
    await open_tab(planner.page, "Output")
    await expect(planner.page.locator(".card", has_text="Whole plant by day")).to_contain_text("200")


async def moves_work_in_the_chart(planner):
    page = planner.page
    await open_tab(page, "Plant")
    await press(page, "All")
    hour = 3_600_000 / (await drawn(page, "view"))["unit"]
    x, y = await point_at(page, "work", 1)
    await planner.drag((x, y), (x + 4.5 * hour, y))
    await expect(page.locator(".drop-note")).to_contain_text(re.compile(r"after 47-6 on CC1.*width_step"))
    assert await bars(page, "fits") and await bars(page, "breaks")
    await page.mouse.up()
    await expect(planner.dialog.locator(".warn")).to_contain_text("width_step")
    await press(page, "Back")
    assert planner.on("CC1") == "1234567"

    await planner.drag((x, y), (x + 1.5 * hour, y))
    await page.mouse.up()
    await expect(planner.dialog).to_contain_text(re.compile(r"Late orders01\+1"))
    await planner.confirm("Move")
    assert planner.on("CC1") == "1324567"
    await planner.confirm("Undo")
    assert planner.on("CC1") == "1234567"

    await page.mouse.move(*await point_at(page, "work", -1))
    await page.locator(".frame").focus()
    await page.keyboard.press("Shift+ArrowUp")
    await planner.dialog.get_by_label("Place").select_option(index=7)
    await expect(planner.dialog).to_contain_text("Cost")
    await planner.confirm("Move")
    assert (planner.on("CC1"), planner.on("CC2")) == ("12345678", "")


async def moves_work_in_the_list(planner):
    page = planner.page
    await open_tab(page, "Programme")
    for order in ("47-1", "47-2"):
        await page.get_by_label(f"Select {order}").check()
    await expect(page.locator(".selection-bar")).to_contain_text("2 operations selected")
    handle, target = [
        await row.bounding_box()
        for row in (page.get_by_label("Move 47-1"), page.locator("[data-order='47-3']"))
    ]
    await planner.drag(
        (handle["x"] + 9, handle["y"] + 9), (handle["x"] + 9, target["y"] + target["height"] - 3)
    )
    await expect(page.locator(".drop-after")).to_have_attribute("data-verdict", "fits")
    await page.mouse.up()
    await planner.confirm("Move")
    await page.get_by_label("Move 47-1").press("Shift+ArrowDown")
    await planner.confirm("Move")
    assert planner.on("CC1") == "32145678"
    await press(page, "Fix the next…")
    await planner.dialog.get_by_role("combobox").select_option(index=0)
    await planner.confirm("Fix")
    await expect(page.locator("tr.operation", has_text="Pinned")).to_have_count(4)


async def goes_back_and_edits_the_workbook(planner, path):
    page = planner.page
    await open_tab(page, "History")
    for version in (2, planner.service.situation.plan.version):
        await page.get_by_label(f"Compare version {version}", exact=True).check()
    await press(page, "Compare the two")
    await expect(planner.dialog).to_contain_text("Becoming late2: 47-1, 47-8")
    await press(page, "Back", "Go back to version 2")
    await planner.confirm("Adopt")
    assert (planner.on("CC1"), planner.on("CC2")) == ("1234567", "8")

    await open_tab(page, "History")
    async with page.expect_download() as saving:
        await press(page, "Workbook")
    await (await saving.value).save_as(path)
    workbook = openpyxl.load_workbook(path)
    third, fourth = (row[0] for row in workbook["CC1"].iter_rows() if row[0].value in ("47-3", "47-4"))
    third.value, fourth.value = fourth.value, third.value
    workbook.save(path)
    await planner.choose("Upload a running order", path)
    await expect(planner.dialog).to_contain_text("Late orders01")
    await planner.confirm("Put into force")
    assert planner.on("CC1") == "1243567"


async def promises_a_date(planner):
    page = planner.page
    await press(page, "Rush order")
    for label, text in {"New id": "R", "Güte": "S235JR", "Width, mm": "1,390", "Weight, t": "12.5"}.items():
        await planner.dialog.get_by_label(label).fill(text)
    await press(page, "Earliest end")
    await expect(planner.dialog).to_contain_text("Earliest endMon 5 Jan 06:30")
    await send(planner.service, "meanwhile", "order_changed", order="47-1", fields={"Kunde": "Other"})
    await planner.confirm("Promise it")
    (op,) = planner.service.situation.plan.schedules["casting"].by_order["R"]
    assert op.end == 30 == planner.service.situation.facts.entries["R"].promised


async def hears_of_a_stop(planner, tablet):
    await sign_in(tablet, "operator")
    await press(tablet, "Breakdown", "2 h")
    await tablet.get_by_label("Reason").fill("Nozzle")
    await press(tablet, "Report")
    await open_tab(planner.page, "Plant")
    await expect(planner.page.locator(".figures")).to_contain_text(re.compile(r"Late orders8\+2.*\(Nozzle\)"))
    await open_tab(tablet, "Programme")
    await expect(tablet.locator("tr.operation")).to_have_count(8)
    await expect(tablet.locator(".handle")).to_have_count(0)


async def is_warned_of_a_short_file(planner):
    await planner.choose("Upload a book", export(ROWS[:3]))
    await expect(planner.dialog).to_contain_text("R was added by hand, and is cancelled")
    await expect(planner.dialog.get_by_label("Yes, cancel 6 orders")).not_to_be_checked()
    await press(planner.page, "Put into force")
    await expect(planner.page.get_by_role("alert")).to_contain_text("Tick the box")
    await press(planner.page, "Back")
    assert len(planner.service.situation.facts.orders) == 9


async def prints_the_programme(planner):
    await open_tab(planner.page, "Programme")
    await planner.page.emulate_media(media="print")
    await expect(planner.page.locator("thead .on-paper")).to_contain_text(re.compile("CC1 .*5 Jan 2026"))
    await expect(planner.page.locator("tr.campaign").first).to_contain_text("8 orders · 187.5 t")
    await expect(planner.page.locator(".handle, input").locator("visible=true")).to_have_count(0)
    assert (await planner.page.pdf()).startswith(b"%PDF")


async def test_a_planners_day(browser, sqlite, tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)
    async with (
        at_work(sqlite, load_plant(tmp_path / "plant.yaml"), orders=lambda _: ()) as service,
        console(service, TOKENS) as address,
        visit(browser, f"{address}/") as page,
    ):
        planner = Planner(page, service)
        await sign_in(page, "planner")
        await loads_the_export(planner)
        await moves_work_in_the_chart(planner)
        await moves_work_in_the_list(planner)
        await goes_back_and_edits_the_workbook(planner, tmp_path / "plan.xlsx")
        await promises_a_date(planner)
        async with visit(browser, f"{address}/#line/CC1", viewport={"width": 800, "height": 1100}) as tablet:
            await hears_of_a_stop(planner, tablet)
        await is_warned_of_a_short_file(planner)
        await prints_the_programme(planner)
