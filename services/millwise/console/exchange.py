"""Reading the console's requests and writing its answers."""

import asyncio
import gzip
from typing import Any, TypeVar

import orjson
from aiohttp import web
from pydantic import BaseModel, ValidationError

from millwise.plant.base import Model
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.events import Event, read_event

API = "/console/api"
"""Private to the console's own pages. Programs use gRPC."""

_Form = TypeVar("_Form", bound=BaseModel)


class _Events(Model):
    events: list[dict[str, Any]]


def whole_number(request: web.Request, name: str) -> int:
    """From the query; 0 if it is not there."""
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise InputError(Fault("must be a whole number", name))
    return int(text)


async def read_form(request: web.Request, form: type[_Form]) -> _Form:
    try:
        return form.model_validate_json(await request.read())
    except ValidationError as error:
        raise InputError(*faults_of(error)) from None


async def read_events(request: web.Request) -> list[Event]:
    return list(map(read_event, (await read_form(request, _Events)).events))


async def read_upload(request: web.Request, default_name: str) -> tuple[bytes, str]:
    """The file in the body, and its name from the query."""
    return await request.read(), request.query.get("name", "")[:200] or default_name


def json_response(document: object) -> web.Response:
    return web.Response(body=_json(document), content_type="application/json")


def pack(document: object) -> bytes:
    """Compressed JSON. The quickest level already leaves about a tenth of a plan."""
    return gzip.compress(_json(document), 1)


async def packed_response(request: web.Request, packed: bytes, content_type: str) -> web.Response:
    headers = {"Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body, headers["Content-Encoding"] = packed, "gzip"
    else:
        body = await asyncio.to_thread(gzip.decompress, packed)
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)


def _json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
