"""The demo's shift: what goes wrong, and the account of each reaction."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

import click

from millwise.cli.summary import columns, counted, print_summary
from millwise.client import Client

_Document = Mapping[str, Any]
_IMPROVE_S = 3


def play_shift(client: Client) -> None:
    first = client.document()
    click.echo()
    print_summary(first)
    rolling = [op for op in first["operations"] if op["stage"] == "hot_mill"]
    hit = rolling[len(rolling) // 5]
    now = datetime.fromisoformat(hit["start"]) + timedelta(minutes=1)
    stop = {"kind": "line_down", "line": hit["line"], "until": now + timedelta(hours=3)}
    _disturb(client, f"{hit['line']}, the hot mill, breaks down for three hours", now, stop)

    now += timedelta(minutes=20)
    coated = next(op["order"] for op in first["operations"] if op["stage"] == "coater")
    fields = next(order["fields"] for order in first["orders"] if order["id"] == coated)
    fields = {**fields, "due": (now + timedelta(hours=20)).isoformat(), "priority": "10"}
    rush = {"kind": "order_added", "order": "RUSH-1", "fields": fields}
    _disturb(client, "A rush order for coated strip comes in, due in 20 hours", now, rush)
    _explain(client, "RUSH-1")

    now += timedelta(minutes=100)
    _disturb(client, f"{hit['line']} is mended an hour early", now, {"kind": "line_up", "line": hit["line"]})


def _disturb(client: Client, story: str, at: datetime, event: _Document) -> None:
    click.secho(f"\n{at:%a %H:%M}  {story}.", bold=True)
    receipt = client.push({"id": f"demo-{event['kind']}", "at": at, **event}, wait=True)
    before, repaired = client.document(receipt.previous_version), client.document(receipt.version)
    click.echo(f"  Repaired in {receipt.repair_ms:.0f} ms. {_account(before, repaired)}")
    click.echo("\n".join(f"  {line}" for line in _by_stage(repaired)))
    time.sleep(_IMPROVE_S)
    newest = client.document()
    if newest["version"] == repaired["version"]:
        click.echo(f"  In {_IMPROVE_S} s of negotiation, no better plan was worth its changes.")
    else:
        click.echo(f"  After {_IMPROVE_S} s of negotiation: {_account(repaired, newest)}")


def _account(before: _Document, after: _Document) -> str:
    old, new = before["kpis"], after["kpis"]
    cost = f"costs {new['cost']:,.0f} ({new['cost'] - old['cost']:+,.0f})"
    return f"Version {after['version']} {cost}, with {counted(new['late_orders'], 'order')} late."


def _by_stage(document: _Document) -> Iterator[str]:
    rows: list[tuple[str, ...]] = [("Stage", "Added", "Moved", "Shifted", "Furthest shift")]
    for stage in document["reports"]:
        changes = [change for change in document["changes"] if change["stage"] == stage]
        kinds = Counter(change["kind"] for change in changes)
        counts = kinds["added"], kinds["line"] + kinds["sequence"] + kinds["campaign"], kinds["time"]
        furthest = max((change["shift_min"] for change in changes), key=abs, default=0)
        rows.append((stage, *map(str, counts), f"{furthest:+.0f} min" if furthest else "-"))
    return columns(rows, "<>>>>")


def _explain(client: Client, order: str) -> None:
    answer = client.why(order)
    click.echo(f"  Why: {answer.summary}")
    for reason in answer.reasons:
        click.echo(f"    - {reason.text}")
