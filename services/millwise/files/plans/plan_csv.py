"""A plan as CSV: a row for each operation, line by line, then one for each unplanned order."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime

from millwise.files.plans.work_lists import FORMULA_STARTS, Document, Value, columns_of, work_lists


def plan_csv(document: Document) -> bytes:
    rows = [
        {"stage": work.stage, "line": work.line, **row} for work in work_lists(document) for row in work.rows
    ]
    # Programs read this file, so a due date stays the exact time that it has always been.
    dues = {
        order["id"]: order["due"] for order in (*document.get("cancelled", ()), *document.get("orders", ()))
    }
    for row in rows:
        if row.get("due"):
            row["due"] = dues[row["order"]]
    rows += ({"order": entry["order"], "unplanned": entry["reason"]} for entry in document["unplanned"])
    return csv_bytes(list(dict.fromkeys(["order", "stage", "line", *columns_of(rows)])), rows)


def csv_bytes(header: Sequence[str], rows: Iterable[Mapping[str, Value]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows([_cell(row.get(name)) for name in header] for row in rows)
    content = text.getvalue()
    # Excel reads UTF-8 only after a mark; other programs are spared it where it makes no difference.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: Value) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds" if value.microsecond else "seconds")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return "" if value is None else f"{value:.15g}"
