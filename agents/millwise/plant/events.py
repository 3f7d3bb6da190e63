"""What can happen to a plant. A time without an offset is read in the plant's zone."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, StringConstraints, TypeAdapter, ValidationError

from millwise.plant.base import Minutes, Model, Name
from millwise.plant.errors import InputError, faults_of

MOST_COLUMNS = 500
MOST_RESEQUENCED = 20_000
Fields = Annotated[
    dict[Name, Annotated[str, StringConstraints(max_length=4000)]], Field(max_length=MOST_COLUMNS)
]
_Number = Annotated[int, Field(ge=0, le=1000)]
_Flag = Annotated[bool | None, AfterValidator(lambda given: given or None)]
"""False is the same event as none."""


class _Event(Model):
    id: Name
    """Sending an event twice changes nothing."""
    at: datetime | None = None
    """When it happened. Default: now."""


class LineDown(_Event):
    """A breakdown. Without `until`, the plant's estimate rolls forward until `line_up`."""

    kind: Literal["line_down"] = "line_down"
    line: Name
    until: datetime | None = None
    reason: Name | None = None


class LineUp(_Event):
    """Ends a breakdown or, if there is none, the maintenance that is under way."""

    kind: Literal["line_up"] = "line_up"
    line: Name


class Maintenance(_Event):
    """A future stop."""

    kind: Literal["maintenance"] = "maintenance"
    line: Name
    start: datetime
    end: datetime
    instead_of: datetime | None = None
    """Moves maintenance: that which the line has at this time is withdrawn."""
    reason: Name | None = None


class MaintenanceCancelled(_Event):
    """Withdraws the maintenance that the line has at `start`, be it from an event or the plant file."""

    kind: Literal["maintenance_cancelled"] = "maintenance_cancelled"
    line: Name
    start: datetime


class ShiftAdded(_Event):
    """The line works in this time, although the plant file gives it no shift."""

    kind: Literal["shift_added"] = "shift_added"
    line: Name
    start: datetime
    end: datetime


class LineSlowed(_Event):
    """Work takes `factor` times as long. A later one replaces it, and a factor of 1 ends it."""

    kind: Literal["line_slowed"] = "line_slowed"
    line: Name
    factor: Annotated[float, Field(ge=1, le=100)]
    until: datetime


class OrderAdded(_Event):
    """A new order. `fields` is a row of the order book, as text."""

    kind: Literal["order_added"] = "order_added"
    order: Name
    fields: Fields
    promised: datetime | None = None
    """An end that is kept at any cost, as a pin is, until `order_changed` gives it a `due`."""


class OrderChanged(_Event):
    """New values for some columns; an empty text clears one. Running work follows a new quantity."""

    kind: Literal["order_changed"] = "order_changed"
    order: Name
    fields: Fields


class OrderCancelled(_Event):
    """What has not begun leaves the plan."""

    kind: Literal["order_cancelled"] = "order_cancelled"
    order: Name


class MaterialDelayed(_Event):
    """None of the order's operations starts between `at` and `until`. A later delay replaces it."""

    kind: Literal["material_delayed"] = "material_delayed"
    order: Name
    until: datetime


class QualityHold(_Event):
    """The order is out of the plan until it is released."""

    kind: Literal["quality_hold"] = "quality_hold"
    order: Name


class QualityRelease(_Event):
    """Ends a hold."""

    kind: Literal["quality_release"] = "quality_release"
    order: Name


class Rework(_Event):
    """The order runs again from this stage."""

    kind: Literal["rework"] = "rework"
    order: Name
    stage: Name


class OperationReport(_Event):
    """What really happened. It wins over the plan."""

    order: Name
    stage: Name
    line: Name
    campaign: Name | None = None
    """The plant's name for the cast, block, roll set or furnace load. Default: read from the times."""
    number: _Number | None = None
    """Which of the order's operations at the stage it is, from 0. Default: read from the other reports."""


class OperationStarted(OperationReport):
    kind: Literal["operation_started"] = "operation_started"


class OperationProgressed(OperationReport):
    kind: Literal["operation_progressed"] = "operation_progressed"
    remaining_min: Minutes
    """The running time that the operation still needs, from `at`. Stops come on top."""


class OperationFinished(OperationReport):
    kind: Literal["operation_finished"] = "operation_finished"


class Pin(_Event):
    """Holds an order's next operation at a stage to a line, a start or both; by default, where it is.

    A pin of running work to a sister line moves the rest of that work there.
    """

    kind: Literal["pin"] = "pin"
    order: Name
    stage: Name
    line: Name | None = None
    start: datetime | None = None


class Resequence(_Event):
    """Puts orders in this sequence on a line, and pins each to the order before it.

    With neither `after` nor `next` it is a running order: only the orders that are out of turn are moved.
    """

    kind: Literal["resequence"] = "resequence"
    line: Name
    orders: Annotated[list[Name], Field(min_length=1, max_length=MOST_RESEQUENCED)]
    after: Name | None = None
    """They run directly after this order."""
    next: _Flag = None
    """They run before all else that has not begun."""
    numbers: list[_Number] | None = None
    """For each order, which of its operations at the stage is meant. Default: the next on such a line."""
    after_number: _Number | None = None
    """The same for `after`."""


class Unpin(_Event):
    """Ends an order's pins at a stage, be they to a line, a start or the order before it."""

    kind: Literal["unpin"] = "unpin"
    order: Name
    stage: Name


class BookReplaced(_Event):
    """A whole new order book, by order id: adds, changes and cancels orders to match it."""

    kind: Literal["book_replaced"] = "book_replaced"
    orders: dict[Name, Fields]
    confirmed: _Flag = None
    """It may cancel more orders than the plant's `max_cancelled_orders`."""


class Retract(_Event):
    """Takes an earlier event back, which may itself be a retraction. Both stay in the audit list."""

    kind: Literal["retract"] = "retract"
    event: Name
    """The id of the event."""


class BookCounts(NamedTuple):
    """The orders that a new book touched. One that returns counts as added, a finished one not at all."""

    added: int
    changed: int
    cancelled: int


class Effect(NamedTuple):
    """What an accepted event did to the facts, for its receipt."""

    no_effect: str = ""
    """Why it changed nothing, if so. It is kept all the same, and an event that comes later may need it."""
    book: BookCounts | None = None


Event = (
    LineDown
    | LineUp
    | Maintenance
    | MaintenanceCancelled
    | ShiftAdded
    | LineSlowed
    | OrderAdded
    | OrderChanged
    | OrderCancelled
    | MaterialDelayed
    | QualityHold
    | QualityRelease
    | Rework
    | OperationStarted
    | OperationProgressed
    | OperationFinished
    | Pin
    | Resequence
    | Unpin
    | BookReplaced
    | Retract
)
_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])


def read_event(document: Mapping[str, Any]) -> Event:
    """Validates an event's JSON. The `InputError` names every field at fault."""
    try:
        return _EVENT.validate_python(document)
    except ValidationError as error:
        faults = (f._replace(field=(f.field or "").partition(".")[2] or "kind") for f in faults_of(error))
        raise InputError(*faults) from None
