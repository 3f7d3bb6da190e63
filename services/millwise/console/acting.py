"""The console's routes that report, ask or adopt. The service checks the caller's role."""

from typing import Any

from aiohttp import web

from millwise.console import documents
from millwise.console.exchange import API, json_response, read_events, read_form, read_upload
from millwise.gateway.access import Role
from millwise.gateway.http.server import CALLER, SERVICE
from millwise.plant.base import Model, Name
from millwise.plant.events import Event, Fields

routes = web.RouteTableDef()
_TRADE_OFF_PLANS = 7
_DISPLACED_SHOWN = 20


class _Report(Model):
    event: dict[str, Any]


class _Promise(Model):
    order: Name
    fields: Fields


class _Adoption(Model):
    preview: Name


@routes.post(f"{API}/event")
async def _event(request: web.Request) -> web.Response:
    request[CALLER].require(Role.OPERATOR, "sending an event")
    return await _submit(request, (await read_form(request, _Report)).event)


@routes.post(f"{API}/book")
async def _book(request: web.Request) -> web.Response:
    """The body is the file. With `preview` it is only tried; `confirmed` lets it cancel many orders."""
    service, caller, query = request.app[SERVICE], request[CALLER], request.query
    caller.require(Role.PLANNER, "loading an order book")
    data, name = await read_upload(request, "the order book")
    event = await service.read_book(query.get("id", ""), data, name, caller, confirmed="confirmed" in query)
    if "preview" in query:
        return json_response(documents.preview(await service.questions.what_if([event], caller)))
    return await _submit(request, event)


@routes.post(f"{API}/what-if")
async def _what_if(request: web.Request) -> web.Response:
    request[CALLER].require(Role.PLANNER, "a what-if")
    events = await read_events(request)
    return json_response(
        documents.preview(await request.app[SERVICE].questions.what_if(events, request[CALLER]))
    )


@routes.post(f"{API}/promise")
async def _promise(request: web.Request) -> web.Response:
    request[CALLER].require(Role.PLANNER, "a promise")
    service, form = request.app[SERVICE], await read_form(request, _Promise)
    found, preview = await service.questions.promise(form.order, form.fields, request[CALLER])
    late = [entry.order for entry in found.displaced if entry.becomes_late]
    return json_response(
        {
            "end": documents.stamp_of(service.plant)(found.end),
            "preview": documents.preview(preview),
            "added_cost": found.added_cost,
            "displaced": len(found.displaced),
            "become_late": len(late),
            "first_late": late[:_DISPLACED_SHOWN],
        }
    )


@routes.post(f"{API}/trade-off")
async def _trade_off(request: web.Request) -> web.Response:
    found = await request.app[SERVICE].questions.trade_off(request[CALLER], _TRADE_OFF_PLANS)
    return json_response(list(map(documents.preview, found)))


@routes.post(f"{API}/adopt")
async def _adopt(request: web.Request) -> web.Response:
    request[CALLER].require(Role.PLANNER, "adopting a plan")
    form = await read_form(request, _Adoption)
    return json_response(
        (await request.app[SERVICE].questions.adopt(form.preview, request[CALLER])).document()
    )


async def _submit(request: web.Request, event: Event | dict[str, Any]) -> web.Response:
    """Waits for the repair, unless none can come at present."""
    service = request.app[SERVICE]
    return json_response((await service.submit(event, request[CALLER], wait=not service.stale)).document())
