"""The console's routes that any viewer may use."""

import asyncio
from contextlib import aclosing, suppress

import orjson
from aiohttp import web

from millwise.console import documents, line_work
from millwise.console.exchange import API, json_response, pack, packed_response, whole_number
from millwise.console.net_effect import Baselines
from millwise.coordination.facts import Situation
from millwise.coordination.queries.why import why
from millwise.files.plans.plan_out import FORMATS
from millwise.gateway.http.server import CALLER, SERVICE
from millwise.gateway.plant_service import PlantService
from millwise.plant.errors import Fault, InputError

routes = web.RouteTableDef()
_HEARTBEAT_S = 2.0


class Newest:
    """The plan in force, packed once however many pages show it."""

    def __init__(self) -> None:
        self._made: tuple[Situation, asyncio.Future[bytes]] | None = None

    async def packed(self, service: PlantService, situation: Situation) -> bytes:
        if self._made is None or self._made[0] is not situation:
            self._made = situation, service.versions.render(lambda: pack(documents.plan(*situation)))
        return await asyncio.shield(self._made[1])


NEWEST = web.AppKey("console_newest", Newest)
BASELINES = web.AppKey("console_baselines", Baselines)


@routes.get(f"{API}/status")
async def _status(request: web.Request) -> web.Response:
    """With `after`, it waits a heartbeat for a later version. So a page learns of news, and of silence."""
    service, after = request.app[SERVICE], whole_number(request, "after")
    if "after" in request.query and after == (service.situation.plan.version if service.situation else 0):
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEARTBEAT_S), aclosing(service.versions.watch(after)) as news:
                await anext(news)
    return json_response(documents.status(service, request[CALLER]))


@routes.get(f"{API}/plan")
async def _plan(request: web.Request) -> web.Response:
    service = request.app[SERVICE]
    if "preview" in request.query:
        previewed = service.questions.preview(request.query["preview"]).situation
        packed = await service.versions.render(lambda: pack(documents.plan(*previewed)))
    else:
        plan, today = await service.versions.plan(whole_number(request, "version")), service.situation
        assert today is not None
        if plan is today.plan:
            packed = await request.app[NEWEST].packed(service, today)
        else:
            packed = await service.versions.render(lambda: pack(documents.earlier_plan(today.facts, plan)))
    return await packed_response(request, packed, "application/json")


@routes.get(f"{API}/versions")
async def _versions(request: web.Request) -> web.Response:
    service = request.app[SERVICE]
    found = await service.versions.summaries(whole_number(request, "before"))
    return json_response([documents.summary(service.plant, version) for version in found])


@routes.get(f"{API}/baseline")
async def _baseline(request: web.Request) -> web.Response:
    service = request.app[SERVICE]
    version = whole_number(request, "version")
    version = min(version, (await service.versions.plan()).version)
    found = await request.app[BASELINES].of(service.versions, version)
    return json_response(
        found
        and {key: part and documents.summary(service.plant, part) for key, part in found._asdict().items()}
    )


@routes.get(f"{API}/why")
async def _why(request: web.Request) -> web.Response:
    service, order = request.app[SERVICE], request.query.get("order", "")
    if "preview" in request.query:
        situation = service.questions.preview(request.query["preview"]).situation
        found = await service.versions.render(lambda: why(situation, order))
    else:
        found = await service.why(order)
    return json_response(
        {"summary": found.summary, "reasons": [reason._asdict() for reason in found.reasons]}
    )


@routes.get(f"{API}/load")
async def _load(request: web.Request) -> web.Response:
    found = await request.app[SERVICE].load()
    lines = [{"line": line.line, "load": line.load} for line in found.lines]
    return json_response({"lines": lines, "bottleneck": found.bottleneck})


@routes.get(f"{API}/line")
async def _line(request: web.Request) -> web.Response:
    """With `whole`, also all that an operator may search."""
    service, line = request.app[SERVICE], request.query.get("name", "")
    work, situation = line_work.next_on(service, line), service.situation
    if situation is None or "whole" not in request.query:
        return json_response(work)
    packed = await service.versions.render(
        lambda: pack(work | {"whole": line_work.reportable_on(situation, line)})
    )
    return await packed_response(request, packed, "application/json")


@routes.get(f"{API}/file")
async def _file(request: web.Request) -> web.Response:
    write = FORMATS.get(f".{request.query.get('format')}")
    if write is None:
        raise InputError(Fault(f"must be one of {', '.join(suffix[1:] for suffix in FORMATS)}", "format"))
    versions = request.app[SERVICE].versions
    exported = await versions.export()
    body = await versions.render(lambda: write(orjson.loads(exported)))
    return web.Response(body=body, headers={"Content-Disposition": "attachment"})
