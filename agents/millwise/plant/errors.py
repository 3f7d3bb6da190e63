"""Bad input, described so that a planner can find and mend it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # the light commands raise these errors too, and must not wait for pydantic
    from pydantic import ValidationError


class Fault(NamedTuple):
    """One thing wrong with the input, and where it stands."""

    message: str
    field: str | None = None
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.field and f"field {self.field}"]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(ValueError):
    """The input cannot be used. Holds every fault found, not only the first."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class UnconfirmedError(InputError):
    """A new order book would cancel more orders than the plant allows, and was not sent as confirmed."""


def faults_of(error: "ValidationError", prefix: Iterable[str | int] = ()) -> list[Fault]:
    """Restates pydantic's findings, with each field as a dotted path."""
    faults = []
    for found in error.errors(include_url=False):
        message = found["msg"].removeprefix("Value error, ")
        if found["type"] == "missing":
            message = "a value is needed"
        elif isinstance(found["input"], str | int | float):
            message += f" (found {str(found['input'])[:60]!r})"
        faults.append(Fault(message, ".".join(map(str, (*prefix, *found["loc"]))) or None))
    return faults
