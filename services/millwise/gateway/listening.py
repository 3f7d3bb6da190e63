"""Where the service listens, with what protection."""

import ipaddress
import ssl
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from millwise.gateway.access import Authoriser
from millwise.plant.errors import Fault, InputError


@dataclass(frozen=True)
class Tls:
    """PEM files."""

    certificate: Path
    key: Path
    client_ca: Path | None = None
    """Clients must show a certificate that this authority has signed."""

    def for_http(self) -> ssl.SSLContext:
        """Raises `InputError` if the files are unusable."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.certificate, self.key, password="")
        except OSError:
            message = f"is not a readable PEM certificate whose unencrypted key is {self.key}"
            raise InputError(Fault(message, file=str(self.certificate))) from None
        if self.client_ca:
            try:
                context.load_verify_locations(self.client_ca)
            except OSError:
                raise InputError(
                    Fault("is not a readable PEM certificate", file=str(self.client_ca))
                ) from None
            # Probes have no certificate. The authoriser demands one for every route but theirs.
            context.verify_mode = ssl.CERT_OPTIONAL
        return context

    def for_grpc(self) -> grpc.ServerCredentials:
        return grpc.ssl_server_credentials(
            [(self.key.read_bytes(), self.certificate.read_bytes())],
            self.client_ca.read_bytes() if self.client_ca else None,
            require_client_auth=self.client_ca is not None,
        )


@dataclass(frozen=True)
class Listening:
    """Making one raises `InputError` if it would let anyone in from beyond loopback."""

    host: str = "127.0.0.1"
    port: int = 50051
    http_port: int = 8080
    authoriser: Authoriser = field(default_factory=Authoriser)
    tls: Tls | None = None

    def __post_init__(self) -> None:
        if not (self.on_loopback or self.authoriser.authenticates):
            message = f"{self.host!r} is beyond loopback, which needs authentication"
            raise InputError(Fault(f"{message}: give --tokens-file, or --tls-client-ca", "--host"))

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def address(self, port: int) -> str:
        return f"[{self.host}]:{port}" if ":" in self.host else f"{self.host}:{port}"
