"""How the processes of one service reach each other."""

import grpc

from millwise.runtime.node_tls import node_tls

SECRET_HEADER = "x-millwise-peer"
_LARGEST_MESSAGE = 512 * 2**20
OPTIONS = (
    ("grpc.max_send_message_length", _LARGEST_MESSAGE),
    ("grpc.max_receive_message_length", _LARGEST_MESSAGE),
    ("grpc.so_reuseport", 0),  # or two servers share a port silently
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
)


def open_channel(address: str) -> grpc.aio.Channel:
    """Encrypted wherever Ray's own traffic is. A Unix socket does not leave the machine."""
    if not address.startswith("unix:") and (tls := node_tls()):
        return grpc.aio.secure_channel(address, tls.for_channel(), options=OPTIONS)
    return grpc.aio.insecure_channel(address, options=OPTIONS)


def add_port(server: grpc.aio.Server, address: str) -> int:
    """The other end of `open_channel`."""
    tls = node_tls()
    return server.add_secure_port(address, tls.for_server()) if tls else server.add_insecure_port(address)
