"""What an order's log says of its row, its standing and its pins."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from millwise.coordination.facts.model import Entry, Pinned, Statement, in_force
from millwise.coordination.facts.places import places_in
from millwise.plant.errors import InputError
from millwise.plant.order import Order, read_order
from millwise.plant.plant import Plant
from millwise.plant.timeline import EPS

ROW_KINDS = ("listed", "dropped", "order_added", "order_changed", "order_cancelled")
_MOST_OF_A_KIND = 100
_REPEATED_KINDS = (
    *("listed", "order_changed", "material_delayed", "operation_progressed"),
    *("pin", "unpin", "resequence", "relinked"),
)


class Rows:
    """The rows that an order has had in the book."""

    def __init__(self, plant: Plant, entry: Entry) -> None:
        self._plant, self._entry = plant, entry
        self._read = [entry.order, *filter(None, [entry.first])]
        self._times = [-math.inf]
        self._fields = [entry.first.fields if entry.first else None]
        self._listed = [entry.first is not None]
        for said in in_force(said for said in entry.log if said.kind in ROW_KINDS):
            fields, listed = self._fields[-1], said.kind in ("listed", "order_added")
            if said.kind == "order_changed":
                fields, listed = fields and _filled({**fields, **(said.fields or {})}), self._listed[-1]
            self._times.append(said.at)
            self._fields.append(said.fields if said.kind in ("listed", "order_added") else fields)
            self._listed.append(listed)

    def listed(self, time: float = math.inf) -> Mapping[str, str] | None:
        """Its row at that time, if it was in the book."""
        index = bisect_right(self._times, time) - 1
        return self._fields[index] if self._listed[index] else None

    def latest(self) -> Order:
        """Raises `InputError` if the changes add up to a row that cannot be read."""
        fields = self._fields[-1]
        return self._entry.order if fields is None else self.read(fields)

    def at(self, time: float, stage: str) -> Order | None:
        """The order as it was then or, if that did not visit the stage, the nearest that did."""
        index = bisect_right(self._times, time + EPS) - 1
        for fields in (*self._fields[index::-1], *self._fields[index + 1 :], self._entry.order.fields):
            with suppress(InputError):
                if fields is not None and stage in (order := self.read(fields)).route:
                    return order
        return None

    def last_change(self, until: float) -> float:
        """When its row last changed, up to this time."""
        return self._times[bisect_right(self._times, until + EPS) - 1]

    def absences(self) -> Iterable[tuple[float, float]]:
        for since, until, listed in zip(self._times, [*self._times[1:], math.inf], self._listed, strict=True):
            if not listed:
                yield since, until

    def read(self, fields: Mapping[str, str]) -> Order:
        order = next((order for order in self._read if order.fields == fields), None)
        if order is None:
            self._read.append(order := read_order(self._plant, self._entry.order.id, fields))
        return order


def _filled(fields: Mapping[str, str]) -> dict[str, str]:
    return {key: text.strip() for key, text in fields.items() if key != "id" and text.strip()}


def restated(plant: Plant, entry: Entry, log: Iterable[Statement]) -> Entry:
    """The entry with this log. Raises `InputError` for a row that cannot be read."""
    entry = _shortened(replace(entry, log=tuple(log)))
    rows = Rows(plant, entry)
    order, barred = rows.latest(), list(rows.absences())
    held_since, delay, promised = math.inf, (0.0, 0.0), math.inf
    pins: dict[str, Pinned] = {}
    for said in (statements := in_force(entry.log)):
        if said.kind == "quality_hold":
            held_since = min(held_since, said.at)
        elif said.kind == "quality_release":
            barred.append((held_since, said.at))
            held_since = math.inf
        elif said.kind == "material_delayed":
            barred.append((delay[0], min(delay[1], said.at)))
            delay = said.at, said.end or 0.0
        elif said.kind == "pin":
            pins[said.stage] = Pinned(said.line or None, said.start, said.number or 0, said.event)
        elif said.kind == "order_added":
            promised = math.inf if said.end is None else said.end
        elif said.kind == "order_changed" and "due" in (said.fields or ()):
            promised = math.inf
        elif said.kind in ("unpin", "resequence"):
            pins.pop(said.stage, None)
        elif said.kind in ("rework", "order_cancelled"):
            pins.clear()
    listed = rows.listed() is not None
    return replace(
        entry,
        order=order,
        standing="cancelled" if not listed else "held" if held_since < math.inf else "open",
        delayed_until=delay[1],
        barred=tuple(sorted(span for span in (*barred, delay, (held_since, math.inf)) if span[0] < span[1])),
        pins={stage: pin for stage, pin in pins.items() if listed and stage in order.route},
        places={stage: own for stage, own in places_in(statements).items() if stage in order.route},
        promised=promised,
    )


def _shortened(entry: Entry) -> Entry:
    """Forgets the oldest of a kind of which there are very many, so that no order's log grows for ever."""
    if len(entry.log) <= _MOST_OF_A_KIND:
        return entry
    for kind in _REPEATED_KINDS:
        alike = [said for said in entry.log if said.kind == kind]
        if len(alike) <= _MOST_OF_A_KIND:
            continue
        oldest = min(alike, key=lambda said: said.at)
        log = [said for said in entry.log if said is not oldest]
        following = in_force(said for said in entry.log if said.kind in ROW_KINDS)
        if kind == "order_changed" and oldest in following[:-1]:
            heir = following[following.index(oldest) + 1]
            if heir.kind == "order_changed":
                merged = heir._replace(fields={**(oldest.fields or {}), **(heir.fields or {})})
                log = [merged if said is heir else said for said in log]
            elif heir.fields is None:
                continue
        entry = replace(entry, log=tuple(log))
    return entry
