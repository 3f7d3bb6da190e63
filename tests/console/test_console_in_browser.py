"""The console in Chromium, on a plant where X, Y and Z run an hour each on A1 and then on B."""

import asyncio
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import expect

from millwise.gateway.plant_service import run_in_process
from tests.console.browsing import TOKENS, bars, console, drawn, open_tab, point_at, press, token, visit
from tests.gateway.services import at_work, calm_plant, new_service, send, start_of

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("console")]


def minutes(service, spans):
    start = 1000 * service.plant.start.timestamp()
    return [tuple(round((edge - start) / 60_000) for edge in span) for span in spans]


async def test_a_breakdown_reported_in_three_taps_changes_the_planners_chart(browser, sqlite):
    async with (
        at_work(sqlite) as service,
        console(service) as address,
        visit(browser, f"{address}/") as planner_page,
        visit(
            browser, f"{address}/#line/A1", has_touch=True, viewport={"width": 800, "height": 1100}
        ) as tablet,
    ):

        async def tap(*names):
            for name in names:
                await tablet.get_by_role("button", name=name, exact=True).tap()

        assert minutes(service, await bars(planner_page, "work"))[:3] == [(0, 60), (60, 120), (120, 180)]
        await expect(tablet.locator(".order")).to_have_text(["X", "Y", "Z"])

        await tap("Breakdown", "2 h", "Report")
        assert minutes(service, await bars(planner_page, "breakdown")) == [(0, 120)]
        assert minutes(service, await bars(planner_page, "lateWork"))[:3] == [
            (120, 180),
            (180, 240),
            (240, 300),
        ]
        await expect(planner_page.locator("main")).to_contain_text("What version 2 changed")

        await planner_page.mouse.click(*await point_at(planner_page, "lateWork"))
        await expect(planner_page.locator(".panel")).to_contain_text("2 h late")
        await expect(planner_page.locator(".waits")).to_contain_text("A1 is down")
        assert minutes(service, await bars(planner_page, "chosen")) == [(120, 180), (190, 250)]

        await tap("Running again", "Report", "Hold X", "Report")
        await expect(tablet.locator(".order")).to_have_text(["Y", "Z"])
        await tap("Delay Z", "4 h", "Report", "Release X", "Report")
        await expect(tablet.locator(".order")).to_have_count(3)
        assert start_of(service, "Z") == 240


async def test_a_planner_previews_adopts_pins_and_uploads(browser, sqlite):
    async with (
        at_work(sqlite) as service,
        console(service) as address,
        visit(browser, f"{address}/#planner") as page,
    ):
        banners = page.locator(".banners")
        await press(page, "Maintenance")
        await page.get_by_label("From").fill(service.plant.timeline.stamp(60)[:16])
        await page.get_by_label("Until").fill(service.plant.timeline.stamp(90)[:16])
        await page.keyboard.press("Enter")
        assert minutes(service, await bars(page, "maintenance")) == [(60, 90)]
        await expect(banners).to_contain_text("Preview, not in force")
        assert service.situation.plan.version == 1

        await send(service, "meanwhile", "order_changed", order="X", fields={"priority": "2"})
        await press(page, "Adopt", "Ask again", "Adopt")
        await expect(banners).to_contain_text("Adopted as version 3")
        assert start_of(service, "Y") == 90

        await press(page, "Z", "Pin")
        await page.get_by_label("Start").fill(service.plant.timeline.stamp(300)[:16])
        await press(page, "Send")
        await expect(page.locator(".panel .tag", has_text="Pinned")).to_be_visible()
        assert start_of(service, "Z") == 300

        async def upload(text, action):
            book = {"name": "week.csv", "mimeType": "text/csv", "buffer": text.encode()}
            await page.get_by_label("A CSV or XLSX file").set_input_files(book)
            await press(page, action)

        await open_tab(page, "Planner")
        await press(page, "Upload a book")
        await upload("id,minutes\nN,soon\n", "Preview")
        await expect(page.get_by_role("alert")).to_contain_text("week.csv, row 2, minutes")
        await upload("id,minutes\nN,20\n", "Put into force")
        await page.get_by_label("Yes, cancel 3 orders").check()
        await press(page, "Put into force")
        await expect(banners).to_contain_text("in the plan from version 5")
        assert [order.id for order in service.situation.facts.orders] == ["N"]

        await press(page, "Find plans")
        await expect(page.locator(".front .point").first).to_be_visible()

        await open_tab(page, "History")
        await press(page, "Version 3")
        await expect(banners).to_contain_text("Earlier version 3")
        await expect(page.locator(".lead")).to_contain_text("Adopted: maintenance on A1")
        async with page.expect_download() as saving:
            await press(page, "CSV")
        assert ",N," in "," + (await (await saving.value).path()).read_text().replace("\n", ",")


