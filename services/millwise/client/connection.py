"""The channel to a service, and how its failures are told."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from millwise.plant.errors import Fault, InputError
from millwise.v1 import events_pb2

DEFAULT_ADDRESS = "127.0.0.1:50051"
REFUSAL_TRAILER = "millwise-refusal-bin"
ABSENT_TRAILER = "millwise-not-active"
_OPTIONS = {
    "grpc.max_receive_message_length": -1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.keepalive_time_ms": 20_000,  # so that a call notices a service that has vanished
    "grpc.http2.ping_timeout_ms": 10_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.use_local_subchannel_pool": 1,
    # A name may stand for a service and its standby, and a new channel must not always pick the same.
    "grpc.service_config": '{"loadBalancingConfig": [{"pick_first": {"shuffleAddressList": true}}]}',
}
_IMPATIENT = {
    "grpc.keepalive_time_ms": 1_000,
    "grpc.keepalive_timeout_ms": 2_000,
    "grpc.http2.ping_timeout_ms": 2_000,
    "grpc.min_reconnect_backoff_ms": 2_000,  # gRPC's name for the time that connecting may take
}
"""A frozen service is given up in about the time that its standby takes to replace it."""


class ServiceError(Exception):
    """The service refused a call, or did not answer in time."""

    def __init__(self, code: grpc.StatusCode, *faults: Fault) -> None:
        super().__init__(code, *faults)
        self.code, self.faults = code, faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    @property
    def may_pass(self) -> bool:
        """Whether the same call could succeed later: the service is away or busy."""
        if self.code == grpc.StatusCode.RESOURCE_EXHAUSTED:
            return not any(fault.field or fault.file for fault in self.faults)
        # A service that stops cancels its open calls.
        return self.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)

    @classmethod
    def of(cls, error: Any, address: str) -> "ServiceError":
        """From a `grpc.RpcError`."""
        for key, value in error.trailing_metadata() or ():
            if key == REFUSAL_TRAILER:
                found = events_pb2.Refusal.FromString(value).faults
                faults = (Fault(f.message, f.field or None, f.file or None, f.row or None) for f in found)
                return cls(error.code(), *faults)
        if error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
            return cls(error.code(), Fault(error.details(), "request"))
        problem = {
            grpc.StatusCode.UNAVAILABLE: f"no service answers at {address}",
            grpc.StatusCode.DEADLINE_EXCEEDED: f"{address} did not answer in time",
        }.get(error.code(), error.code().name)
        return cls(error.code(), Fault(f"{problem} ({error.details()})"))


@dataclass(frozen=True)
class Credentials:
    """Any of the PEM files turns TLS on."""

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    """Use TLS, and trust the system's authorities unless `ca` is given."""
    ca: str | Path | None = None
    certificate: str | Path | None = None
    key: str | Path | None = None

    def metadata(self) -> tuple[tuple[str, str], ...]:
        if not self.token:
            return ()
        if not (self.token.isascii() and self.token.isprintable()):
            raise InputError(Fault("the token must be one line of plain characters"))
        return (("authorization", f"Bearer {self.token}"),)

    def channel(self, address: str, *, one_of_several: bool = False) -> grpc.Channel:
        proxy = {"grpc.enable_http_proxy": int(not _on_loopback(address))}
        options = list((_OPTIONS | proxy | (_IMPATIENT if one_of_several else {})).items())
        if bool(self.certificate) != bool(self.key):
            raise InputError(Fault("a client certificate and its key go together"))
        if not (self.tls or self.ca or self.certificate):
            return grpc.insecure_channel(address, options)
        ca, key, chain = (
            Path(path).read_bytes() if path else None for path in (self.ca, self.key, self.certificate)
        )
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(ca, key, chain), options)


def _on_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
