"""The console's routes, asked as a browser would ask them."""

import asyncio
from contextlib import asynccontextmanager

import aiohttp

from tests.console.browsing import TOKENS, console, token
from tests.gateway.services import at_work, event, new_service, send

API = "/console/api"


@asynccontextmanager
async def asking(service, tokens=None):
    async with console(service, tokens) as address, aiohttp.ClientSession(address) as session:

        async def ask(path, json=None, role=None, data=None, **headers):
            """The status, and the answer's JSON or else its headers."""
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            headers |= {"Authorization": f"Bearer {token(role)}"} if role else {}
            method = "GET" if json is None and data is None else "POST"
            async with session.request(method, path, json=json, data=data, headers=headers) as response:
                is_json = response.content_type == "application/json"
                return response.status, await response.json() if is_json else response.headers

        ask.address = address
        yield ask


def breakdown(event_id="stop"):
    return {"event": event(event_id, "line_down", line="A1", until=30)}


async def test_only_the_page_is_open_and_each_role_may_do_its_own(sqlite):
    planners = {
        "event": {"event": event("pin", "pin", order="Z", stage="first")},
        "what-if": {"events": [breakdown()["event"]]},
        "promise": {"order": "N", "fields": {"minutes": "5"}},
        "trade-off": {},
        "adopt": {"preview": "1-ab"},
        "book?id=b": {},
        **{path: {} for path in ("move", "places", "running-order", "book-review", "go-back")},
    }
    async with at_work(sqlite) as service, asking(service, TOKENS) as ask:
        for path in ("/", "/console/static/console.js", "/console/static/plotly.min.js"):
            assert (await ask(path))[0] == 200
        for path in (
            "status",
            "plan",
            "versions",
            "why?order=X",
            "load",
            "line?name=B&whole=1",
            "baseline",
            "comparison",
            "file?format=csv",
        ):
            assert [(await ask(f"{API}/{path}", role=role))[0] for role in (None, "viewer")] == [401, 200]
        for path, body in planners.items():
            assert (await ask(f"{API}/{path}", body, "operator"))[0] == 403
        assert (await ask(f"{API}/event", breakdown(), "viewer"))[0] == 403
        assert service.situation.plan.version == 1
        assert (await ask(f"{API}/event", breakdown(), "operator"))[1]["version"] == 2
        assert (await ask(f"{API}/event", planners["event"], "planner"))[1]["version"] == 3


async def test_other_sites_are_refused(sqlite):
    async with at_work(sqlite) as service, asking(service) as ask:
        for headers in (
            {"Origin": "https://elsewhere.example"},
            {"Origin": "null"},
            {"Origin": "http://127.0.0.1:1"},
            {"Sec_Fetch_Site": "cross-site"},
            {"Sec_Fetch_Site": "same-site"},
            {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec_Fetch_Site": "same-origin"},
            {"Host": "127.0.0.1.rebound.example"},
        ):
            assert (await ask(f"{API}/event", breakdown(), **headers))[0] == 403
            assert (await ask(f"{API}/plan", **headers))[0] == 403
        assert service.situation.plan.version == 1 and not service.backlog
        assert (await ask("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="iframe"))[0] == 403
        assert (await ask("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document"))[0] == 200
        assert (await ask("/readyz", Host="pod.example"))[0] == 200
        for host in ("localhost:8080", "[::1]:8080"):
            assert (await ask(f"{API}/status", Host=host))[0] == 200
        assert (await ask(f"{API}/event", breakdown(), Origin=ask.address))[0] == 200


async def test_with_tokens_it_answers_under_any_name(sqlite):
    async with at_work(sqlite) as service, asking(service, TOKENS) as ask:
        site = {"Host": "mill.example", "Origin": "https://mill.example"}
        assert (await ask(f"{API}/event", breakdown(), "operator", **site))[0] == 200


async def test_the_page_forbids_framing_and_inline_scripts_and_is_cached_by_its_content(sqlite):
    async with asking(new_service(sqlite)) as ask:
        _, headers = await ask("/")
        policy = headers["Content-Security-Policy"]
        assert (
            "frame-ancestors 'none'" in policy and "default-src 'none'" in policy and "unsafe" not in policy
        )
        assert (await ask("/", If_None_Match=headers["ETag"]))[0] == 304
        assert "Content-Encoding" not in (await ask("/", Accept_Encoding="identity"))[1]
        assert (await ask("/console/static/..%2Fsite.py"))[0] == 404


async def test_before_the_first_plan_there_is_only_a_status(sqlite):
    async with new_service(sqlite) as service, asking(service) as ask:
        _, status = await ask(f"{API}/status")
        assert (status["version"], status["stale"]) == (0, True)
        for path in ("plan", "line?name=B", "versions", "baseline", "load", "why?order=X", "file?format=csv"):
            assert (await ask(f"{API}/{path}"))[0] == 503


async def test_bad_requests_name_their_field(sqlite):
    async with at_work(sqlite) as service, asking(service) as ask:
        for path, body, status, field in (
            ("plan?version=two", None, 400, "version"),
            ("plan?version=9", None, 404, "version"),
            ("plan?preview=gone", None, 404, "preview_id"),
            ("line?name=Q", None, 404, "line"),
            ("why?order=Q", None, 404, "order"),
            ("file?format=exe", None, 400, "format"),
            ("event", {"event": []}, 400, "event"),
            ("event", {"event": {"id": "e", "kind": "line_down"}}, 400, "line"),
            ("what-if", {"events": []}, 400, "events"),
        ):
            found, answer = await ask(f"{API}/{path}", body)
            assert (found, answer["faults"][0]["field"]) == (status, field)
        assert (await ask(f"{API}/event", data=b"{\xff"))[0] == 400


async def test_a_waiting_page_hears_of_the_next_version_and_an_earlier_one_lacks_later_stops(sqlite):
    async with at_work(sqlite) as service, asking(service) as ask:

        async def next_version():
            while (version := (await ask(f"{API}/status?after=1"))[1]["version"]) == 1:
                pass
            return version

        waiting = asyncio.create_task(next_version())
        await send(service, "stop", "line_down", line="A1", at=10, until=40)
        assert await waiting == 2
        (stop,) = (await ask(f"{API}/plan"))[1]["stops"]
        assert (stop["line"], stop["kind"], stop["end"] - stop["start"]) == ("A1", "breakdown", 30 * 60_000)
        assert (await ask(f"{API}/plan?version=1"))[1]["stops"] == []
