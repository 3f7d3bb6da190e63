"""The charts' gestures, the lists and the locale, on one service that no test here changes."""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from millwise.journal.database import database_url
from millwise.plant.order import read_order
from tests.console.browsing import console, drawn, open_tab, point_at, press, visit
from tests.coordination.plants import row
from tests.gateway.services import at_work, calm_plant

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("console")]

SLABS = 300
CUSTOMERS = ("Zeta", "<b>Acme</b>", "Ägir")


def slabs(plant):
    """They run in the order of their names, from 06:00 on 5 January. Only the first is late."""
    for n in range(SLABS):
        own = {"customer": CUSTOMERS[n % 3], "PO#": f"{1000 - n}.000"}
        cells = row(minutes=10, width_mm=1500 - n, weight_t="25.500", **own)
        due = {0: "2026-01-05T06:05", SLABS - 1: "2026-12-22"}.get(n, f"2026-02-01T{n // 60:02}:{n % 60:02}")
        yield read_order(plant, f"S{n:03}", cells | {"due": due})


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def address(tmp_path_factory):
    caster = {
        "kind": "caster",
        "lines": [{"name": "C/1"}],
        "cast_limit_t": 1020,
        "turnaround": {"minutes": 30},
    }
    plant = calm_plant(stages={"cast": caster})
    url = database_url(tmp_path_factory.mktemp("state"))
    async with (
        at_work(url, plant, orders=lambda plant: list(slabs(plant))) as service,
        console(service) as address,
    ):
        yield f"{address}/"


def column(page, n):
    return page.locator(f".long tbody tr:not(.campaign, .pause) td:nth-child({n})")


async def narrow(page, name, text):
    await page.get_by_label("Column to filter").select_option(label=name)
    await page.get_by_label("Filter", exact=True).fill(text)


async def test_a_chart_pans_and_zooms_and_a_click_lists_a_campaign(browser, address):
    async with visit(browser, address) as page:
        await press(page, "8 h")
        before, (x, y) = await drawn(page, "view"), await point_at(page, "work", 5)
        colour = "([x, y]) => { const c = document.querySelector('canvas'), box = c.getBoundingClientRect();"
        colour += "return [...c.getContext('2d').getImageData(x - box.left, y - box.top, 1, 1).data] }"
        assert await page.evaluate(colour, [x, y]) == [0x3B, 0x78, 0xBD, 255]

        axis = (await page.locator(".frame").bounding_box())["y"] + 5
        for level, keys in ((y, ["Escape"]), (axis, [])):  # Escape ends a move that began on a bar
            await page.mouse.move(x, level)
            await page.mouse.down()
            await page.mouse.move(x - 100, level, steps=2)
            for key in keys:
                await page.keyboard.press(key)
            await page.mouse.up()
        await expect(page.locator("dialog, .drop-note")).to_have_count(0)
        moved = await drawn(page, "view")
        assert (moved["since"] - before["since"]) / before["unit"] == pytest.approx(100, abs=1)
        await expect(page.locator(".panel")).to_be_hidden()
        await page.keyboard.down("Control")
        await page.mouse.wheel(0, -200)
        await page.keyboard.up("Control")
        await page.wait_for_function(
            f"() => document.querySelector('canvas').drawn.view.unit < {moved['unit']}"
        )

        for tab, look in (("Plant", "campaign"), ("Cast", "heading")):
            await open_tab(page, tab)
            await press(page, "All")
            await drawn(page, "view")
            await page.mouse.click(*await point_at(page, look, 1))
            await expect(page.locator(".campaign-list")).to_contain_text(
                "40 orders · 1,020 t · 1,460 – 1,421 mm"
            )
            await expect(column(page, 2)).to_have_text([f"S{n:03}" for n in range(40, 80)])


