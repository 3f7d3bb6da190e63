"""The commands that look at a running service's plans: `show`, `next`, `versions`, `watch`, `status`."""

from pathlib import Path

import click
from google.protobuf import json_format
from google.protobuf.message import Message

from millwise.cli.common.options import FILE
from millwise.cli.common.summary import columns, counted, print_summary
from millwise.cli.remote.connecting import with_client
from millwise.cli.remote.times import spoken
from millwise.client import Client
from millwise.files.plans.plan_out import check_destination, write_plan
from millwise.v1 import plan_pb2

JSON = click.option("--json", "as_json", is_flag=True, help="Print the contract's message as JSON.")
OUT = click.option(
    "--out", type=FILE, multiple=True, help="A .json, .csv, .xlsx or .html file. May be repeated."
)
VERSION = click.IntRange(1, 2**31 - 1)
_STALE = "Warning: the plan is stale; the service cannot follow events at present"


@click.command()
@click.option("--version", type=VERSION, metavar="N", help="An earlier version.")
@click.option("--preview", metavar="ID", help="A preview from what-if or trade-off.")
@OUT
@with_client
def show(client: Client, version: int | None, preview: str | None, out: tuple[Path, ...]) -> None:
    """Print a summary of the plan in force, or write it to a file."""
    if version and preview:
        raise click.UsageError("Give either --version or --preview.")
    for path in out:
        check_destination(path)
    document = client.document(version or 0, preview_id=preview or "")
    for path in out:
        write_plan(document, path)
    cause = document["cause"]
    title = f"Preview {preview}" if preview else f"Version {document['version']}"
    click.echo(f"{title}: {cause['text'] or cause['kind'].replace('_', ' ')}")
    print_summary(document)
    if out:
        click.echo(f"\nWrote {', '.join(map(str, out))}")
    if not version and client.status().stale:
        click.echo(_STALE, err=True)


@click.command()
@click.argument("line")
@click.option("--count", type=click.IntRange(1, 1000), default=10, help="How many operations.")
@JSON
@with_client
def next_work(client: Client, line: str, count: int, as_json: bool) -> None:
    """Print what LINE runs now and next."""
    work = client.next_work(line, count)
    if as_json:
        return print_json(work)
    items = [(a.start, a.end, f"({a.kind.replace('_', ' ')})", "") for a in work.activities]
    items += [(op.start, op.end, op.order, op.campaign) for op in work.operations]
    items.sort(key=lambda item: item[0].ToNanoseconds())
    rows = [(spoken(client, start), spoken(client, end), *names) for start, end, *names in items]
    click.echo(f"{line} at {spoken(client, work.now)}, version {work.version}{'' if rows else ': no work'}")
    if rows:
        click.echo("\n".join(columns([("Start", "End", "Order", "Campaign"), *rows], "<<<<")))
    if work.stale:
        click.echo(_STALE, err=True)


@click.command()
@click.option("--last", type=click.IntRange(1, 1000), default=20, metavar="N", help="How many to list.")
@click.option("--before", type=VERSION, metavar="N", help="Only versions below this one.")
@JSON
@with_client
def versions(client: Client, last: int, before: int | None, as_json: bool) -> None:
    """List the kept versions, the newest last."""
    for summary in reversed(client.versions(last, before=before or 0)):
        if as_json:
            print_json(summary)
        else:
            click.echo(_line(client, summary))


@click.command()
@click.option("--after", type=VERSION, metavar="N", help="Begin after this version, not with the newest.")
@click.option("--count", type=click.IntRange(1), metavar="N", help="End after so many versions.")
@JSON
@with_client
def watch(client: Client, after: int | None, count: int | None, as_json: bool) -> None:
    """Print each version as it is published."""
    for seen, update in enumerate(client.watch(after or 0, with_changes=as_json), 1):
        if as_json:
            print_json(update)
        else:
            gap = "(the versions in between are not kept)\n" if update.reload else ""
            click.echo(gap + _line(client, update.summary))
        if seen == count:
            return


@click.command()
@JSON
@with_client
def status(client: Client, as_json: bool) -> None:
    """Print the plant's time, the version in force, and the health of the agents and the store."""
    found = client.status()
    if as_json:
        return print_json(found)
    plan = f"version {found.version}{', stale' if found.stale else ''}" if found.version else "no plan yet"
    click.echo(
        f"{found.plant} at {spoken(client, found.now)}: {plan}, {counted(found.backlog, 'event')} pending"
    )
    if found.store_fault:
        click.echo(f"The store has failed: {found.store_fault}")
    rows = [
        (s.name, "up" if s.agent_up else "down", str(s.agent_restarts), ", ".join(s.lines))
        for s in found.stages
    ]
    click.echo("\n".join(columns([("Stage", "Agent", "Restarts", "Lines"), *rows], "<<><")))


def print_json(message: Message) -> None:
    text = json_format.MessageToJson(
        message, indent=None, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    click.echo(text)


def _line(client: Client, summary: plan_pb2.VersionSummary) -> str:
    kpis, cause = summary.kpis, summary.cause
    kind = plan_pb2.CauseKind.Name(cause.kind).removeprefix("CAUSE_KIND_").lower().replace("_", " ")
    figures = f"cost {kpis.cost:12,.0f}  {kpis.late_orders:4} late  {kpis.moved_orders:4} moved"
    why = f"{kind}: {cause.text}" if cause.text else kind
    return f"v{summary.version:<5} {spoken(client, summary.now)}  {figures}  {why}"
