"""`millwise event` and `millwise book`."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click
import grpc

from millwise.cli.common.options import FILE
from millwise.cli.remote.connecting import SET_ASIDE, with_client
from millwise.cli.remote.times import AT, moment_of
from millwise.client import Client, ServiceError
from millwise.files import limits
from millwise.files.event_file import load_events, parse_events
from millwise.plant.errors import Fault, InputError
from millwise.v1 import events_pb2, scheduler_pb2

_NAMED = 20
EVENT_FILE = click.Path(dir_okay=False, allow_dash=True)
WAIT = click.option("--wait", is_flag=True, help="Return when a plan that reflects it is published.")
ID = click.option("--id", "event_id", metavar="ID", help="Makes it safe to repeat. Default: a new one.")


@click.command()
@click.argument("file", type=EVENT_FILE)
@WAIT
@with_client
def event(client: Client, file: str, wait: bool) -> None:
    """Send the events in FILE (JSON; - is standard input) in their order, and print an answer to each.

    Exit status: 0 once all are stored, 1 if one was set aside, 2 if one was refused, 3 without an answer.
    """
    messages = read_events(client, file)

    def push(message: events_pb2.Event) -> events_pb2.Receipt:
        try:
            return client.push(message, wait=wait)
        except ServiceError as error:
            raise ServiceError(error.code, *_placed(error.faults, file, message.id)) from None

    print_receipts(map(push, messages), wait)


@click.command()
@click.argument("order_book", metavar="ORDERS", type=FILE)
@ID
@AT
@WAIT
@click.option("--confirm", is_flag=True, help="Let it cancel more orders than max_cancelled_orders.")
@click.option("--dry-run", is_flag=True, help="Only say what it would add, change, cancel and overwrite.")
@with_client
def book(
    client: Client,
    order_book: Path,
    event_id: str | None,
    at: str | None,
    wait: bool,
    confirm: bool,
    dry_run: bool,
) -> None:
    """Replace the order book with ORDERS (CSV or XLSX): orders are added, changed and cancelled to match.

    At a terminal it asks first if that would cancel many orders.
    """
    if dry_run:
        return click.echo(_reviewed(client.review_book(order_book)))
    if not confirm and _is_at_terminal() and (review := client.review_book(order_book)).is_large:
        click.echo(_reviewed(review), err=True)
        confirm = click.confirm(f"Cancel {review.counts.cancelled:,} orders?", abort=True, err=True)
    moment = moment_of(client, at, "--at")
    try:
        answer = client.replace_book(order_book, event_id=event_id, at=moment, wait=wait, confirmed=confirm)
    except ServiceError as error:
        if error.code != grpc.StatusCode.FAILED_PRECONDITION:
            raise
        raise ServiceError(
            error.code, *(fault._replace(field="--confirm") for fault in error.faults)
        ) from None
    print_receipts([answer.receipt], wait)


def _is_at_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _reviewed(review: scheduler_pb2.ReviewOrderBookResponse) -> str:
    counts, cancelled = review.counts, ", ".join(review.cancelled[:_NAMED])
    lines = [
        f"It would add {counts.added:,}, change {counts.changed:,} and cancel {counts.cancelled:,} orders.",
        *([f"Cancelled: {cancelled}{', ...' * (counts.cancelled > _NAMED)}"] if cancelled else ()),
        *(f"Overwritten: {edit.order} {edit.text}" for edit in review.overwritten),
        *(f"Note: {note}" for note in review.notes),
    ]
    return "\n".join(lines)


def read_events(client: Client, file: str) -> list[events_pb2.Event]:
    """Finds every fault of form before any event is sent."""
    if file == "-":
        data = sys.stdin.buffer.read(limits.EVENT_BYTES + 1)
        limits.check_size(data, limits.EVENT_BYTES, "standard input")
        documents = parse_events(data, "standard input")
    else:
        documents = load_events(file)
    messages, faults = [], []
    for document in documents:
        try:
            messages.append(client.message(document))
        except InputError as error:
            faults += _placed(error.faults, file, document["id"])
    if faults:
        raise InputError(*faults)
    return messages


def print_receipts(receipts: Iterable[events_pb2.Receipt], waited: bool) -> None:
    any_set_aside = False
    for receipt in receipts:
        answer: dict[str, Any] = {"id": receipt.event_id, "duplicate": receipt.duplicate}
        if waited:
            versions = {"version": receipt.version, "previous_version": receipt.previous_version}
            answer = {**versions, "repair_ms": round(receipt.repair_ms), "id": receipt.event_id}
        if waited and receipt.set_aside:
            answer["set_aside"], any_set_aside = receipt.set_aside, True
        if receipt.no_effect:
            answer["no_effect"] = receipt.no_effect
        if receipt.HasField("book"):
            answer["book"] = {name: getattr(receipt.book, name) for name in ("added", "changed", "cancelled")}
        click.echo(json.dumps(answer))
    if any_set_aside:
        sys.exit(SET_ASIDE)


def _placed(faults: Sequence[Fault], file: str, event_id: str) -> list[Fault]:
    place = f"{'standard input' if file == '-' else file}, event {event_id[:60]!r}"
    return [fault._replace(file=place) for fault in faults]
