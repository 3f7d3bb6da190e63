"""The arguments and errors of the coordinator's calls as protobuf, and back."""

import traceback
from collections.abc import Iterable
from pathlib import Path

import orjson

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.facts import Accepted
from millwise.coordination.publish.publisher import NoValidPlanError
from millwise.coordination.state.pins import PinError
from millwise.coordination.state.revision import UnknownNameError
from millwise.coordinator.v1 import coordinator_pb2 as pb
from millwise.plant.errors import Fault, InputError, UnconfirmedError
from millwise.plant.events import Event, read_event
from millwise.runtime.delta.held import NotHeldError
from millwise.search.budget import Budget

_ERRORS: dict[str, type[Exception]] = {
    kind.__name__: kind
    for kind in (
        *(PinError, UnknownNameError, UnconfirmedError, InputError),
        *(AgentLostError, NoValidPlanError, NotHeldError),
    )
}
"""Those that the gateway tells apart, each before its base class."""


class CoordinatorError(RuntimeError):
    """Any other error that the coordinator's work raised. A note says where."""


def address_in(folder: str) -> str:
    """Only the service's user may enter the folder, so the socket needs no other guard."""
    return f"unix:{Path(folder, 'coordinator.sock')}"


def pack_failure(error: Exception) -> pb.Failure:
    kind = next((name for name, known in _ERRORS.items() if isinstance(error, known)), type(error).__name__)
    if isinstance(error, InputError):
        return pb.Failure(
            kind=kind, faults=[pb.Fault(message=f.message, field=f.field or "") for f in error.faults]
        )
    return pb.Failure(kind=kind, message=str(error), traceback="".join(traceback.format_exception(error)))


def unpack_failure(message: pb.Failure) -> Exception:
    kind = _ERRORS.get(message.kind)
    if kind and issubclass(kind, InputError):
        return kind(*(Fault(fault.message, fault.field or None) for fault in message.faults))
    error = kind(message.message) if kind else CoordinatorError(f"{message.kind}: {message.message}")
    error.add_note(f"In the coordinator:\n{message.traceback}".rstrip())
    return error


def pack_budget(budget: Budget) -> pb.Budget:
    return pb.Budget(seconds=budget.seconds, moves=budget.moves, threads=budget.threads)


def unpack_budget(message: pb.Budget) -> Budget:
    return Budget(message.seconds, message.moves if message.HasField("moves") else None, message.threads)


def pack_event(event: Event) -> bytes:
    return event.model_dump_json(exclude_none=True).encode()


def unpack_event(packed: bytes) -> Event:
    return read_event(orjson.loads(packed))


def pack_accepted(events: Iterable[Accepted]) -> list[pb.Accepted]:
    """Without their effects, which only the receipts need."""
    return [pb.Accepted(event=pack_event(accepted.event), now=accepted.now) for accepted in events]


def unpack_accepted(messages: Iterable[pb.Accepted]) -> list[Accepted]:
    return [Accepted(unpack_event(message.event), message.now) for message in messages]
