"""The console on a service in this process, and Chromium to look at it."""

from contextlib import asynccontextmanager

from playwright.async_api import expect

from millwise.console.site import add_console
from millwise.gateway.access import Authoriser, Caller, Role
from millwise.gateway.http.server import http_app, http_server
from millwise.gateway.listening import Listening

TOKENS = {f"{role.name.lower()}-token-0123456789": Caller(f"a-{role.name.lower()}", role) for role in Role}
expect.set_options(timeout=20_000)


def token(role):
    return f"{role}-token-0123456789"


@asynccontextmanager
async def console(service, tokens=None, port=0):
    """Gives its address."""
    listening = Listening(http_port=port, authoriser=Authoriser(tokens))
    app = http_app(service, listening.authoriser)
    add_console(app)
    async with http_server(app, listening) as port:
        yield f"http://127.0.0.1:{port}"


@asynccontextmanager
async def visit(browser, address, **options):
    """A page in a zone far from any test plant's. It may neither throw nor ask any other place."""
    options = {"viewport": {"width": 1440, "height": 900}, "locale": "en-GB"} | options
    page = await browser.new_page(timezone_id="Pacific/Chatham", **options)
    page.set_default_timeout(20_000)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url.removeprefix("blob:")))
    try:
        await page.goto(address)
        yield page
    finally:
        await page.close()
        assert not errors
    assert [url for url in requests if not url.startswith(address.partition("#")[0])] == []


_BARS = """(look) => {
  const bars = document.querySelector(".frame canvas")?.drawn?.bars.filter((bar) => bar.look === look);
  return bars?.length && bars.map(({ start, end }) => [start, end]);
}"""
_POINT = """([look, n]) => {
  const canvas = document.querySelector(".frame canvas");
  const bar = canvas?.drawn?.bars.filter((bar) => bar.look === look).at(n);
  if (!bar) return null;
  const [{ since, until, unit }, { left, top }] = [canvas.drawn.view, canvas.getBoundingClientRect()];
  const middle = (Math.max(since, bar.start) + Math.min(until, bar.end)) / 2;
  const level = 1 - (bar.low + bar.high) / 2;
  return [left + (middle - since) / unit, top + bar.row.top + bar.row.height * level];
}"""
_DRAWN = """async (part) => {
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return document.querySelector(".frame canvas").drawn[part];
}"""


async def bars(page, look):
    """Waits until the chart has bars of this look, and gives each one's start and end."""
    return await (await page.wait_for_function(_BARS, arg=look)).json_value()


async def point_at(page, look, n=0):
    """The middle of a bar of this look, in the page's pixels."""
    return await (await page.wait_for_function(_POINT, arg=[look, n])).json_value()


async def drawn(page, part):
    """The chart's `labels`, `ticks` or `view` in the next frame."""
    await page.wait_for_function("() => document.querySelector('.frame canvas')?.drawn")
    return await page.evaluate(_DRAWN, part)


async def press(page, *names):
    for name in names:
        await page.get_by_role("button", name=name, exact=True).first.click()


async def open_tab(page, name):
    link = page.get_by_role("navigation").get_by_role("link", name=name, exact=True)
    await link.click()
    await expect(link).to_have_attribute("aria-current", "page")