async def test_a_programme_has_every_row_on_screen_and_on_paper_but_makes_few_at_a_time(browser, address):
    async with visit(browser, f"{address}#programme/C%2F1") as page:
        await expect(page.locator("main [role=status]")).to_have_text(
            "300 orders · 7,650 t · 1,500 – 1,201 mm · F"
        )
        await expect(page.locator("tr.campaign").first).to_contain_text(
            "40 orders · 1,020 t · 1,500 – 1,461 mm · F"
        )
        data = await page.locator("tr.campaign, tr.operation").evaluate_all(
            "all => all.map((r) => ({ ...r.dataset }))"
        )
        assert len(data) < 100 and data[0] == data[1] and data[0]["campaign"]
        assert [data[2][key] for key in ("order", "stage", "line")] == ["S001", "cast", "C/1"]
        await page.locator(".long").evaluate("list => { list.scrollTop = list.scrollHeight }")
        await expect(page.locator(".operation[data-order=S299]")).to_be_in_viewport()
        await expect(page.locator(".operation[data-order=S299]")).to_contain_text("Tue 22 Dec")
        await expect(page.locator(".operation[data-order=S299]")).not_to_contain_text("23 Dec")

        await page.evaluate(
            "() => { onbeforeprint = () => { window.rows = document.querySelectorAll('.operation').length } }"
        )
        assert len(re.findall(rb"/Type /Page\b", await page.pdf())) > 3
        assert await page.evaluate("rows") == SLABS
        await page.emulate_media(media="print")
        await expect(page.locator("thead .on-paper")).to_be_visible()
        await expect(page.locator("thead .on-paper")).to_contain_text(
            re.compile(r"C/1 · version 1 · .*5 Jan 2026 06:00")
        )
        await expect(
            page.locator("button:not(td *), input, select, nav").locator("visible=true")
        ).to_have_count(0)


async def test_the_plants_own_columns_are_chosen_sorted_filtered_and_searched(browser, address):
    async with visit(browser, f"{address}#orders") as page:
        count, heading = page.locator("main [role=status]"), page.get_by_role("columnheader", name="Customer")
        await press(page, "PO#")
        await expect(column(page, 1).first).to_have_text("S299")  # 701 before 1000
        await press(page, "PO#", "Columns")
        await page.get_by_label("Customer", exact=True).uncheck()
        await page.get_by_label("Find").fill("acme s01")
        await expect(column(page, 1)).to_have_text(["S010", "S013", "S016", "S019"])
        await page.reload()
        await expect(count).to_have_text("300 orders (sorted by PO#)")
        await expect(heading).to_have_count(0)

        await open_tab(page, "Programme")
        await narrow(page, "Customer", "<b>")
        await narrow(page, "Width, mm", ">= 1,496")
        await expect(column(page, 2)).to_have_text(["S001", "S004"])
        await expect(page.locator("tr.operation").first).to_contain_text("<b>Acme</b>999.000")
        await expect(page.locator("main b")).to_have_count(0)
        await narrow(page, "Width, mm", "wide")
        await expect(page.locator(".chips .bad")).to_contain_text("needs a number such as 1,234.5")

        await open_tab(page, "Operator")
        await page.get_by_role("link", name="C/1").click()
        await expect(page.locator(".about").first).to_contain_text("Customer Zeta")
        await narrow(page, "PO#", "701..703")
        await expect(page.locator(".order")).to_have_text(["S297", "S298", "S299"])
        await page.get_by_label("Sort by").select_option(label="Customer")
        await expect(page.locator(".order")).to_have_text(["S298", "S299", "S297"])


async def test_numbers_and_dates_follow_the_browser_and_times_the_plant(browser, address):
    async with visit(browser, f"{address}#output", locale="de-DE") as page:
        cells = page.locator(".card", has_text="Whole plant by day").locator("tbody tr").first.locator("td")
        await expect(cells).to_have_text(["Mo., 5. Jan.", "102", "2.601", "1", "99 %"])
        await open_tab(page, "Orders")
        await narrow(page, "Weight, t", "25,5")
        await page.get_by_label("Find").fill("S299")
        await expect(page.locator(".long tbody tr")).to_contain_text("Di., 22. Dez.1F1.20125,5Ägir701.000")
        await press(page, "S299", "Change")
        await page.get_by_label("Priority (empty").fill("1.5")
        await press(page, "Preview")
        await expect(page.get_by_role("alert")).to_contain_text("“1.5” is not a number such as 1.234,5")
        await page.get_by_label("Priority (empty").fill("1.200,5")
        await press(page, "Preview")
        await expect(page.locator(".panel .facts").first).to_contain_text("Priority1.200,5")


_READ_BACK = """async () => {
  const { number, typedNumber } = await import("millwise/base/format.js");
  const values = Array.from({ length: 400 }, (_, n) => ((n * 7919) % 1000 - 300) * 10 ** (n % 7) / 100);
  const wrong = values.filter((value) => typedNumber(number(value, 2)) !== value);
  const nonsense = ["", "-", "1e3", "1,2,3", "1.2.3", "0x10"];
  return [...wrong, ...nonsense.filter((text) => !isNaN(typedNumber(text)))];
}"""


@pytest.mark.parametrize("locale", ["fr-FR", "de-CH", "en-IN", "ar-EG"])
async def test_a_number_that_is_typed_as_it_is_shown_is_read_back(browser, address, locale):
    async with visit(browser, f"{address}#line", locale=locale) as page:
        assert await page.evaluate(_READ_BACK) == []
