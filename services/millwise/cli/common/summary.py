"""A plan in a few readable lines, from its document."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

LISTED = 50
"""The most unplanned orders that are printed; a plan file holds them all."""


def print_summary(document: Mapping[str, Any]) -> None:
    click.echo("\n".join(summary_lines(document)))


def summary_lines(document: Mapping[str, Any]) -> Iterator[str]:
    planned = len({op["order"] for op in document["operations"]})
    title = f"{document['plant']['name']}: {counted(planned, 'order')} planned"
    yield click.style(f"{title}, {counted(len(document['operations']), 'operation')}", bold=True)
    yield from _headline(document["kpis"])
    yield ""
    yield from _stages(document)
    if document.get("alternatives"):
        yield ""
        yield from _alternatives(document["alternatives"])
    if document["warnings"]:
        yield ""
        yield from (click.style(f"Warning: {warning}", fg="yellow") for warning in document["warnings"])
    if document["unplanned"]:
        yield ""
        yield from _unplanned(document["unplanned"])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.2f}"


def columns(rows: Sequence[Sequence[str]], alignments: str) -> Iterator[str]:
    """Indented rows, with each column padded to the left (`<`) or the right (`>`)."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True))
        yield f"  {'  '.join(cells)}".rstrip()


def _headline(kpis: Mapping[str, Any]) -> Iterator[str]:
    bound = ""
    if "lower_bound" in kpis:
        proven = kpis["gap"] < 1e-9
        bound = (
            "proven optimal" if proven else f"lower bound {kpis['lower_bound']:,.2f}, gap {kpis['gap']:.1%}"
        )
    rows = [
        ("Cost", f"{kpis['cost']:,.2f}", bound),
        ("Tardiness", f"{kpis['tardiness_h']:,.2f} h", f"{counted(kpis['late_orders'], 'order')} late"),
        ("Makespan", f"{kpis['makespan_h']:,.2f} h", ""),
    ]
    return columns(rows, "<><")


def _stages(document: Mapping[str, Any]) -> Iterator[str]:
    operations = Counter(op["stage"] for op in document["operations"])
    rows = [("Stage", "Operations", "Cost", "Figures")]
    for stage, report in document["reports"].items():
        figures = ", ".join(f"{name} {figure(value)}" for name, value in report["figures"].items())
        rows.append((stage, f"{operations[stage]:,}", f"{report['cost']:,.2f}", figures))
    return columns(rows, "<>><")


def _alternatives(alternatives: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    rows = [("Alternative", "Tardiness h", "Stage costs", "Cost")]
    for number, kpis in enumerate((plan["kpis"] for plan in alternatives), 1):
        figures = (kpis["tardiness_h"], sum(kpis["stage_cost"].values()), kpis["cost"])
        tardiness, stages, cost = (f"{value:,.2f}" for value in figures)
        rows.append((str(number), tardiness, stages, cost))
    return columns(rows, "<>>>")


def _unplanned(unplanned: Sequence[Mapping[str, str]]) -> Iterator[str]:
    yield click.style(f"{counted(len(unplanned), 'order')} not planned:", fg="red", bold=True)
    yield from columns([(entry["order"], entry["reason"]) for entry in unplanned[:LISTED]], "<<")
    if len(unplanned) > LISTED:
        yield f"  ... and {len(unplanned) - LISTED:,} more, which --out lists"
