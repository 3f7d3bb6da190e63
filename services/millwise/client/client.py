"""The calls of the contract."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from millwise.client.calls import Calls
from millwise.client.events import as_cells, event_message, read_time
from millwise.files import limits
from millwise.v1 import answers_pb2, events_pb2, plan_pb2
from millwise.v1 import scheduler_pb2 as pb

EventLike = events_pb2.Event | Mapping[str, Any]
"""A message, or the JSON of an event file. There, a time without an offset is read in the plant's zone."""


class Client(Calls):
    """One connection, which threads may share. A call that fails raises `ServiceError`.

    Every call has a deadline of `timeout_s`. For the first `retry_s` of it, the call is made again while the
    service is away or busy. That is safe: an event takes effect once, however often its id arrives.
    Given the addresses of a service and its standbys, as a sequence or with commas, it finds the active one.
    """

    address: str

    @cached_property
    def zone(self) -> ZoneInfo:
        """The plant's time zone."""
        return ZoneInfo(self.status().timezone)

    def status(self) -> pb.GetStatusResponse:
        return self._call(self._stub.GetStatus, pb.GetStatusRequest())

    def message(self, event: EventLike) -> events_pb2.Event:
        """Raises `InputError` for JSON that is no event."""
        return event if isinstance(event, events_pb2.Event) else event_message(event, lambda: self.zone)

    def push(self, event: EventLike, *, wait: bool = False) -> events_pb2.Receipt:
        """Returns once the event is stored or, with `wait`, once a plan that reflects it is published."""
        request = pb.PushEventRequest(event=self.message(event), wait=wait)
        return self._call(self._stub.PushEvent, request).receipt

    def retract(self, event: str, *, event_id: str | None = None, wait: bool = False) -> events_pb2.Receipt:
        """Takes back the event whose id is `event`. `event_id` is the retraction's own."""
        return self.push({"id": event_id or str(uuid.uuid4()), "kind": "retract", "event": event}, wait=wait)

    def replace_book(
        self,
        path: str | Path,
        *,
        event_id: str | None = None,
        at: datetime | str | None = None,
        wait: bool = False,
        confirmed: bool = False,
    ) -> pb.ReplaceOrderBookResponse:
        """Loads or replaces the order book from a CSV or XLSX file.

        Only a `confirmed` one may cancel more orders than the plant's `max_cancelled_orders`.
        """
        request = pb.ReplaceOrderBookRequest(
            event_id=event_id or str(uuid.uuid4()), wait=wait, confirmed=confirmed, **_upload(path)
        )
        if at:
            request.at.FromDatetime(read_time(at, lambda: self.zone))
        return self._call(self._stub.ReplaceOrderBook, request)

    def plan(self, version: int = 0) -> plan_pb2.Plan:
        """By default the one in force."""
        return self._call(self._stub.GetPlan, pb.GetPlanRequest(version=version)).plan

    def document(self, version: int = 0, *, preview_id: str = "") -> dict[str, Any]:
        """A plan as the JSON of a plan file."""
        request = pb.ExportPlanRequest(version=version, preview_id=preview_id)
        document: dict[str, Any] = orjson.loads(self._call(self._stub.ExportPlan, request).json)
        return document

    def next_work(self, line: str, count: int = 10) -> pb.GetNextWorkResponse:
        return self._call(self._stub.GetNextWork, pb.GetNextWorkRequest(line=line, count=count))

    def versions(self, count: int = 50, *, before: int = 0) -> list[plan_pb2.VersionSummary]:
        """The newest first."""
        request = pb.ListVersionsRequest(before_version=before, count=count)
        return list(self._call(self._stub.ListVersions, request).versions)

    def watch(self, after: int = 0, *, with_changes: bool = False) -> Iterator[pb.WatchVersionsResponse]:
        """Every version after this one, or from the one in force. After a break it resumes where it was.

        It gives up only when the service has been away for `retry_s`.
        """
        return self._watch(pb.WatchVersionsRequest(after_version=after, with_changes=with_changes))

    def why(self, order: str) -> pb.ExplainOrderResponse:
        return self._call(self._stub.ExplainOrder, pb.ExplainOrderRequest(order=order))

    def load(self, hours: float = 24.0) -> pb.GetLoadResponse:
        return self._call(self._stub.GetLoad, pb.GetLoadRequest(hours=hours))

    def what_if(
        self, events: Iterable[EventLike], search_s: float = 1.0, *, figures_only: bool = False
    ) -> answers_pb2.Preview:
        messages = map(self.message, events)
        request = pb.WhatIfRequest(events=messages, search_s=search_s, figures_only=figures_only)
        return self._call(self._stub.WhatIf, request, search_s).preview

    def promise(
        self, order: str, fields: Mapping[str, Any], search_s: float = 1.0
    ) -> pb.PromiseOrderResponse:
        request = pb.PromiseOrderRequest(order=order, fields=as_cells(fields), search_s=search_s)
        return self._call(self._stub.PromiseOrder, request, search_s)

    def trade_off(self, count: int = 5, search_s: float = 5.0) -> list[answers_pb2.Preview]:
        request = pb.TradeOffRequest(count=count, search_s=search_s)
        return list(self._call(self._stub.TradeOff, request, search_s).previews)

    def adopt(self, preview_id: str) -> events_pb2.Receipt:
        return self._call(self._stub.Adopt, pb.AdoptRequest(preview_id=preview_id)).receipt

    def places(
        self, line: str, orders: Iterable[str], *, since: datetime | str | None = None
    ) -> list[answers_pb2.Place]:
        """Where on the line and its sisters the rules allow these orders, for a `resequence` event."""
        request = pb.FindPlacesRequest(line=line, orders=orders)
        if since:
            request.since.FromDatetime(read_time(since, lambda: self.zone))
        return list(self._call(self._stub.FindPlaces, request).places)

    def preview_running_order(self, path: str | Path) -> answers_pb2.Preview:
        """The plan under the running order in a CSV or XLSX file."""
        request = pb.PreviewRunningOrderRequest(**_upload(path))
        return self._call(self._stub.PreviewRunningOrder, request).preview

    def review_book(self, path: str | Path) -> pb.ReviewOrderBookResponse:
        """What `replace_book` would do."""
        return self._call(self._stub.ReviewOrderBook, pb.ReviewOrderBookRequest(**_upload(path)))

    def undo(self, event: str = "", *, version: int = 0, event_id: str | None = None) -> pb.UndoResponse:
        """By default the caller's last action. `event_id` is the undoing's own."""
        request = pb.UndoRequest(id=event_id or str(uuid.uuid4()), event=event, version=version)
        return self._call(self._stub.Undo, request)

    def preview_version(self, version: int) -> answers_pb2.Preview:
        """The plan with that version's decisions, under today's facts."""
        return self._call(self._stub.PreviewVersion, pb.PreviewVersionRequest(version=version)).preview

    def compare(self, first: int, second: int = 0) -> pb.CompareVersionsResponse:
        """By default with the version in force."""
        return self._call(self._stub.CompareVersions, pb.CompareVersionsRequest(first=first, second=second))


def _upload(path: str | Path) -> dict[str, Any]:
    return {"file_name": Path(path).name, "content": limits.read_limited(path, limits.TABLE_BYTES)}
