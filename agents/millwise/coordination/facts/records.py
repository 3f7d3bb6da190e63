"""Facts as keyed JSON records, so that a store can keep only those that changed.

The keys and fields here are part of the stored format: add to them, but never change or drop one.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from operator import is_not
from typing import Any

from millwise.coordination.facts import format_1
from millwise.coordination.facts.model import Entry, Facts, Pinned, Place, Planned, Run, Statement, Stop
from millwise.plant.calendar import STOPPED
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, read_order
from millwise.plant.plan import Plan, shown_id
from millwise.plant.plant import Plant


def changed_records(facts: Facts, before: Facts | None = None) -> dict[str, Any]:
    """The records that turn `before` into `facts`; `None` deletes a key. Without `before`, all of them."""
    before = before or Facts(facts.plant, {})
    records: dict[str, Any] = {"now": facts.now, "known_since": facts.known_since}
    if facts.entries is not before.entries:
        entries, earlier = facts.entries, before.entries
        changed = list(compress(entries, map(is_not, entries.values(), map(earlier.get, entries))))
        if len(earlier) + sum(key not in earlier for key in changed) > len(entries):
            records |= {f"order/{key}": None for key in earlier.keys() - entries.keys()}
        records |= {f"order/{key}": _entry_record(entries[key]) for key in changed}
    for line in {**before.stops, **before.line_logs, **facts.stops, **facts.line_logs}:
        stops, log = facts.stops.get(line, ()), facts.line_logs.get(line, ())
        if (stops, log) != (before.stops.get(line, ()), before.line_logs.get(line, ())):
            records[f"stops/{line}"] = [
                {**stop._asdict(), "factor": None if stop.factor == STOPPED else stop.factor}
                for stop in stops
            ]
            records[f"line/{line}"] = _sparse(log)
    if facts.log is not before.log and facts.log != before.log:
        records["log"] = _sparse(facts.log)
    if facts.retired is not before.retired:
        records |= {f"retired/{key}": key in facts.retired or None for key in facts.retired ^ before.retired}
    return records


def _sparse(rows: Iterable[Statement | Run]) -> list[dict[str, Any]]:
    """Without the fields that have their defaults."""
    return [
        {
            name: value._asdict() if isinstance(value, Planned) else value
            for name, value in row._asdict().items()
            if name not in row._field_defaults or value != row._field_defaults[name]
        }
        for row in rows
    ]


def _entry_record(entry: Entry) -> dict[str, Any]:
    first = entry.first and (entry.first.fields == entry.order.fields or {"fields": dict(entry.first.fields)})
    record = {
        "standing": entry.standing,
        "first": first,
        "delayed_until": entry.delayed_until,
        "reworked_from": entry.reworked_from,
        "barred": [[time if math.isfinite(time) else None for time in span] for span in entry.barred],
        "pins": {stage: pin._asdict() for stage, pin in entry.pins.items()},
        "runs": _sparse(entry.runs),
        "as_begun": [[stage, dict(order.fields)] for stage, order in entry.as_begun.items()],
        "passed": sorted(entry.passed),
        "earlier": list(entry.earlier),
        "places": {stage: [place._asdict() for place in own] for stage, own in entry.places.items()},
        "promised": [entry.promised] if entry.promised < math.inf else None,
    }
    filled = {key: value for key, value in record.items() if value}
    return {"fields": dict(entry.order.fields), "log": _sparse(entry.log), **filled}


def read_facts(plant: Plant, records: Mapping[str, Any], plan: Plan) -> Facts:
    """From all their records. Raises `InputError` for orders that this plant cannot read."""
    return with_records(Facts(plant, {}), records, plan)


def with_records(before: Facts, records: Mapping[str, Any], plan: Plan) -> Facts:
    """The inverse of `changed_records`. What no record names stays the same object."""
    plant, now = before.plant, records["now"]
    known_since = records.get("known_since", now)
    named = defaultdict[str, dict[str, Any]](dict)
    for key, record in records.items():
        kind, _, name = key.partition("/")
        named[kind][name] = record
    entries = _with_entries(before, named["order"], plan, known_since) if named["order"] else before.entries
    stops, logs = dict(before.stops), dict(before.line_logs)
    for line, record in named["stops"].items():
        if record is not None and line in plant.stage_of:
            stops[line] = tuple(Stop(**{**stop, "factor": stop["factor"] or STOPPED}) for stop in record)
            log = named["line"].get(line)
            logs[line] = format_1.line_log(line, stops[line], known_since) if log is None else _read_log(log)
    retired = before.retired
    if marks := named["retired"]:
        retired = retired.difference(marks).union(key for key, mark in marks.items() if mark)
    books = _read_log(records["log"]) if "log" in records else before.log
    return Facts(plant, entries, now, stops, retired, logs, books, known_since)


def _with_entries(
    before: Facts, records: Mapping[str, Any], plan: Plan, known_since: float
) -> dict[str, Entry]:
    entries, faults = dict(before.entries), list[Fault]()
    for key, record in records.items():
        if record is None:
            entries.pop(key, None)
            continue
        try:
            entry = _read_entry(before.plant, key, record, entries.get(key))
            entries[key] = entry if "log" in record else format_1.with_log(entry, plan, known_since)
        except InputError as error:
            faults += (f._replace(message=f"order {shown_id(key)}: {f.message}") for f in error.faults)
    if faults:
        raise InputError(*faults)
    return entries


def _read_log(rows: Iterable[Mapping[str, Any]]) -> tuple[Statement, ...]:
    return tuple(
        Statement(**{**row, "planned": Planned(**row["planned"]) if "planned" in row else None})
        for row in rows
    )


def _read_entry(plant: Plant, key: str, record: Mapping[str, Any], earlier: Entry | None) -> Entry:
    def known(fields: Mapping[str, str]) -> Order | None:
        orders = (earlier.order, earlier.first) if earlier else ()
        return next((order for order in orders if order and order.route and order.fields == fields), None)

    def order(fields: Mapping[str, str]) -> Order:
        return known(fields) or replace(read_order(plant, shown_id(key), fields), id=key)

    latest, first = order(record["fields"]), record.get("first")
    if isinstance(first, Mapping):
        first = known(first["fields"]) or _superseded(plant, latest, first["fields"])
    return Entry(
        latest,
        latest if first is True else first or None,
        _read_log(record.get("log", ())),
        record["standing"],
        record.get("delayed_until", 0.0),
        record.get("reworked_from", 0.0),
        tuple(
            (-math.inf if since is None else since, math.inf if until is None else until)
            for since, until in record.get("barred", ())
        ),
        {stage: Pinned(**pin) for stage, pin in record.get("pins", {}).items()},
        tuple(Run(**run) for run in record.get("runs", ())),
        {stage: order(fields) for stage, fields in record.get("as_begun", ())},
        frozenset(record.get("passed", ())),
        tuple(record.get("earlier", ())),
        {stage: tuple(Place(**place) for place in own) for stage, own in record.get("places", {}).items()},
        min(record.get("promised", ()), default=math.inf),
    )


def _superseded(plant: Plant, latest: Order, fields: Mapping[str, str]) -> Order:
    """A changed plant file need not be able to read a row that has since been replaced."""
    try:
        return read_order(plant, latest.id, fields)
    except InputError:
        return replace(latest, fields=fields, route=())
