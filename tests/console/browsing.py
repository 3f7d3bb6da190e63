"""The console on a service in this process, and Chromium to look at it."""

import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from millwise.console.site import add_console
from millwise.gateway.access import Authoriser, Caller, Role
from millwise.gateway.http.server import http_app, http_server
from millwise.gateway.listening import Listening

TOKENS = {f"{role.name.lower()}-token-0123456789": Caller(f"a-{role.name.lower()}", role) for role in Role}
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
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
async def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "the console's tests need chromium on the PATH"
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=_QUIET)
        try:
            yield browser
        finally:
            await browser.close()


@asynccontextmanager
async def visit(browser, address, **options):
    """A page in a zone far from any test plant's. It may neither throw nor ask any other place."""
    options = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "Pacific/Chatham"} | options
    page = await browser.new_page(**options)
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


_BARS = """(name) => {
  const trace = document.querySelector(".frame > .js-plotly-plot")?.data?.find((one) => one.name === name);
  return trace?.x.flatMap((x, n) => (n % 5 ? [] : [[x, trace.x[n + 1]]]));
}"""


async def bars(page, look):
    """Waits until the chart has bars of this look, and gives each one's start and end."""
    return await (await page.wait_for_function(_BARS, arg=look)).json_value()


async def labels(page):
    """The texts that Plotly has drawn on the bars."""
    await page.wait_for_selector(".frame .js-fill", state="attached")
    return await page.locator(".frame .textpoint text").all_text_contents()


async def press(page, *names):
    for name in names:
        await page.get_by_role("button", name=name, exact=True).first.click()


async def open_tab(page, name):
    link = page.get_by_role("navigation").get_by_role("link", name=name, exact=True)
    await link.click()
    await expect(link).to_have_attribute("aria-current", "page")
