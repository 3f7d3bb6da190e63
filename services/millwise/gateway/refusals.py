"""The ways in which a request is refused, each with its status in gRPC and HTTP."""

from typing import NamedTuple

from millwise.coordination.state.pins import PinError
from millwise.coordination.state.revision import UnknownNameError
from millwise.files.limits import TooLargeError
from millwise.plant.errors import InputError, UnconfirmedError


class UnauthenticatedError(InputError):
    """The caller has not shown who it is."""


class ForbiddenError(InputError):
    """The caller's role does not allow this."""


class NotKeptError(InputError):
    """There is no such version, preview or event."""


class ConflictError(InputError):
    """The id is that of an event with other content."""


class OvertakenError(InputError):
    """Events have come since the preview."""


class NotRetractableError(InputError):
    """What a retraction names is in the journal, but cannot be taken back."""


class LimitError(InputError):
    """Too much, or too fast."""


class UnavailableError(InputError):
    """The request may be sound, but the service cannot take it at present."""


class Status(NamedTuple):
    grpc: str
    http: int


_STATUSES: dict[type[InputError], Status] = {
    UnauthenticatedError: Status("UNAUTHENTICATED", 401),
    ForbiddenError: Status("PERMISSION_DENIED", 403),
    UnknownNameError: Status("NOT_FOUND", 404),
    NotKeptError: Status("NOT_FOUND", 404),
    ConflictError: Status("ALREADY_EXISTS", 409),
    OvertakenError: Status("ABORTED", 409),
    PinError: Status("FAILED_PRECONDITION", 422),
    UnconfirmedError: Status("FAILED_PRECONDITION", 422),
    NotRetractableError: Status("FAILED_PRECONDITION", 422),
    LimitError: Status("RESOURCE_EXHAUSTED", 429),
    TooLargeError: Status("RESOURCE_EXHAUSTED", 429),
    UnavailableError: Status("UNAVAILABLE", 503),
}


def status_of(error: InputError) -> Status:
    return _STATUSES.get(type(error), Status("INVALID_ARGUMENT", 400))
