"""Makes a call at whichever of a plant's services is active, with a deadline and retries."""

import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Self, TypeVar, cast

import grpc

from millwise.client.connection import ABSENT_TRAILER, DEFAULT_ADDRESS, Credentials, ServiceError
from millwise.plant.errors import Fault, InputError
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub

_T = TypeVar("_T")
_LONGEST_SEARCH_S = 60.0
_SKIPPED_S = 1.5
"""Connecting to a frozen service again would keep a call from the standby that is just replacing it."""


class _Link:
    """The channel to one address. A balancer or a name may stand for several services there."""

    def __init__(self, address: str, credentials: Credentials, one_of_several: bool) -> None:
        self.address, self._lock, self._is_closed = address, threading.Lock(), False
        self._connect = partial(credentials.channel, address, one_of_several=one_of_several)
        self._channel = self._connect()
        self.stub = SchedulerServiceStub(self._channel)
        self._one_of_several, self._is_misdirected = one_of_several, False
        self._skipped: tuple[float, Any] = 0.0, None

    def call(self, name: str, request: object, **options: Any) -> Any:
        until, error = self._skipped
        if time.monotonic() < until:
            raise error.with_traceback(None)
        while True:
            stub = self.stub
            try:
                return getattr(stub, name)(request, **options)
            except ValueError:
                if stub is self.stub:  # else another thread has just closed that channel
                    raise

    def note(self, error: Any) -> None:
        """A `grpc.RpcError` without trailers comes from the network, and not from a service."""
        trailers = {key for key, _ in error.trailing_metadata() or ()}
        self._is_misdirected = ABSENT_TRAILER in trailers
        is_silent = not trailers and error.code() == grpc.StatusCode.UNAVAILABLE
        if is_silent and self._one_of_several and error is not self._skipped[1]:
            self._skipped = time.monotonic() + _SKIPPED_S, error

    def reconnect_if_misdirected(self) -> None:
        """If the service at the other end has said that it is not the active one."""
        with self._lock:
            if self._is_misdirected and not self._is_closed:
                old, self._channel, self._is_misdirected = self._channel, self._connect(), False
                self.stub = SchedulerServiceStub(self._channel)
                old.close()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._channel.close()


class Calls:
    """What `Client` is built on. Every call goes first to the address that was last found to answer."""

    def __init__(
        self,
        address: str | Sequence[str] = DEFAULT_ADDRESS,
        credentials: Credentials | None = None,
        *,
        timeout_s: float = 60.0,
        retry_s: float = 30.0,
    ) -> None:
        credentials, addresses = credentials or Credentials(), _addresses(address)
        self.address, self._metadata = ",".join(addresses), credentials.metadata()
        self._timeout_s, self._retry_s = timeout_s, min(retry_s, timeout_s)
        self._links = [_Link(each, credentials, len(addresses) > 1) for each in addresses]
        self._stub = self._links[0].stub  # only names the methods for `_call`
        self._names = {method: name for name, method in vars(self._stub).items()}
        self._current, self._closed = 0, threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends any watching, in whichever thread."""
        self._closed.set()
        for link in self._links:
            link.close()

    def _call(self, method: Callable[..., _T], request: object, search_s: float = 0.0) -> _T:
        deadline = time.monotonic() + self._timeout_s + min(max(0.0, search_s), _LONGEST_SEARCH_S)
        pauses, failures = self._pauses(), list[ServiceError]()
        while True:
            asked = self._current
            try:
                options = {"timeout": deadline - time.monotonic(), "metadata": self._metadata}
                return cast(_T, self._links[asked].call(self._names[method], request, **options))
            except grpc.RpcError as error:
                self._move_on(asked, error, failures, pauses)

    def _watch(self, request: pb.WatchVersionsRequest) -> Iterator[pb.WatchVersionsResponse]:
        pauses, failures = self._pauses(), list[ServiceError]()
        while not self._closed.is_set():
            asked, stream = self._current, None
            try:
                stream = self._links[asked].call("WatchVersions", request, metadata=self._metadata)
                if stream.initial_metadata():
                    pauses, failures = self._pauses(), []
                for update in stream:
                    request.after_version = update.summary.version
                    yield update
            except grpc.RpcError as error:
                if not self._closed.is_set():
                    self._move_on(asked, error, failures, pauses)
            finally:
                if stream:
                    stream.cancel()

    def _pauses(self) -> Iterator[float]:
        """Growing and scattered, for `retry_s` from the first failure."""
        until, longest = time.monotonic() + self._retry_s, 0.05
        while (left := until - time.monotonic()) > 0:
            yield min(left, random.uniform(longest / 2, longest))
            longest = min(1.0 if len(self._links) == 1 else 0.25, 2 * longest)

    def _move_on(
        self, asked: int, error: grpc.RpcError, failures: list[ServiceError], pauses: Iterator[float]
    ) -> None:
        """Raises, or returns when it is time to try again. It pauses only once every address has failed."""
        link = self._links[asked]
        failure = ServiceError.of(error, link.address)
        link.note(error)
        is_away = failure.may_pass and failure.code != grpc.StatusCode.RESOURCE_EXHAUSTED
        if is_away or failure.code == grpc.StatusCode.DEADLINE_EXCEEDED:
            self._current = (asked + 1) % len(self._links) if self._current == asked else self._current
        if not failure.may_pass:
            raise failure from None
        failures.append(failure)
        if is_away and len(failures) < len(self._links):
            return
        for each in self._links:
            each.reconnect_if_misdirected()
        if (pause := next(pauses, None)) is None:
            faults = (fault for failed in failures for fault in failed.faults) if is_away else failure.faults
            raise ServiceError(failure.code, *dict.fromkeys(faults)) from None
        failures.clear()
        self._closed.wait(pause)


def _addresses(given: str | Sequence[str]) -> list[str]:
    """In gRPC's own `ipv4:` and `ipv6:` targets the commas are gRPC's."""
    texts = [given] if isinstance(given, str) else given
    parts = (
        part for text in texts for part in ([text] if text[:5] in ("ipv4:", "ipv6:") else text.split(","))
    )
    if addresses := list(dict.fromkeys(filter(None, map(str.strip, parts)))):
        return addresses
    raise InputError(Fault("give HOST:PORT, or several with commas between them", "address"))
