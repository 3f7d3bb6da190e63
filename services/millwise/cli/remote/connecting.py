"""The options and the exit statuses that all commands share which call a running service."""

import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import grpc

from millwise.cli.common.options import FILE, SECONDS
from millwise.cli.common.secrets import secret
from millwise.client import DEFAULT_ADDRESS, Client, Credentials, ServiceError

SET_ASIDE, REFUSED, NO_ANSWER = 1, 2, 3
_UNANSWERED = (grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN)


def _option(name: str, variable: str, meaning: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(name, envvar=f"MILLWISE_{variable}", show_envvar=True, help=meaning, **more)


_OPTIONS = (
    _option(
        "--address",
        "ADDRESS",
        "The service's gRPC port. With standbys, all of them, with commas between.",
        default=DEFAULT_ADDRESS,
        metavar="HOST:PORT",
    ),
    _option("--token-file", "TOKEN_FILE", "Holds your token; or set MILLWISE_TOKEN.", type=FILE),
    _option("--tls", "TLS", "Use TLS, and trust the system's authorities.", is_flag=True),
    _option("--ca", "CA", "Use TLS, and trust this authority.", type=FILE),
    _option("--cert", "CERT", "Your certificate, for mutual TLS.", type=FILE),
    _option("--key", "KEY", "Its key.", type=FILE),
    _option("--timeout", "TIMEOUT", "The longest wait for an answer.", type=SECONDS, default=300.0),
    _option("--retry", "RETRY", "How long to try while the service is away.", type=SECONDS, default=3.0),
)


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options of a connection, and hands the command a `Client` as its first argument."""

    @functools.wraps(command)
    def connected(
        address: str,
        token_file: Path | None,
        tls: bool,
        ca: Path | None,
        cert: Path | None,
        key: Path | None,
        timeout: float,
        retry: float,
        **own: Any,
    ) -> None:
        credentials = Credentials(secret(token_file, os.environ.get("MILLWISE_TOKEN")), tls, ca, cert, key)
        try:
            with Client(address, credentials, timeout_s=timeout, retry_s=retry) as client:
                command(client, **own)
        except ServiceError as error:
            for fault in error.faults:
                click.echo(f"Error: {fault}", err=True)
            sys.exit(NO_ANSWER if error.may_pass or error.code in _UNANSWERED else REFUSED)

    for option in reversed(_OPTIONS):
        connected = option(connected)
    return connected
