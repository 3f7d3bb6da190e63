"""An order's way through the plant: what each stage is told of it, or why it cannot be planned."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from operator import attrgetter, is_not
from typing import Any, NamedTuple

from millwise.coordination.facts import Entry, Facts, Place
from millwise.coordination.state.calendars import Calendars, longest_opening
from millwise.coordination.state.row_order import places
from millwise.plant.barred_lines import barred_lines, unknown_line
from millwise.plant.order import Order, stage_columns
from millwise.plant.plant import Plant
from millwise.plant.stage import PLACE
from millwise.stages.registry import history_of


class Visit(NamedTuple):
    """One order at one stage."""

    fields: Mapping[str, str]
    spec: Any
    open: bool = False
    """Whether its work here is to be planned. If not, only what has begun stays."""
    lines: tuple[str, ...] = ()
    source: str | None = None
    """The stage that it comes from."""
    target: str | None = None
    """The stage that it goes to."""
    not_before: float = 0.0
    due: float = math.inf
    """The order's, at the end of its route."""
    priority: float = 1.0
    tail: float = 0.0
    """The least time from its end here to the end of its route."""
    pinned_start: float | None = None
    deadline: float = math.inf
    """The latest end here that still lets it keep a pin further on, or its promised end."""
    places: tuple[Place, ...] = ()


class Itinerary(NamedTuple):
    visits: Mapping[str, Visit]
    """By stage, in route order. A stage at which the order has no work is left out."""
    unplanned: str | None = None
    """The reason, if the order is to be listed as unplanned."""

    def closed(self, reason: str | None) -> "Itinerary":
        visits = {s: Visit(visit.fields, visit.spec, places=visit.places) for s, visit in self.visits.items()}
        return Itinerary(visits, reason)


@dataclass(frozen=True)
class Itineraries:
    """Of all orders. What a change does not touch is shared with the itineraries before it."""

    by_order: Mapping[str, Itinerary]
    by_stage: Mapping[str, Mapping[str, Visit]]
    unplanned: Mapping[str, str]

    @classmethod
    def of(cls, stages: Iterable[str], by_order: Mapping[str, Itinerary]) -> "Itineraries":
        by_stage: dict[str, dict[str, Visit]] = {stage: {} for stage in stages}
        for order, itinerary in by_order.items():
            for stage, visit in itinerary.visits.items():
                by_stage[stage][order] = visit
        return cls(
            by_order, by_stage, {order: way.unplanned for order, way in by_order.items() if way.unplanned}
        )

    @cached_property
    def links(self) -> frozenset[tuple[str, str]]:
        """Each pair of stages between which orders flow."""
        return frozenset(
            (stage, target)
            for stage, visits in self.by_stage.items()
            for target in set(map(attrgetter("target"), visits.values()))
            if target
        )

    @cached_property
    def last_visits(self) -> dict[str, dict[str, Visit]]:
        """By stage, the orders to be planned whose routes end there."""
        return {
            stage: {order: visit for order, visit in visits.items() if visit.open and visit.target is None}
            for stage, visits in self.by_stage.items()
        }

    def updated(self, itineraries: Mapping[str, Itinerary]) -> "Itineraries":
        known = self.by_order
        changed = {order: way for order, way in itineraries.items() if way != known.get(order)}
        if not changed:
            return self
        by_order = {**known, **changed}
        if any(
            order in known and known[order].visits.keys() != way.visits.keys()
            for order, way in changed.items()
        ):
            return Itineraries.of(self.by_stage, by_order)
        by_stage = dict(self.by_stage)
        for stage in {stage for way in changed.values() for stage in way.visits}:
            visits = {order: way.visits[stage] for order, way in changed.items() if stage in way.visits}
            by_stage[stage] = {**by_stage[stage], **visits}
        reasons = {**self.unplanned, **{order: way.unplanned for order, way in changed.items()}}
        return Itineraries(by_order, by_stage, {order: reason for order, reason in reasons.items() if reason})


