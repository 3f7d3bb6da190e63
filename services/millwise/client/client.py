"""The calls of the contract, with deadlines and retries."""

import random
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

import grpc
import orjson

from millwise.client.connection import DEFAULT_ADDRESS, Credentials, ServiceError
from millwise.client.events import as_cells, event_message, read_time
from millwise.files import limits
from millwise.v1 import answers_pb2, events_pb2, plan_pb2
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub

_T = TypeVar("_T")
_LONGEST_SEARCH_S = 60.0
EventLike = events_pb2.Event | Mapping[str, Any]
"""A message, or the JSON of an event file. There, a time without an offset is read in the plant's zone."""


class Client:
    """One connection, which threads may share. A call that fails raises `ServiceError`.

    Every call has a deadline of `timeout_s`. For the first `retry_s` of it, the call is made again while the
    service is away or busy. That is safe: an event takes effect once, however often its id arrives.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        credentials: Credentials | None = None,
        *,
        timeout_s: float = 60.0,
        retry_s: float = 30.0,
    ) -> None:
        credentials = credentials or Credentials()
        self.address, self._timeout_s, self._retry_s = address, timeout_s, min(retry_s, timeout_s)
        self._metadata, self._channel = credentials.metadata(), credentials.channel(address)
        self._stub = SchedulerServiceStub(self._channel)
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends any watching, in whichever thread."""
        self._closed.set()
        self._channel.close()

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
            event_id=event_id or str(uuid.uuid4()),
            file_name=Path(path).name,
            content=limits.read_limited(path, limits.TABLE_BYTES),
            wait=wait,
            confirmed=confirmed,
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
        pauses = self._pauses()
        while not self._closed.is_set():
            request = pb.WatchVersionsRequest(after_version=after, with_changes=with_changes)
            stream = self._stub.WatchVersions(request, metadata=self._metadata)
            try:
                if stream.initial_metadata():
                    pauses = self._pauses()
                for update in stream:
                    after = update.summary.version
                    yield update
            except grpc.RpcError as error:
                if not self._closed.is_set():
                    self._pause_or_raise(error, pauses)
            finally:
                stream.cancel()

    def why(self, order: str) -> pb.ExplainOrderResponse:
        return self._call(self._stub.ExplainOrder, pb.ExplainOrderRequest(order=order))

    def load(self, hours: float = 24.0) -> pb.GetLoadResponse:
        return self._call(self._stub.GetLoad, pb.GetLoadRequest(hours=hours))

    def what_if(self, events: Iterable[EventLike], search_s: float = 1.0) -> answers_pb2.Preview:
        request = pb.WhatIfRequest(events=map(self.message, events), search_s=search_s)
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

    def _call(self, method: Callable[..., _T], request: object, search_s: float = 0.0) -> _T:
        allowed_s = self._timeout_s + min(max(0.0, search_s), _LONGEST_SEARCH_S)
        deadline, pauses = time.monotonic() + allowed_s, self._pauses()
        while True:
            try:
                return method(request, timeout=deadline - time.monotonic(), metadata=self._metadata)
            except grpc.RpcError as error:
                self._pause_or_raise(error, pauses)

    def _pauses(self) -> Iterator[float]:
        """Growing and scattered, for `retry_s` from the first failure."""
        until, longest = time.monotonic() + self._retry_s, 0.05
        while (left := until - time.monotonic()) > 0:
            yield min(left, random.uniform(longest / 2, longest))
            longest = min(1.0, 2 * longest)

    def _pause_or_raise(self, error: grpc.RpcError, pauses: Iterator[float]) -> None:
        failure = ServiceError.of(error, self.address)
        if not failure.may_pass or (pause := next(pauses, None)) is None:
            raise failure from None
        self._closed.wait(pause)
