"""This machine's certificate on a cluster. Ray and the agents share it, and Ray's variables name it."""

import os
import ssl
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import grpc

from millwise.plant.errors import Fault, InputError

_VARIABLES = ("RAY_TLS_SERVER_CERT", "RAY_TLS_SERVER_KEY", "RAY_TLS_CA_CERT")


class NodeTls(NamedTuple):
    """PEM files. Each end of a connection shows its certificate, and demands one from the same authority."""

    certificate: Path
    key: Path
    authority: Path

    def for_server(self) -> grpc.ServerCredentials:
        certificate, key, authority = (path.read_bytes() for path in self)
        return grpc.ssl_server_credentials([(key, certificate)], authority, require_client_auth=True)

    def for_channel(self) -> grpc.ChannelCredentials:
        certificate, key, authority = (path.read_bytes() for path in self)
        return grpc.ssl_channel_credentials(authority, key, certificate)

    def context(self, *, server: bool = False) -> ssl.SSLContext:
        """Raises `InputError` if the files are unusable."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
        context.set_alpn_protocols(["h2"])
        try:
            context.load_cert_chain(self.certificate, self.key, password="")
        except OSError:
            message = f"is not a readable PEM certificate whose unencrypted key is {self.key}"
            raise InputError(Fault(message, _VARIABLES[0], str(self.certificate))) from None
        try:
            context.load_verify_locations(self.authority)
        except OSError:
            message = "is not a readable PEM certificate"
            raise InputError(Fault(message, _VARIABLES[2], str(self.authority))) from None
        return context

    def objection(self, address: str) -> str | None:
        """Why other nodes would refuse this certificate at this address, from a handshake in memory."""
        there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
        client = self.context().wrap_bio(back, there, server_hostname=address)
        server = self.context(server=True).wrap_bio(there, back, server_side=True)
        try:
            for end in (client, server, client):
                with suppress(ssl.SSLWantReadError):
                    end.do_handshake()
        except ssl.SSLCertVerificationError as error:
            return error.verify_message
        return None


def node_tls() -> NodeTls | None:
    """`None` unless `RAY_USE_TLS` is on. Raises `InputError` if a variable is missing."""
    if os.environ.get("RAY_USE_TLS", "").lower() not in ("1", "true"):
        return None
    if missing := [name for name in _VARIABLES if not os.environ.get(name)]:
        raise InputError(*(Fault("must name a PEM file, since RAY_USE_TLS is on", name) for name in missing))
    return NodeTls(*(Path(os.environ[name]) for name in _VARIABLES))
