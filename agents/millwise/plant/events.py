"""What can happen to a plant. A time without an offset is read in the plant's zone."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, TypeAdapter, ValidationError

from millwise.plant.base import Model, Name
from millwise.plant.errors import InputError, faults_of

Fields = Annotated[dict[Name, Annotated[str, StringConstraints(max_length=4000)]], Field(max_length=500)]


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


class LineUp(_Event):
    """Ends a breakdown."""

    kind: Literal["line_up"] = "line_up"
    line: Name


class Maintenance(_Event):
    """A future stop."""

    kind: Literal["maintenance"] = "maintenance"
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


class OrderChanged(_Event):
    """New values for some columns; an empty text clears one. What has begun stays as it was."""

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


class OperationStarted(_Event):
    """What really happened. It wins over the plan."""

    kind: Literal["operation_started"] = "operation_started"
    order: Name
    stage: Name
    line: Name


class OperationFinished(_Event):
    """What really happened. It wins over the plan."""

    kind: Literal["operation_finished"] = "operation_finished"
    order: Name
    stage: Name
    line: Name


class Pin(_Event):
    """Holds an order's next operation at a stage to a line, a start or both; by default, where it is."""

    kind: Literal["pin"] = "pin"
    order: Name
    stage: Name
    line: Name | None = None
    start: datetime | None = None


class Unpin(_Event):
    """Ends a pin."""

    kind: Literal["unpin"] = "unpin"
    order: Name
    stage: Name


class BookReplaced(_Event):
    """A whole new order book, by order id: adds, changes and cancels orders to match it."""

    kind: Literal["book_replaced"] = "book_replaced"
    orders: dict[Name, Fields]


Event = (
    LineDown
    | LineUp
    | Maintenance
    | LineSlowed
    | OrderAdded
    | OrderChanged
    | OrderCancelled
    | MaterialDelayed
    | QualityHold
    | QualityRelease
    | Rework
    | OperationStarted
    | OperationFinished
    | Pin
    | Unpin
    | BookReplaced
)
_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])


def read_event(document: Mapping[str, Any]) -> Event:
    """Validates an event's JSON. The `InputError` names every field at fault."""
    try:
        return _EVENT.validate_python(document)
    except ValidationError as error:
        faults = (f._replace(field=(f.field or "").partition(".")[2] or "kind") for f in faults_of(error))
        raise InputError(*faults) from None