class Routing:
    """Works out the itineraries and calendars of one plant, and remembers those that have not changed."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.calendars = Calendars(plant)
        self.histories = {stage: history_of(settings) for stage, settings in plant.stages.items()}
        self._opening = {line: longest_opening(plant, line) for line in plant.stage_of}
        self._known: dict[str, tuple[Entry, Itinerary]] = {}
        self._latest: tuple[Mapping[str, Entry], Itineraries] = {}, Itineraries.of(plant.stages, {})
        self._keeps_rows = any(settings.sequence_column for settings in plant.stages.values())
        self._placed: dict[str, tuple[Itinerary, Mapping[str, int], Itinerary]] = {}
        self._shared: dict[str, tuple[Itinerary, tuple[float, float], Itinerary]] = {}

    def itineraries(self, facts: Facts) -> Itineraries:
        entries, (earlier, found) = dict(facts.entries), self._latest
        changed = _changed_keys(entries, earlier)
        if changed is None:
            by_order = {order: self.itinerary(entry) for order, entry in entries.items()}
            self._known = {order: (entries[order], way) for order, way in by_order.items()}
            found = Itineraries.of(self.plant.stages, by_order | self._joint(facts))
        else:
            by_order = {order: self.itinerary(entries[order]) for order in changed}
            found = found.updated(by_order | self._joint(facts))
        self._latest = entries, found
        return found

    def _joint(self, facts: Facts) -> dict[str, Itinerary]:
        """The itineraries that depend on other orders. A customer order's pieces share its priority."""
        found, shared = self._with_places(facts), {}
        for pieces, due, priority in facts.customers.values():
            terms = due, priority / len(pieces)
            for piece in pieces:
                way, known = found.get(piece) or self.itinerary(facts.entries[piece]), self._shared.get(piece)
                if not (known and known[0] is way and known[1] == terms):
                    visits = {
                        s: v._replace(due=due, priority=terms[1]) if v.open else v
                        for s, v in way.visits.items()
                    }
                    known = way, terms, way._replace(visits=visits)
                shared[piece], found[piece] = known, known[2]
        self._shared = shared
        return found

    def _with_places(self, facts: Facts) -> dict[str, Itinerary]:
        """The orders that run in row order. Their visits' fields tell the agents their places."""
        if not self._keeps_rows:
            return {}
        placed = {}
        for order, own in places(facts).items():
            way, known = self.itinerary(facts.entries[order]), self._placed.get(order)
            if not (known and known[0] is way and known[1] == own):
                visits = dict(way.visits)
                for stage in own.keys() & visits.keys():
                    fields = {**visits[stage].fields, PLACE: str(own[stage])}
                    spec = self.plant.stages[stage].read(stage_columns(fields, stage))
                    visits[stage] = visits[stage]._replace(fields=fields, spec=spec)
                known = way, own, way._replace(visits=visits)
            placed[order] = known
        self._placed = placed
        return {order: known[2] for order, known in placed.items()}

    def is_planned_alike(self, entry: Entry, other: Entry) -> bool:
        """Whether the two differ in nothing that a stage plans by."""
        first, second = self.itinerary(other), self.itinerary(entry)
        terms = ([(stage, visit[1:]) for stage, visit in way.visits.items()] for way in (first, second))
        same_customer = entry.order.customer_order == other.order.customer_order
        return same_customer and first.unplanned == second.unplanned and next(terms) == next(terms)

    def usable(self, stage: str, order: Order) -> dict[str, float]:
        """The stage's resources that take the order and are ever open for long enough, with its minutes."""
        barred, able = barred_lines(self.plant, stage, order), self._able(stage, order.specs[stage])
        return {line: minutes for line, minutes in able.items() if line not in barred} if barred else able

    def _refusal(self, stage: str, order: Order, usable: Collection[str]) -> str | None:
        """Names the plant's own rules where the order could run without them."""
        settings, spec = self.plant.stages[stage], order.specs[stage]
        if settings.refusal(spec, usable) is None:
            return None
        if reason := settings.refusal(spec, able := self._able(stage, spec)):
            return reason.replace(f"of {settings.kind}", f"of {stage}")
        reasons = (why for line, why in barred_lines(self.plant, stage, order).items() if line in able)
        return f"no line of {stage} may take it: {'; '.join(reasons)}"

    def _able(self, stage: str, spec: Any) -> dict[str, float]:
        fitting = self.plant.stages[stage].fitting(spec)
        return {line: minutes for line, minutes in fitting.items() if 0 < self._opening[line] >= minutes}

    def itinerary(self, entry: Entry) -> Itinerary:
        known = self._known.get(entry.order.id)
        if known is None or known[0] is not entry:
            known = self._known[entry.order.id] = entry, self._worked_out(entry)
        return known[1]

    def _worked_out(self, entry: Entry) -> Itinerary:
        visits: dict[str, Visit] = {}
        least: dict[str, float] = {}
        refusal = unknown_line(self.plant, entry.order)
        for stage in entry.route:
            settings, order = self.plant.stages[stage], entry.at(stage)
            spec = order.specs[stage]
            visits[stage] = Visit(order.cells, spec, places=entry.places.get(stage, ()))
            if stage in entry.passed:
                continue
            lines = tuple(self.usable(stage, order))
            # Whether the stage could have taken the order no longer matters once the floor has run it.
            is_done = entry.run(stage, max(0, settings.operation_count(spec) - 1)) is not None
            if not is_done and (reason := self._refusal(stage, order, lines)):
                refusal = refusal or reason
            elif (minutes := settings.least_minutes(spec)) or is_done:
                least[stage] = minutes
                visits[stage] = visits[stage]._replace(
                    open=True, lines=self._pinned_lines(entry, stage, lines)
                )
            else:
                del visits[stage]
        if entry.standing == "cancelled":
            return Itinerary(visits).closed(None)
        if entry.standing == "held":
            return Itinerary(visits).closed("on quality hold")
        if refusal or not visits:
            return Itinerary(visits).closed(refusal or "has no work at any stage of its route")
        return Itinerary(visits | self._chained(entry, visits, least))

    def _pinned_lines(self, entry: Entry, stage: str, lines: tuple[str, ...]) -> tuple[str, ...]:
        """A pin to a mill leaves the choice of furnace free, and the other way round."""
        pin = entry.pins.get(stage)
        if pin is None or pin.line not in lines:
            return lines
        mills = {line.name for line in self.plant.stages[stage].lines}
        return tuple(line for line in lines if line == pin.line or (line in mills) != (pin.line in mills))

    def _chained(
        self, entry: Entry, visits: Mapping[str, Visit], least: Mapping[str, float]
    ) -> dict[str, Visit]:
        """Ties the open visits together, from the last back to the first."""
        order, stages = entry.order, list(least)
        not_before = max(order.release, entry.delayed_until, entry.reworked_from)
        chained, target, tail, deadline = {}, None, 0.0, entry.promised
        for n in reversed(range(len(stages))):
            stage, source = stages[n], stages[n - 1] if n else None
            start = entry.pins[stage].start if stage in entry.pins else None
            self.calendars.reach(max(not_before, start or 0.0))
            chained[stage] = Visit(
                *visits[stage][:4],
                source,
                target,
                not_before,
                order.due,
                order.priority,
                tail,
                start,
                deadline,
                visits[stage].places,
            )
            transfer = self.plant.stages[source].transfer_min if source else 0.0
            tail, target = tail + least[stage] + transfer, stage
            deadline = (deadline - least[stage] if start is None else start) - transfer
        return chained


def _changed_keys(new: Mapping[str, object], old: Mapping[str, object]) -> list[str] | None:
    """The keys that are new or have another object. `None` if any key has gone or changed its place."""
    keys = list(new)
    if keys[: len(old)] != list(old):
        return None
    return [*compress(keys, map(is_not, new.values(), old.values())), *keys[len(old) :]]
