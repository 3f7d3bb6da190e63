"""A planner's own changes: `fix-next`, `places`, `running-order`, `undo`, `go-back` and `compare`."""

import uuid
from collections.abc import Callable
from pathlib import Path

import click
import grpc

from millwise.cli.common.options import FILE
from millwise.cli.common.summary import counted
from millwise.cli.remote.answers import print_changes, print_figures, print_preview, print_table
from millwise.cli.remote.connecting import with_client
from millwise.cli.remote.event import ID, WAIT, print_receipts
from millwise.cli.remote.show import JSON, VERSION, print_json
from millwise.cli.remote.times import moment_of
from millwise.client import Client, ServiceError
from millwise.v1 import answers_pb2, plan_pb2

_ADOPT = click.option("--adopt", is_flag=True, help="Put it into force at once.")
_MOST_LISTED = 1000
_ATTEMPTS = 5


@click.command()
@click.argument("line")
@click.argument("count", type=click.IntRange(1, _MOST_LISTED // 2))
@ID
@WAIT
@with_client
def fix_next(client: Client, line: str, count: int, event_id: str | None, wait: bool) -> None:
    """Pin the next COUNT operations of LINE to their present sequence. Their times stay free."""
    work = client.next_work(line, _MOST_LISTED)
    now = work.now.ToNanoseconds()
    coming = [
        op
        for op in work.operations
        if op.start.ToNanoseconds() >= now and op.reported == plan_pb2.REPORTED_UNSPECIFIED
    ][:count]
    if not coming:
        raise click.UsageError(f"{line} has no work to come.")
    named = {"orders": [op.order for op in coming], "numbers": [op.number for op in coming]}
    event = {"id": event_id or str(uuid.uuid4()), "kind": "resequence", "line": line, "next": True, **named}
    print_receipts([client.push(event, wait=wait)], wait)


@click.command()
@click.argument("line")
@click.argument("orders", metavar="ORDER...", nargs=-1, required=True)
@click.option("--since", metavar="TIME", help="Only places from this time on.")
@JSON
@with_client
def places(client: Client, line: str, orders: tuple[str, ...], since: str | None, as_json: bool) -> None:
    """List the places on LINE and its sisters to which the ORDERs could move, and what each would break."""
    found = client.places(line, orders, since=moment_of(client, since, "--since"))
    if as_json:
        for place in found:
            print_json(place)
        return
    rows = [
        (
            p.line,
            f"after {p.after}" if p.after else "next",
            p.broken_rule or "fits",
            "not there yet" * p.is_early,
        )
        for p in found
    ]
    print_table([("Line", "Place", "Rules", ""), *rows], "<<<<")


@click.command()
@click.argument("file", type=FILE)
@_ADOPT
@with_client
def running_order(client: Client, file: Path, adopt: bool) -> None:
    """Preview the running order in FILE: a plan's workbook with its rows moved, or a list of order ids."""
    _preview_or_adopt(client, lambda: client.preview_running_order(file), adopt)


@click.command()
@click.argument("version", type=VERSION)
@_ADOPT
@with_client
def go_back(client: Client, version: int, adopt: bool) -> None:
    """Preview the sequences of VERSION under today's facts, without the pins and moves made since."""
    _preview_or_adopt(client, lambda: client.preview_version(version), adopt)


@click.command()
@click.argument("event", metavar="[ID]", required=False)
@click.option("--version", type=VERSION, metavar="N", help="Undo what led to this version.")
@ID
@with_client
def undo(client: Client, event: str | None, version: int | None, event_id: str | None) -> None:
    """Take back the event or adoption ID; by default, your last that stands."""
    undone = client.undo(event or "", version=version or 0, event_id=event_id)
    click.echo(f"Undone: {undone.text}", err=True)
    print_receipts([undone.receipt], waited=True)


@click.command()
@click.argument("first", type=VERSION)
@click.argument("second", type=VERSION, required=False)
@JSON
@with_client
def compare(client: Client, first: int, second: int | None, as_json: bool) -> None:
    """Say how version SECOND, by default the one in force, differs from version FIRST."""
    found = client.compare(first, second or 0)
    if as_json:
        return print_json(found)
    print_figures((f"Version {plan.version}", plan.kpis) for plan in (found.first, found.second))
    print_changes(found.changes)
    for orders, state in ((found.become_late, "late"), (found.become_on_time, "on time")):
        if orders:
            click.echo(f"Now {state}: {counted(len(orders), 'order')}, such as {', '.join(orders[:10])}")


def _preview_or_adopt(client: Client, ask: Callable[[], answers_pb2.Preview], adopt: bool) -> None:
    if not adopt:
        return print_preview(client, ask())
    for left in reversed(range(_ATTEMPTS)):
        preview = ask()
        try:
            receipt = client.adopt(preview.id)
        except ServiceError as error:
            if error.code != grpc.StatusCode.ABORTED or not left:
                raise
        else:
            for warning in preview.plan.warnings:
                click.echo(f"Warning: {warning}", err=True)
            return print_receipts([receipt], waited=True)
