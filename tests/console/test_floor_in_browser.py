"""What operators report, and what the planner then sees, on the plant of X, Y and Z."""

import pytest
from playwright.async_api import expect

from tests.console.browsing import console, open_tab, press, visit
from tests.coordination.plants import book, row, three_in_a_row
from tests.gateway.services import at_work, send

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("console")]


async def test_an_operator_gives_true_times_and_a_reason_and_reports_any_order(browser, sqlite):
    def orders(plant):
        return three_in_a_row(plant) + book(
            plant, N=row(100, 200, 900, customer="Nordic", allowed_lines="A2")
        )

    async with (
        at_work(sqlite, orders=orders) as service,
        console(service) as address,
        visit(browser, f"{address}/#line/A1") as page,
    ):

        def run(order):
            (op,) = service.situation.plan.schedules["first"].by_order[order]
            return op.line, op.start, op.end

        async def report(version, *taps, minute=None):
            await press(page, *taps)
            if minute is not None:
                await page.get_by_label("When (").fill(service.plant.timeline.stamp(minute)[:16])
            await press(page, "Report")
            await expect(page.locator(".banners")).to_contain_text(f"from version {version}.")

        await send(service, "clock", "order_changed", order="Z", fields={"note": "x"}, at=100)
        await expect(page.locator(".order")).to_have_text(["Y", "Z"])
        await press(page, "Breakdown", "Not known")
        await page.get_by_label("Reason").fill("<b>Nozzle</b> blocked")
        await report(3, "30 min ago")
        await expect(page.locator(".problem")).to_contain_text("Breakdown: <b>Nozzle</b> blocked since 07:10")
        await report(4, "Running again", minute=92)
        assert [(s.start, s.end) for s in service.situation.facts.stops["A1"]] == [(70, 92)]
        await press(page, "Breakdown", "1 h", "<b>Nozzle</b> blocked")
        await expect(page.get_by_label("Reason")).to_have_value("<b>Nozzle</b> blocked")
        await press(page, "Back")

        await page.get_by_label("Find").fill("X")
        await expect(page.locator(".work li").last).to_contain_text("XTaken as done")
        await report(5, "Finished X", minute=50)
        assert run("X")[2] == 50
        await page.get_by_label("Find").fill("nordic")
        await expect(page.locator(".work li")).to_contain_text(["NPlanned on A2"])
        await report(6, "Started N", "5 min ago")
        assert run("N")[:2] == ("A1", 95)
        await page.get_by_label("Find").fill("Q7")
        await press(page, "Started Q7", "Report")
        await expect(page.get_by_role("alert")).to_contain_text("Q7")


async def test_the_header_keeps_an_events_net_effect_and_a_cancelled_order_its_row(browser, sqlite):
    async with at_work(sqlite) as service, console(service) as address, visit(browser, f"{address}/") as page:
        figures = page.locator(".figures")
        await send(service, "stop", "line_down", line="A1", until=30, reason="Ladle")
        for n in range(60):
            place = {"order": "X", "stage": "first", "line": "A1"}
            await send(
                service, f"r{n}", "operation_progressed", **place, at=31 + n / 2, remaining_min=59 - n / 2
            )
            if n == 3:
                await expect(page.locator("#state")).to_contain_text("Version 6")
        await page.reload()
        await expect(page.locator("main")).to_contain_text("What version 62 changed")
        await expect(figures).to_contain_text("Late orders3+3")
        await expect(figures).to_contain_text(
            "from version 1, before “A1 down until Mon 05 Jan 06:30 (Ladle)”"
        )

        await send(service, "gone", "order_cancelled", order="Z")
        await expect(figures).to_contain_text("Late orders2−1")
        await expect(figures).to_contain_text("from version 62, before “Z cancelled”")
        await open_tab(page, "Orders")
        await expect(page.locator("tr", has_text="Cancelled")).to_contain_text("Mon 5 Jan 10:10")
        await press(page, "Z")
        await expect(page.locator(".panel .tag")).to_have_text("Cancelled")
        await expect(page.locator(".panel .controls button")).to_have_count(0)
