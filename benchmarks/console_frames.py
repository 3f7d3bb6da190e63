"""How long a frame takes in Chromium, without a GPU, while charts zoom and pan and a programme scrolls."""

import asyncio
import tempfile
from pathlib import Path
from statistics import median, quantiles

import click
import psutil
from playwright.async_api import Page

from benchmarks.browser import chromium
from millwise import api
from millwise.samples import six_stages

FRAME_MS = 50.0
_FRAMES = 120
_CHARTS = ("Plant", "Caster", "Hot mill", "Cold mill", "Annealing", "Coater")
_MOVE = """async ([move, frames]) => {
  const chart = document.querySelector(".frame"), list = document.querySelector(".programme .scroll");
  const wheel = (turn) => chart.dispatchEvent(new WheelEvent("wheel", { clientX: 800, ...turn }));
  const next = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const lengths = [];
  for (let n = 0; n < frames; n += 1) {
    const [began, sign] = [performance.now(), n % 40 < 20 ? -1 : 1];
    if (move === "zoom") wheel({ ctrlKey: true, deltaY: 50 * sign });
    else if (move === "pan") wheel({ deltaX: 12 * sign });
    else list.scrollTop += 300;
    await next();
    lengths.push(performance.now() - began);
  }
  return lengths;
}"""


def _browsers_cpu_s() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


async def _timed(page: Page, view: str, move: str) -> float:
    """Prints a row, and gives its 95th percentile."""
    await page.wait_for_timeout(500)
    before = _browsers_cpu_s()
    lengths = await page.evaluate(_MOVE, [move, _FRAMES])
    cpu_ms, slow = 1000 * (_browsers_cpu_s() - before) / _FRAMES, float(quantiles(lengths, n=20)[-1])
    click.echo(f"{view:<11}{move:<8}{median(lengths):>10.1f}{slow:>10.1f}{cpu_ms:>10.1f}")
    return slow


async def slowest_ms(report: Path) -> float:
    """The report has the console's own views. Each chart begins with the whole plan in view."""
    click.echo(f"{'view':<11}{'move':<8}{'median ms':>10}{'p95 ms':>10}{'CPU ms':>10}")
    async with chromium() as browser:
        page = await browser.new_page(viewport={"width": 1440, "height": 900})
        await page.goto(report.as_uri())
        found = []
        for view in _CHARTS:
            await page.get_by_role("link", name=view, exact=True).click()
            await page.locator("nav [aria-current]", has_text=view).wait_for()
            await page.get_by_role("button", name="All", exact=True).first.click()
            found += [await _timed(page, view, move) for move in ("zoom", "pan")]
        await page.goto(f"{report.as_uri()}#programme/HSM")
        await page.get_by_role("heading", name="Programme of HSM").wait_for()
        return max(*found, await _timed(page, "Programme", "scroll"))


@click.command(help=__doc__)
@click.option("--orders", default=6000, show_default=True, help="Of the generated six-stage works.")
def main(orders: int) -> None:
    plant, book = six_stages(orders).load()
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "plan.html")
        api.write_plan(plant, api.plan(plant, book, strategy="rules"), report, book)
        slowest = asyncio.run(slowest_ms(report))
    click.echo(f"The slowest 95th percentile is {slowest:.0f} ms; the target is under {FRAME_MS:.0f} ms.")
    raise SystemExit(slowest >= FRAME_MS)


if __name__ == "__main__":
    main()
