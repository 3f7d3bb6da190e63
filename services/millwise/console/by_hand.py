"""The console's routes for a planner's own changes. The service checks the caller's role."""

from datetime import datetime

from aiohttp import web

from millwise.console import documents
from millwise.console.exchange import API, json_response, read_events, read_form, read_upload, whole_number
from millwise.gateway.access import Role
from millwise.gateway.http.server import CALLER, SERVICE
from millwise.gateway.planner import undoing, uploads
from millwise.gateway.planning.questions import Preview
from millwise.plant.base import Model, Name

routes = web.RouteTableDef()


class _Work(Model):
    line: Name
    orders: list[Name]
    numbers: list[int]
    since: datetime


class _Undoing(Model):
    id: Name
    event: str = ""
    version: int = 0


class _Version(Model):
    version: int


@routes.post(f"{API}/places")
async def _places(request: web.Request) -> web.Response:
    request[CALLER].require(Role.PLANNER, "moving work")
    work = await read_form(request, _Work)
    questions = request.app[SERVICE].questions
    found = await questions.places(work.line, work.orders, work.numbers, work.since, request[CALLER])
    return json_response([offer._asdict() for offer in found])


@routes.post(f"{API}/move")
async def _move(request: web.Request) -> web.Response:
    """A what-if without a search, so that it is quick and shows the move alone."""
    request[CALLER].require(Role.PLANNER, "moving work")
    events = await read_events(request)
    return await _with_effect(
        request, await request.app[SERVICE].questions.what_if(events, request[CALLER], 0.0)
    )


@routes.post(f"{API}/running-order")
async def _running_order(request: web.Request) -> web.Response:
    file = await _upload(request, "the running order")
    return await _with_effect(
        request, await uploads.preview_running_order(request.app[SERVICE], request[CALLER], *file)
    )


@routes.post(f"{API}/book-review")
async def _book_review(request: web.Request) -> web.Response:
    file = await _upload(request, "the order book")
    return json_response(
        (await uploads.review_upload(request.app[SERVICE], request[CALLER], *file)).document()
    )


@routes.post(f"{API}/undo")
async def _undo(request: web.Request) -> web.Response:
    request[CALLER].require(Role.OPERATOR, "undoing")
    form = await read_form(request, _Undoing)
    undone = await undoing.undo(request.app[SERVICE], request[CALLER], form.id, form.event, form.version)
    return json_response(undone.receipt.document() | {"text": undone.text})


@routes.post(f"{API}/go-back")
async def _go_back(request: web.Request) -> web.Response:
    request[CALLER].require(Role.PLANNER, "going back to a version")
    version = (await read_form(request, _Version)).version
    return json_response(
        documents.preview(await undoing.decisions_of(request.app[SERVICE], request[CALLER], version))
    )


@routes.get(f"{API}/comparison")
async def _comparison(request: web.Request) -> web.Response:
    versions = whole_number(request, "first"), whole_number(request, "second")
    first, second, found = await request.app[SERVICE].versions.compare(*versions)
    figures = {"first": documents.kpis(first.kpis), "second": documents.kpis(second.kpis)}
    return json_response(found._asdict() | figures | {"changes": [c._asdict() for c in found.changes]})


async def _upload(request: web.Request, default_name: str) -> tuple[bytes, str]:
    request[CALLER].require(Role.PLANNER, "uploading a file")
    return await read_upload(request, default_name)


async def _with_effect(request: web.Request, preview: Preview) -> web.Response:
    """With the figures before it, and the warnings that are new."""
    before = await request.app[SERVICE].versions.plan(preview.based_on_version)
    warnings = [text for text in preview.situation.plan.warnings if text not in before.warnings]
    return json_response(
        documents.preview(preview) | {"before": documents.kpis(before.kpis), "warnings": warnings}
    )
