"""`millwise backup`, `restore` and `audit`, and the options that say where a service's state is."""

import functools
import sys
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
import orjson
from sqlalchemy import URL

from millwise.cli.common.options import FILE
from millwise.cli.common.secrets import secret
from millwise.cli.common.summary import columns
from millwise.journal import backup as backups
from millwise.journal.audit import audit_line
from millwise.journal.database import StateTakenError, StoreError, database_url, describe
from millwise.journal.history import History
from millwise.journal.rows import EventRow

_Command = Callable[..., None]
STORE_FAILED = 3
_FILE_OR_DASH = click.Path(dir_okay=False, allow_dash=True)


def setting(name: str, meaning: str, **more: Any) -> Callable[[_Command], _Command]:
    """An option that an environment variable can give as well."""
    variable = f"MILLWISE_{name.removeprefix('--').replace('-', '_').upper()}"
    return click.option(name, envvar=variable, show_envvar=True, help=meaning, **more)


def with_database(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and hands the command the database's URL as its first argument."""
    folder = click.Path(file_okay=False, path_type=Path)

    @setting("--state", "The folder of the SQLite journal.", type=folder, default="millwise-state")
    @setting("--database", "A PostgreSQL URL, to use instead.", metavar="URL")
    @setting("--database-file", "A file that holds that URL.", type=FILE)
    @functools.wraps(command)
    def located(state: Path, database: str | None, database_file: Path | None, **own: Any) -> None:
        url = database_url(state, secret(database_file, database))
        try:
            command(url, **own)
        except (StoreError, StateTakenError) as error:
            place = f"{describe(url)}: " if isinstance(error, StoreError) else ""
            click.echo(f"Error: {place}{error}", err=True)
            sys.exit(STORE_FAILED)

    return located


@click.command()
@click.argument("file", type=_FILE_OR_DASH)
@with_database
def backup(url: URL, file: str) -> None:
    """Copy the state into the new file FILE, or with - to standard output. The service may go on running."""
    if file != "-":
        click.echo(f"Wrote {file}, up to version {backups.back_up(url, Path(file))}")
    elif sys.stdout.isatty():
        raise click.UsageError("A backup is no text: redirect standard output.")
    else:
        version = backups.back_up_to_stream(url, sys.stdout.buffer)
        click.echo(f"Wrote a backup, up to version {version}", err=True)


@click.command()
@click.argument("file", type=_FILE_OR_DASH)
@with_database
def restore(url: URL, file: str) -> None:
    """Fill an empty state from the backup FILE, or with - from standard input.

    Either kind of database takes either's backup.
    """
    if file != "-":
        version = backups.restore(Path(file), url)
    elif sys.stdin.isatty():
        raise click.UsageError("A backup is no text: redirect standard input.")
    else:
        version = backups.restore_from_stream(sys.stdin.buffer, "standard input", url)
    click.echo(f"Restored {describe(url)}, up to version {version}")


@click.command()
@click.option("--last", type=click.IntRange(1, 10**7), default=100, metavar="N", help="How many to list.")
@click.option("--sender", metavar="NAME", help="Only this sender's.")
@click.option("--kind", metavar="KIND", help="Only those of this kind.")
@click.option("--json", "as_json", is_flag=True, help="One JSON object on each line, with the whole event.")
@with_database
def audit(url: URL, last: int, sender: str | None, kind: str | None, as_json: bool) -> None:
    """List who sent which event, what it did, and which version followed. The service may go on running."""
    with backups.existing_state(url) as engine:
        history = History(engine)
        rows = history.events(last, sender=sender, kind=kind)
        retracted = history.retracted(rows[0].number) if rows else {}
        if len(rows) < last and (dropped := history.last_dropped()):
            click.echo(f"Note: {dropped:,} earlier events are beyond the journal's horizon.", err=True)
    if as_json:
        lines = [audit_line(row, retracted.get(row.id)).decode() for row in rows]
    else:
        header = ("Received (UTC)", "Sender", "Event", "Kind", "About", "Version", "")
        lines = list(columns([header, *(_cells(row, retracted.get(row.id)) for row in rows)], "<<<<<><"))
    for line in lines:
        click.echo(line)


def _cells(row: EventRow, retracted_by: str | None) -> tuple[str, ...]:
    event = orjson.loads(row.body)
    about = " ".join(event[name] for name in ("order", "stage", "line", "event") if name in event)
    received = f"{datetime.fromtimestamp(row.received_at, UTC):%Y-%m-%d %H:%M:%S}"
    note = "; ".join(_notes(row, retracted_by))
    return received, row.sender, row.id, row.kind, about, str(row.version or "pending"), note


def _notes(row: EventRow, retracted_by: str | None) -> Iterator[str]:
    if retracted_by:
        yield f"retracted by {retracted_by}"
    if row.set_aside:
        yield f"set aside: {row.set_aside}"
    elif row.effect.no_effect:
        yield f"no effect: {row.effect.no_effect}"
    elif book := row.effect.book:
        yield f"{book.added} added, {book.changed} changed, {book.cancelled} cancelled"
