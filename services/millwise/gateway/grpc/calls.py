"""What every gRPC call goes through: who is calling, and the status of a refusal."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import grpc

from millwise.client.connection import REFUSAL_TRAILER
from millwise.gateway.access import Authoriser, Caller
from millwise.gateway.grpc import to_proto
from millwise.gateway.refusals import status_of
from millwise.plant.errors import InputError

Context = grpc.aio.ServicerContext[Any, Any]
_log = logging.getLogger(__name__)


@asynccontextmanager
async def answering(context: Context, authoriser: Authoriser) -> AsyncIterator[Caller]:
    try:
        yield _identify(context, authoriser)
    except InputError as error:
        trailers = ((REFUSAL_TRAILER, to_proto.refusal(error).SerializeToString()),)
        await context.abort(grpc.StatusCode[status_of(error).grpc], to_proto.cut(str(error), 700), trailers)
    except grpc.aio.BaseError:
        raise  # the caller has gone
    except Exception:
        _log.exception("a call failed")
        await context.abort(
            grpc.StatusCode.INTERNAL, "a fault in Millwise; the service's log has the details"
        )


def _identify(context: Context, authoriser: Authoriser) -> Caller:
    headers = (str(value) for key, value in context.invocation_metadata() or () if key == "authorization")
    peer = context.auth_context() if authoriser.certificates else {}
    name = next((name.decode(errors="replace") for name in peer.get("x509_common_name", ())), "certificate")
    return authoriser.identify(next(headers, None), name if "x509_pem_cert" in peer else None)
