"""The command `programme`: all that a line is to run, by campaign."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import click
import orjson

from millwise.cli.common.options import FILE
from millwise.cli.common.summary import columns, counted
from millwise.cli.remote.connecting import with_client
from millwise.cli.remote.show import _STALE
from millwise.client import Client
from millwise.files.plans.plan_out import check_destination, write_plan
from millwise.files.plans.programme import FORMATS, GRADES, Programme, Subtotal, programme_of
from millwise.files.plans.work_lists import Value

_USUAL = ("order", "start", "end", "step", *GRADES, "width_mm", "thickness_mm", "weight_t", "due")


@click.command()
@click.argument("line")
@click.option("--all", "with_finished", is_flag=True, help="List finished work too.")
@click.option("--column", "more", multiple=True, metavar="NAME", help="Also print this. May be repeated.")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON, with all columns.")
@click.option("--out", type=FILE, multiple=True, help="A .json, .csv or .xlsx file. May be repeated.")
@with_client
def programme(
    client: Client,
    line: str,
    with_finished: bool,
    more: tuple[str, ...],
    as_json: bool,
    out: tuple[Path, ...],
) -> None:
    """Print the whole programme of LINE by campaign, with widths, grades and tonnes."""
    for path in out:
        check_destination(path, FORMATS)
    document, status = client.document(), client.status()
    now = status.now.ToDatetime(UTC).astimezone(client.zone)
    found = programme_of(document, line, now, with_finished=with_finished)
    if found["campaigns"] and (unknown := [name for name in more if name not in found["columns"]]):
        message = f"{line} has no column {unknown[0]!r}; there are {', '.join(found['columns'])}."
        raise click.BadParameter(message, param_hint="--column")
    for path in out:
        write_plan(found, path, FORMATS)
    if status.stale:
        click.echo(_STALE, err=True)
    if as_json:
        return click.echo(orjson.dumps(found))
    click.echo(f"{line} at {now:%a %d %b %Y %H:%M}, version {found['version']}: {_summed(found['total'])}")
    if out:
        click.echo(f"Wrote {', '.join(map(str, out))}")
    elif found["campaigns"]:
        click.echo(
            "\n".join(_table(found, [n for n in dict.fromkeys(_USUAL + more) if n in found["columns"]]))
        )


def _table(found: Programme, names: list[str]) -> Iterator[str]:
    rows = [row for campaign in found["campaigns"] for row in campaign["operations"]]
    sides = "".join(">" if any(isinstance(row.get(n), int | float) for row in rows) else "<" for n in names)
    texts = columns([list(map(_text, names)), *([_text(row.get(n)) for n in names] for row in rows)], sides)
    yield next(texts)
    for campaign in found["campaigns"]:
        if campaign["campaign"]:
            yield click.style(f"{_text(campaign['campaign'])}: {_summed(campaign['total'])}", bold=True)
        yield from (next(texts) for _ in campaign["operations"])


def _summed(total: Subtotal) -> str:
    parts = [counted(total["orders"], "order")]
    if total["unweighed"] < total["orders"]:
        lacking = f" ({total['unweighed']:,} without a weight)" if total["unweighed"] else ""
        parts.append(f"{total['weight_t']:,.1f} t{lacking}")
    if widths := dict.fromkeys(filter(None, (total["max_width_mm"], total["min_width_mm"]))):
        parts.append(f"{' to '.join(map(_text, widths))} mm")
    grades = total["grades"]
    return ", ".join([*parts, *([counted(len(grades), "grade")] if grades[4:] else map(_text, grades))])


def _text(value: Value) -> str:
    """On one line, and without signs that would steer the terminal."""
    if isinstance(value, str):
        return "".join(sign if sign.isprintable() else " " for sign in value)
    if isinstance(value, int | float):
        return f"{value:.10g}"
    return (
        ""
        if value is None
        else f"{value:%a %d %b %H:%M}"
        if isinstance(value, datetime)
        else f"{value:%a %d %b}"
    )