async def test_it_asks_before_a_book_cancels_many_orders_and_tells_each_effect(browser, sqlite):
    plant = calm_plant(replanning={"improve_s": 0, "max_cancelled_orders": 2})
    async with (
        at_work(sqlite, plant) as service,
        console(service) as address,
        visit(browser, f"{address}/#planner") as page,
    ):
        banners, question = page.locator(".banners"), page.get_by_label("Yes, cancel 3 orders")

        async def choose(name):
            book = {"name": name, "mimeType": "text/csv", "buffer": b"id,minutes\n<b>N</b>,20\n"}
            await page.get_by_label("A CSV or XLSX file").set_input_files(book)
            await expect(question).not_to_be_checked()

        await press(page, "Upload a book")
        for name, action in (("one.csv", "Preview"), ("other.csv", "Put into force")):
            await choose(name)
            await press(page, action)
            await expect(page.get_by_role("alert")).to_contain_text("Tick the box")
            await question.check()
        assert service.situation.plan.version == 1
        await press(page, "Put into force")
        await expect(banners).to_contain_text("version 2. Orders: 1 added, 0 changed, 3 cancelled.")

        await press(page, "Release")
        await page.get_by_role("dialog").get_by_label("Order").fill("<b>N</b>")
        await press(page, "Send for real")
        await expect(banners).to_contain_text("It changed nothing: <b>N</b>")


async def test_it_follows_a_clock_that_a_retraction_puts_back(browser, sqlite):
    async with at_work(sqlite) as service, console(service) as address, visit(browser, f"{address}/") as page:
        await send(service, "typo", "line_down", line="B", at=365 * 1440)
        await expect(page.locator("#clock")).to_contain_text("Tue 5 Jan")
        await send(service, "undo", "retract", event="typo")
        await expect(page.locator("#clock")).to_contain_text("Mon 5 Jan")
        await expect(page.locator("main")).to_contain_text("typo taken back")
        assert minutes(service, await bars(page, "work"))[:3] == [(0, 60), (60, 120), (120, 180)]


async def test_it_asks_for_a_token_and_offers_only_what_the_role_may_do(browser, sqlite):
    async with (
        at_work(sqlite) as service,
        console(service, TOKENS) as address,
        visit(browser, f"{address}/#orders") as page,
    ):

        async def sign_in(secret):
            await page.get_by_label("Token").fill(secret)
            await page.keyboard.press("Enter")

        await sign_in("not-a-token")
        await expect(page.get_by_role("alert")).to_contain_text("the token is not known")
        await sign_in(token("operator"))
        await press(page, "Y")
        await expect(page.locator(".panel .controls button")).to_have_text(["Delay", "Hold"])
        await expect(page.get_by_role("link", name="Planner")).to_have_count(0)

        await press(page, "Sign out")
        await sign_in(token("viewer"))
        await open_tab(page, "Operator")
        await page.get_by_role("link", name="A1").click()
        await expect(page.locator(".order")).to_have_text(["X", "Y", "Z"])
        await expect(page.locator("main button.big")).to_have_count(0)


async def test_it_shows_when_it_is_cut_off_or_stale_and_recovers(browser, sqlite):
    async with AsyncExitStack() as pages:
        async with at_work(sqlite) as service, console(service) as address:
            page = await pages.enter_async_context(visit(browser, f"{address}/"))
            state = page.locator("#state")
            await expect(state).to_contain_text("Live")
        await expect(state).to_contain_text("Cut off")

        async with new_service(sqlite) as service, console(service, port=int(address.rpartition(":")[2])):
            await expect(state).to_contain_text("Stale")
            await send(service, "stop", "line_down", wait=False, line="B", until=100)
            work = asyncio.create_task(run_in_process(service))
            try:
                await expect(state).to_contain_text("Live")
                assert minutes(service, await bars(page, "breakdown")) == [(0, 100)]
            finally:
                work.cancel()
                await asyncio.wait([work])


async def test_the_chart_shows_plant_time_across_a_clock_change_and_obeys_the_keyboard(browser, sqlite):
    plant = calm_plant(timezone="Europe/Berlin", start="2026-10-25T01:00:00+02:00")
    async with (
        at_work(sqlite, plant) as service,
        console(service) as address,
        visit(browser, f"{address}/") as page,
    ):
        await expect(page.locator("#clock")).to_contain_text("Sun 25 Oct 01:00 Europe/Berlin")
        await bars(page, "lateWork")
        ticks = await drawn(page, "ticks")
        assert [tick[-5:] for tick in ticks if tick.endswith(":00")] == [
            "01:00",
            "02:00",
            "02:00",
            "03:00",
            "04:00",
        ]

        first, second, _ = service.situation.plan.schedules["first"].operations
        await page.get_by_role("application").focus()
        await page.keyboard.press("ArrowDown")
        await expect(page.locator(".tip")).to_contain_text(f"{first.order} on A1RunsSun 25 Oct 01:00 – 02:00")
        for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "Enter"):
            await page.keyboard.press(key)
        await expect(page.locator(".panel h2")).to_have_text(second.order)
        await page.keyboard.press("Escape")
        await expect(page.locator(".panel")).to_be_hidden()
