"""Makes a call at whichever of a plant's services is active, with a deadline and retries."""

import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

import grpc

from millwise.client.connection import DEFAULT_ADDRESS, Credentials, ServiceError
from millwise.plant.errors import Fault, InputError
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub

_T = TypeVar("_T")
_LONGEST_SEARCH_S = 60.0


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
        credentials, self._addresses = credentials or Credentials(), _addresses(address)
        self.address = ",".join(self._addresses)
        self._timeout_s, self._retry_s = timeout_s, min(retry_s, timeout_s)
        self._metadata, several = credentials.metadata(), len(self._addresses) > 1
        self._channels = [credentials.channel(each, one_of_several=several) for each in self._addresses]
        self._stubs = [SchedulerServiceStub(channel) for channel in self._channels]
        self._stub = self._stubs[0]  # names the methods for `_call`
        self._names = {method: name for name, method in vars(self._stub).items()}
        self._current, self._closed = 0, threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends any watching, in whichever thread."""
        self._closed.set()
        for channel in self._channels:
            channel.close()

    def _call(self, method: Callable[..., _T], request: object, search_s: float = 0.0) -> _T:
        deadline = time.monotonic() + self._timeout_s + min(max(0.0, search_s), _LONGEST_SEARCH_S)
        pauses, failures = self._pauses(), list[ServiceError]()
        while True:
            asked = self._current
            method_there: Callable[..., _T] = getattr(self._stubs[asked], self._names[method])
            try:
                return method_there(request, timeout=deadline - time.monotonic(), metadata=self._metadata)
            except grpc.RpcError as error:
                self._move_on(asked, error, failures, pauses)

    def _watch(self, request: pb.WatchVersionsRequest) -> Iterator[pb.WatchVersionsResponse]:
        pauses, failures = self._pauses(), list[ServiceError]()
        while not self._closed.is_set():
            asked = self._current
            stream = self._stubs[asked].WatchVersions(request, metadata=self._metadata)
            try:
                if stream.initial_metadata():
                    pauses, failures = self._pauses(), []
                for update in stream:
                    request.after_version = update.summary.version
                    yield update
            except grpc.RpcError as error:
                if not self._closed.is_set():
                    self._move_on(asked, error, failures, pauses)
            finally:
                stream.cancel()

    def _pauses(self) -> Iterator[float]:
        """Growing and scattered, for `retry_s` from the first failure."""
        until, longest = time.monotonic() + self._retry_s, 0.05
        while (left := until - time.monotonic()) > 0:
            yield min(left, random.uniform(longest / 2, longest))
            longest = min(1.0 if len(self._stubs) == 1 else 0.25, 2 * longest)

    def _move_on(
        self, asked: int, error: grpc.RpcError, failures: list[ServiceError], pauses: Iterator[float]
    ) -> None:
        """Raises, or returns when it is time to try again. It pauses only once every address has failed."""
        failure = ServiceError.of(error, self._addresses[asked])
        is_away = failure.may_pass and failure.code != grpc.StatusCode.RESOURCE_EXHAUSTED
        if is_away or failure.code == grpc.StatusCode.DEADLINE_EXCEEDED:
            self._current = (asked + 1) % len(self._stubs) if self._current == asked else self._current
        if not failure.may_pass:
            raise failure from None
        failures.append(failure)
        if is_away and len(failures) < len(self._stubs):
            return
        if (pause := next(pauses, None)) is None:
            faults = (fault for each in failures for fault in each.faults) if is_away else failure.faults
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
