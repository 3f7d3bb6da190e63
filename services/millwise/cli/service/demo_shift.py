"""The demo's shift: what goes wrong, and the account of each reaction."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

import click

from millwise.cli.common.summary import columns, counted, print_summary
from millwise.client import Client

NEGOTIATION_S = 1.5
_LAST_ROUND_S = 0.3
_Document = Mapping[str, Any]


def run_shift(client: Client) -> None:
    """Each disturbance is aimed at the plan in force, which differs from run to run."""
    first = client.document()
    click.echo()
    print_summary(first)
    click.echo(
        "\nAn order is moved if its line, place or campaign changes, and shifted if only its time does."
    )
    shift = _Shift(client, datetime.fromisoformat(first["now"]))

    rolling = shift.work_ahead("hot_mill")
    hit = rolling[len(rolling) // 5]
    shift.now = datetime.fromisoformat(hit["start"]) + timedelta(minutes=1)
    mill = hit["line"]
    shift.disturb(
        f"The hot mill {mill} breaks down for three hours", "line_down", line=mill, until=shift.after(3)
    )

    shift.now = shift.after(0.5)
    like = next(order["fields"] for order in first["orders"] if {"caster", "coater"} <= {*order["route"]})
    rush = {**like, "due": shift.after(36), "priority": 10}
    story = "RUSH-1 comes in: painted strip, through seven stages, due in 36 hours"
    shift.disturb(story, "order_added", order="RUSH-1", fields=rush)

    shift.now = shift.after(1.5)
    shift.disturb(f"{mill} is mended an hour early", "line_up", line=mill)

    shift.now = shift.after(1)
    if ahead := shift.work_ahead("cold_mill"):
        order = ahead[0]["order"]
        shift.disturb(f"{order}, next at the cold mill, is put on quality hold", "quality_hold", order=order)

    shift.now = shift.after(2)
    if busy := Counter(op["line"] for op in shift.work_ahead("annealing")).most_common(1):
        story = f"The annealing line {busy[0][0]} must run at half speed for six hours"
        shift.disturb(story, "line_slowed", line=busy[0][0], factor=2, until=shift.after(6))

    click.secho("\nmillwise why RUSH-1", bold=True)
    answer = client.why("RUSH-1")
    click.echo("\n".join([f"  {answer.summary}", *(f"  - {reason.text}" for reason in answer.reasons)]))


class _Shift:
    def __init__(self, client: Client, now: datetime) -> None:
        self._client, self.now = client, now

    def after(self, hours: float) -> datetime:
        return self.now + timedelta(hours=hours)

    def work_ahead(self, stage: str) -> list[_Document]:
        """The first operation there of each of the book's orders that has yet to begin there."""
        return [
            op
            for op in self._client.document()["operations"]
            if op["stage"] == stage and not op.get("number") and not op["order"].startswith("RUSH")
            if datetime.fromisoformat(op["start"]) > self.now
        ]

    def disturb(self, story: str, kind: str, **fields: Any) -> None:
        client = self._client
        click.secho(f"\n{self.now:%a %H:%M}  {story}.", bold=True)
        receipt = client.push({"id": f"demo-{kind}", "kind": kind, "at": self.now, **fields}, wait=True)
        if receipt.set_aside:
            raise click.ClickException(f"the event was set aside: {receipt.set_aside}")
        before, repaired = client.document(receipt.previous_version), client.document(receipt.version)
        click.echo(f"  Repaired and checked in {receipt.repair_ms:.0f} ms: {_account(before, repaired)}")
        for line in _by_stage(before, repaired):
            click.echo(f"  {line}")
        time.sleep(NEGOTIATION_S + _LAST_ROUND_S)
        newest = client.document()
        if newest["version"] == repaired["version"]:
            click.echo(f"  In {NEGOTIATION_S} s of negotiation, no saving was worth its changes.")
        else:
            click.echo(f"  After {NEGOTIATION_S} s of negotiation: {_account(repaired, newest)}")


def _account(before: _Document, after: _Document) -> str:
    old, new = before["kpis"], after["kpis"]
    cost = f"costs {new['cost']:,.0f} ({new['cost'] - old['cost']:+,.0f})"
    return f"version {after['version']} {cost}, with {counted(new['late_orders'], 'order')} late."


def _by_stage(before: _Document, after: _Document) -> Iterator[str]:
    """Only the agents whose schedules changed, and what became of the cost."""
    rows: list[tuple[str, ...]] = [("Agent", "In or out", "Moved", "Shifted", "Furthest", "Cost")]
    dearer = {
        stage: report["cost"] - before["reports"][stage]["cost"] for stage, report in after["reports"].items()
    }
    for stage, cost in dearer.items():
        changes = [change for change in after["changes"] if change["stage"] == stage]
        kinds = Counter(change["kind"] for change in changes)
        moved = kinds["line"] + kinds["sequence"] + kinds["campaign"]
        furthest = max((change["shift_min"] for change in changes), key=abs, default=0)
        counts = _signed(kinds["added"] - kinds["removed"]), str(moved or "-"), str(kinds["time"] or "-")
        if changes or round(cost):
            rows.append((stage, *counts, _signed(furthest, " min"), _signed(cost)))
    lateness = after["kpis"]["cost"] - before["kpis"]["cost"] - sum(dearer.values())
    rows.append(("(lateness)", "", "", "", "", _signed(lateness)))
    return columns(rows, "<>>>>>")


def _signed(value: float, unit: str = "") -> str:
    return f"{value:+,.0f}{unit}" if round(value) else "-"
