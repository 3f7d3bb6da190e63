"""`millwise serve`."""

import asyncio
import os
import signal
import sys
from functools import partial
from pathlib import Path

import click
from sqlalchemy import URL

from millwise.cli.common.options import DONE_HELP, FILE, FOLDER, SECONDS, NumberRange
from millwise.cli.common.secrets import secret
from millwise.cli.service.state import setting, with_database
from millwise.console.site import add_console
from millwise.files.done import load_done
from millwise.files.order_book import load_orders
from millwise.files.plant.plant_file import load_plant
from millwise.gateway.access import Authoriser, read_tokens
from millwise.gateway.clock import manual_clock, real_clock
from millwise.gateway.limits import Limits
from millwise.gateway.listening import Listening, Tls
from millwise.gateway.plant_service import PlantService, Settings
from millwise.gateway.serving import Extension, until_signalled
from millwise.gateway.serving import serve as run_service
from millwise.gateway.upkeep import Horizon
from millwise.journal.lease import LEASE_S
from millwise.journal.store import Store
from millwise.metrics.route import add_metrics
from millwise.runtime import logs

EXTENSIONS: tuple[Extension, ...] = (add_metrics, add_console)
"""What the HTTP port offers beyond its probes."""

_PORT = click.IntRange(0, 65535)
_DAYS = click.IntRange(0, 36_500)
_LEASE = NumberRange(1, 600)


@click.command()
@click.argument("plant_file", metavar="PLANT", type=FILE, envvar="MILLWISE_PLANT")
@setting("--orders", "The first order book. Ignored once the state has a plan.", type=FILE)
@setting("--done", f"{DONE_HELP} Ignored once the state has a plan.", type=FILE)
@setting("--host", "The address to listen on.", default=Listening.host)
@setting("--port", "The gRPC port.", type=_PORT, default=Listening.port)
@setting("--http-port", "The HTTP port.", type=_PORT, default=Listening.http_port)
@setting(
    "--clock",
    "'manual': now is the latest event's time.",
    type=click.Choice(["real", "manual"]),
    default="real",
)
@setting("--time-limit", "Seconds of search for the first plan.", type=SECONDS, default=Settings.time_limit_s)
@setting("--keep-days", "How long old versions are kept.", type=_DAYS, default=7)
@setting("--keep-events-days", "How long events are kept. Default: for ever.", type=_DAYS)
@setting("--keep-ids-days", "How much longer their ids are known.", type=_DAYS, default=Horizon.ids_days)
@setting("--archive", "A folder that takes the events which are no longer kept.", type=FOLDER)
@setting("--standby", "If another service has the state, wait to take over from it.", is_flag=True)
@setting("--lease", "Seconds of silence after which this service is replaced.", type=_LEASE, default=LEASE_S)
@setting(
    "--event-rate",
    "The most events a second from one sender.",
    type=click.IntRange(1),
    default=Limits.events_per_s,
)
@setting("--ray-address", "Join this Ray cluster instead of starting Ray.", metavar="HOST:PORT")
@setting("--tokens-file", "Lines of NAME ROLE TOKEN; or set MILLWISE_TOKENS.", type=FILE)
@setting("--tls-cert", "The certificate of both ports.", type=FILE)
@setting("--tls-key", "Its key.", type=FILE)
@setting("--tls-client-ca", "Demand client certificates that this authority signed.", type=FILE)
@setting("--log-format", "Of standard error.", type=click.Choice(["text", "json"]), default="text")
@with_database
def serve(
    url: URL,
    plant_file: Path,
    orders: Path | None,
    done: Path | None,
    host: str,
    port: int,
    http_port: int,
    clock: str,
    time_limit: float,
    keep_days: int,
    keep_events_days: int | None,
    keep_ids_days: int,
    archive: Path | None,
    standby: bool,
    lease: float,
    event_rate: int,
    ray_address: str | None,
    tokens_file: Path | None,
    tls_cert: Path | None,
    tls_key: Path | None,
    tls_client_ca: Path | None,
    log_format: logs.LogFormat,
) -> None:
    """Keep the plant that PLANT (YAML) describes planned, and take events over gRPC.

    Restarted on the same state, it carries on from there. SIGTERM or Ctrl-C stops it.
    """
    horizon = _horizon(keep_events_days, keep_ids_days, archive)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    logs.configure(log_format)
    tls = _tls(tls_cert, tls_key, tls_client_ca)
    listening = Listening(host, port, http_port, _authoriser(tokens_file, tls), tls)
    os.environ.pop("MILLWISE_DATABASE", None)  # the agents inherit the environment, and need no secret
    settings = Settings(
        clock=real_clock if clock == "real" else manual_clock,
        time_limit_s=time_limit,
        keep_versions_h=24 * keep_days,
        horizon=horizon,
        standby=standby,
        limits=Limits(events_per_s=event_rate),
    )
    plant = load_plant(plant_file)
    service = PlantService(
        plant,
        Store(url, lease),
        settings,
        lambda loaded: load_orders(loaded, orders) if orders else (),
        partial(load_done, path=done) if done else None,
    )
    asyncio.run(until_signalled(run_service(service, listening, ray_address, EXTENSIONS)))


def _horizon(events_days: int | None, ids_days: int, archive: Path | None) -> Horizon | None:
    if events_days is None:
        if archive or ids_days != Horizon.ids_days:
            raise click.UsageError("--archive and --keep-ids-days need --keep-events-days.")
        return None
    horizon = Horizon(events_days, ids_days, archive)
    horizon.prepare()
    return horizon


def _tls(certificate: Path | None, key: Path | None, client_ca: Path | None) -> Tls | None:
    if certificate and key:
        return Tls(certificate, key, client_ca)
    if certificate or key or client_ca:
        raise click.UsageError("TLS needs both --tls-cert and --tls-key.")
    return None


def _authoriser(tokens_file: Path | None, tls: Tls | None) -> Authoriser:
    text = secret(tokens_file, os.environ.pop("MILLWISE_TOKENS", None))
    tokens = None if text is None else read_tokens(text, str(tokens_file or "MILLWISE_TOKENS"))
    return Authoriser(tokens, certificates=bool(tls and tls.client_ca))
