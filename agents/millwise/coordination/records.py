"""Facts as keyed JSON records, so that a store can keep only those that changed.

The keys and fields here are part of the stored format: add to them, but never change or drop one.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from millwise.coordination.facts import Entry, Facts, Pinned, Stop
from millwise.plant.calendar import STOPPED
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, read_order
from millwise.plant.plan import shown_id
from millwise.plant.plant import Plant


def changed_records(facts: Facts, before: Facts | None = None) -> dict[str, Any]:
    """The records that turn `before` into `facts`; `None` deletes a key. Without `before`, all of them."""
    before = before or Facts(facts.plant, {})
    records: dict[str, Any] = {"now": facts.now}
    if facts.entries is not before.entries:
        records |= {f"order/{key}": None for key in before.entries.keys() - facts.entries.keys()}
        for key, entry in facts.entries.items():
            if entry is not before.entries.get(key):
                records[f"order/{key}"] = _entry_record(entry)
    for line, stops in facts.stops.items():
        if stops != before.stops.get(line):
            records[f"stops/{line}"] = [
                {**stop._asdict(), "factor": None if stop.factor == STOPPED else stop.factor}
                for stop in stops
            ]
    if facts.retired is not before.retired:
        records |= {f"retired/{key}": True for key in facts.retired - before.retired}
    return records


def _entry_record(entry: Entry) -> dict[str, Any]:
    record = {
        "fields": dict(entry.order.fields),
        "standing": entry.standing,
        "delayed_until": entry.delayed_until,
        "reworked_from": entry.reworked_from,
        "pins": {stage: pin._asdict() for stage, pin in entry.pins.items()},
        "as_begun": [[stage, dict(order.fields)] for stage, order in entry.as_begun.items()],
        "passed": sorted(entry.passed),
    }
    return {key: value for key, value in record.items() if value or key == "fields"}


def read_facts(plant: Plant, records: Mapping[str, Any]) -> Facts:
    """The inverse of `changed_records`. Raises `InputError` for orders that this plant cannot read."""
    entries, stops, retired = {}, {}, set()
    faults: list[Fault] = []
    for key, record in records.items():
        kind, _, name = key.partition("/")
        if record is None:
            continue
        if kind == "order":
            try:
                entries[name] = _read_entry(plant, name, record)
            except InputError as error:
                faults += (f._replace(message=f"order {shown_id(name)}: {f.message}") for f in error.faults)
        elif kind == "stops" and name in plant.stage_of:
            stops[name] = tuple(Stop(**{**stop, "factor": stop["factor"] or STOPPED}) for stop in record)
        elif kind == "retired":
            retired.add(name)
    if faults:
        raise InputError(*faults)
    return Facts(plant, entries, records["now"], stops, frozenset(retired))


def _read_entry(plant: Plant, key: str, record: Mapping[str, Any]) -> Entry:
    def order(fields: Mapping[str, str]) -> Order:
        return replace(read_order(plant, shown_id(key), fields), id=key)

    return Entry(
        order(record["fields"]),
        record["standing"],
        record.get("delayed_until", 0.0),
        record.get("reworked_from", 0.0),
        {stage: Pinned(**pin) for stage, pin in record.get("pins", {}).items()},
        {stage: order(fields) for stage, fields in record.get("as_begun", ())},
        frozenset(record.get("passed", ())),
    )
