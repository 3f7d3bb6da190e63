"""A plan as a workbook: a summary, a work list for each line, the campaigns, the orders and the output."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from millwise.files.plans.work_lists import (
    CAMPAIGNS,
    SUMMARY,
    Document,
    Value,
    WorkList,
    columns_of,
    due_of,
    order_list,
    sheet_titles,
    work_lists,
)
from millwise.files.plans.workbook import Book, Heading, Rows


def plan_workbook(document: Document) -> bytes:
    book, lists = Book(document), work_lists(document)
    titles = sheet_titles(work.line for work in lists)
    book.add_sheet(SUMMARY, list(_summary(document, lists)))
    columns = {
        stage: columns_of(row for work in lists if work.stage == stage for row in work.rows)
        for stage in {work.stage for work in lists}
    }
    for work in lists:
        # The lines of a stage share their columns, so that a row can be moved from one sheet to another.
        book.add_table(titles[work.line], columns[work.stage], work.rows)
    if campaigns := list(_campaigns(document)):
        book.add_sheet(CAMPAIGNS, campaigns[1:])
    taken = {title.lower() for title in titles.values()}
    if orders := order_list(document):
        book.add_table(_free("Orders", taken), columns_of(orders), orders)
    if output := list(map(_output_row, document.get("output", ()))):
        book.add_table(_free("Output", taken), list(output[0]), output)
    return book.close()


def _free(title: str, taken: set[str]) -> str:
    """A line keeps its name, since its sheet is read back by it."""
    return _free(f"{title}+", taken) if title.lower() in taken else title


def _output_row(entry: Document) -> dict[str, Value]:
    share = entry["on_time_share"]
    return {
        "line": entry["line"] or "Whole plant",
        "day": date.fromisoformat(entry["day"]) if entry["day"] else "All days",
        **{name: entry[name] for name in ("orders", "weight_t", "unweighed", "late")},
        "on_time_percent": None if share is None else round(100 * share, 2),
    }


def _summary(document: Document, lists: Iterable[WorkList]) -> Iterator[Sequence[Value] | Heading]:
    plant, kpis = document["plant"], document["kpis"]
    yield Heading(("Plan", plant["name"]))
    yield "Version", document["version"]
    yield "As of", datetime.fromisoformat(document["now"])
    yield "Times are in", plant["timezone"]
    yield "Cost", round(kpis["cost"], 2)
    if "lower_bound" in kpis:
        yield "Lower bound", round(kpis["lower_bound"], 2)
    yield "Hours late", round(kpis["tardiness_h"], 2)
    yield "Late orders", kpis["late_orders"]
    yield "Makespan in hours", round(kpis["makespan_h"], 2)
    yield from (("Warning", warning) for warning in document["warnings"])
    figures = [
        (stage, name, round(value, 2))
        for stage, report in document["reports"].items()
        for name, value in {"cost": report["cost"], **report["figures"]}.items()
    ]
    yield from _section(("Stage", "Figure", "Value"), figures)
    yield from _section(
        ("Line", "Stage", "Operations"), [(work.line, work.stage, len(work.rows)) for work in lists]
    )
    yield from _section(("Not planned", "Reason"), [(u["order"], u["reason"]) for u in document["unplanned"]])
    orders = {order["id"]: order for order in document.get("orders", ())}
    customers = [
        (
            c["id"],
            len(c["pieces"]),
            next((due_of(orders[p]) for p in c["pieces"] if orders[p]["due"] == c["due"]), None),
            c["end"] and datetime.fromisoformat(c["end"]),
            round(c["late_min"] / 60, 2),
        )
        for c in sorted(document.get("customer_orders", ()), key=lambda customer: -customer["late_min"])
    ]
    yield from _section(("Customer order", "Pieces", "Due", "Ends", "Hours late"), customers)
    alternatives = [
        (n, *(round(value, 2) for value in (k["tardiness_h"], sum(k["stage_cost"].values()), k["cost"])))
        for n, k in enumerate((plan["kpis"] for plan in document.get("alternatives", ())), 1)
    ]
    yield from _section(("Alternative", "Hours late", "Stage costs", "Cost"), alternatives)
    yield ()
    yield "Your own order", "Reorder a line's rows or move them to another line, then run millwise check."


def _campaigns(document: Document) -> Iterator[Sequence[Value] | Heading]:
    for report in document["reports"].values():
        names = list(dict.fromkeys(name for campaign in report["campaigns"] for name in campaign))
        yield from _section(names, [[_plain(row.get(name)) for name in names] for row in report["campaigns"]])


def _plain(value: Any) -> Value:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return round(value, 3) if isinstance(value, int | float) else None if value is None else str(value)


def _section(names: Sequence[str], rows: Rows) -> Rows:
    return [(), Heading(names), *rows] if rows else []
