"""The planner's questions: `what-if`, `why`, `promise`, `trade-off`, `adopt` and `load`."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from millwise.cli.common.summary import columns, counted
from millwise.cli.remote.connecting import with_client
from millwise.cli.remote.event import EVENT_FILE, print_receipts, read_events
from millwise.cli.remote.order_cells import CELLS, cells_of
from millwise.cli.remote.show import JSON, OUT, print_json
from millwise.cli.remote.times import span, spoken
from millwise.client import Client
from millwise.files.plans.plan_out import check_destination, write_plan
from millwise.v1 import answers_pb2, plan_pb2

_LISTED = 10


def _time_limit(default: float) -> Callable[[Any], Any]:
    seconds = click.FloatRange(0, 60)
    return click.option("--time-limit", type=seconds, default=default, metavar="S", help="Seconds of search.")


@click.command()
@click.argument("file", type=EVENT_FILE)
@_time_limit(1.0)
@OUT
@JSON
@with_client
def what_if(client: Client, file: str, time_limit: float, out: tuple[Path, ...], as_json: bool) -> None:
    """Show the plan that would follow from the events in FILE (JSON). Nothing changes until `adopt`."""
    for path in out:
        check_destination(path)
    preview = client.what_if(read_events(client, file), time_limit)
    for path in out:
        write_plan(client.document(preview_id=preview.id), path)
    if as_json:
        print_json(preview)
    else:
        print_preview(client, preview)


def print_preview(client: Client, preview: answers_pb2.Preview) -> None:
    plan = preview.plan
    before = client.versions(1, before=preview.based_on_version + 1)[0].kpis
    click.echo(f"If {plan.cause.text}:")
    print_figures([(f"Version {preview.based_on_version}", before), ("Preview", plan.kpis)])
    click.echo(
        f"The cost changes by {preview.added_cost:+,.2f}; {counted(plan.kpis.moved_orders, 'order')} moved."
    )
    print_changes(plan.changes)
    for warning in (
        *plan.warnings,
        *(f"{entry.order} is not planned: {entry.reason}" for entry in plan.unplanned[:_LISTED]),
    ):
        click.echo(f"Warning: {warning}")
    click.echo(f"To put it into force: millwise adopt {preview.id}")


def print_figures(plans: Iterable[tuple[str, plan_pb2.Kpis]]) -> None:
    rows = [(name, f"{k.cost:,.2f}", f"{k.tardiness_h:,.2f}", str(k.late_orders)) for name, k in plans]
    print_table([("", "Cost", "Tardiness h", "Late"), *rows], "<>>>")


def print_changes(changes: Iterable[plan_pb2.Change]) -> None:
    """The moves first, and then the longest shifts."""
    ranked = sorted(changes, key=lambda c: (c.kind == plan_pb2.CHANGE_KIND_TIME, -abs(c.shift_min)))
    print_table(
        [("Order", "Stage", "Change", "Later by"), *map(_change, ranked[:_LISTED])], "<<<>", len(ranked)
    )


@click.command()
@click.argument("order")
@JSON
@with_client
def why(client: Client, order: str, as_json: bool) -> None:
    """Say why ORDER ends when it does: every wait on its way, and what last moved it."""
    answer = client.why(order)
    if as_json:
        return print_json(answer)
    click.echo(answer.summary)
    rows = [
        (
            reason.stage,
            span(reason.minutes),
            reason.text + (f" (event {reason.event_id})" if reason.event_id else ""),
        )
        for reason in answer.reasons
    ]
    print_table([("Stage", "Time", "Reason"), *rows], "<><")


@click.command()
@click.argument("order")
@CELLS
@click.option("--like", metavar="ORDER", help="Take the other columns from this order.")
@_time_limit(1.0)
@JSON
@with_client
def promise(
    client: Client, order: str, cells: tuple[str, ...], like: str | None, time_limit: float, as_json: bool
) -> None:
    """Find the earliest end for the new ORDER, and what it would displace. Nothing changes."""
    answer = client.promise(order, cells_of(client, cells, like), time_limit)
    if as_json:
        return print_json(answer)
    click.echo(
        f"{order} can end {spoken(client, answer.end)}; the cost changes by {answer.added_cost:+,.2f}."
    )
    steps = [
        (op.order, op.stage, op.line, spoken(client, op.start), spoken(client, op.end))
        for op in answer.operations
    ]
    print_table([("Order", "Stage", "Line", "Start", "End"), *steps], "<<<<<")
    click.echo(f"It displaces {counted(len(answer.displaced), 'order')}.")
    rows = [(d.order, span(d.shift_min), "becomes late" if d.becomes_late else "") for d in answer.displaced]
    print_table([("Order", "Later by", ""), *rows[:_LISTED]], "<><", len(rows))
    click.echo(f"To add it and hold it to that end: millwise adopt {answer.preview_id}")


@click.command()
@click.option("--count", type=click.IntRange(1, 20), default=5, help="The most plans to give.")
@_time_limit(5.0)
@JSON
@with_client
def trade_off(client: Client, count: int, time_limit: float, as_json: bool) -> None:
    """List plans that trade tardiness against stage costs. Nothing changes until `adopt`."""
    previews = client.trade_off(count, time_limit)
    if as_json:
        for preview in previews:
            print_json(preview)
        return
    rows = [("Preview", "Tardiness h", "Stage costs", "Cost", "Orders moved")]
    for preview in previews:
        kpis = preview.plan.kpis
        figures = (kpis.tardiness_h, sum(kpis.stage_cost.values()), kpis.cost)
        tardiness, stages, cost = (f"{value:,.2f}" for value in figures)
        rows.append((preview.id, tardiness, stages, cost, str(kpis.moved_orders)))
    print_table(rows, "<>>>>")
    click.echo("To see one: millwise show --preview ID. To put it into force: millwise adopt ID")


@click.command()
@click.argument("preview")
@with_client
def adopt(client: Client, preview: str) -> None:
    """Put a PREVIEW into force, unless other events have come since."""
    print_receipts([client.adopt(preview)], waited=True)


@click.command()
@click.option("--hours", type=click.FloatRange(0.01), default=24.0, help="How far to look ahead.")
@JSON
@with_client
def load(client: Client, hours: float, as_json: bool) -> None:
    """Print how busy each line is, and the bottleneck."""
    answer = client.load(hours)
    if as_json:
        return print_json(answer)
    period = f"From {spoken(client, answer.since)} to {spoken(client, answer.until)}"
    click.echo(
        f"{period} the bottleneck is {answer.bottleneck}." if answer.bottleneck else f"{period} all is idle."
    )
    rows: list[Sequence[str]] = [("Line", "Stage", "Load", "Busy h", "Setup h", "Stopped h", "Waiting h", "")]
    for line in answer.lines:
        times = (
            f"{value:.1f}"
            for value in (line.busy_min / 60, line.setup_min / 60, line.stopped_min / 60, line.waiting_h)
        )
        rows.append(
            (line.line, line.stage, f"{line.load:.0%}", *times, "stopped now" if line.is_stopped else "")
        )
    print_table(rows, "<<>>>>><")


def _change(change: plan_pb2.Change) -> tuple[str, str, str, str]:
    kind = plan_pb2.ChangeKind.Name(change.kind).removeprefix("CHANGE_KIND_").lower()
    return change.order, change.stage, kind, span(change.shift_min)


def print_table(given: Iterable[Sequence[str]], alignments: str, total: int = 0) -> None:
    """A header alone is left out. `total` counts the rows that there would be without a cut."""
    rows = list(given)
    if len(rows) > 1:
        click.echo("\n".join(columns(rows, alignments)))
    if total >= len(rows):
        click.echo(f"  ... and {total - len(rows) + 1:,} more")
