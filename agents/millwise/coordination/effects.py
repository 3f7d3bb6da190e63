"""What each event does to a revision. An event that is refused leaves the revision as it was."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from millwise.coordination import feedback, pins
from millwise.coordination.facts import Accepted, Entry, Stop
from millwise.coordination.revision import Revision, UnknownNameError
from millwise.plant import events
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, flow_order, read_order
from millwise.plant.plan import SCRAPPED
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule

_CLOCK_SKEW_MIN = 5


def minutes_of(plant: Plant, moment: datetime, field: str) -> float:
    try:
        return plant.timeline.minutes(moment)
    except (ValueError, OverflowError) as error:
        raise InputError(Fault(str(error), field)) from None


def apply(revision: Revision, accepted: Accepted) -> None:
    """Moves the clock on to the event's arrival and applies it. Raises `InputError` to refuse it."""
    before = revision.now
    revision.now = max(before, accepted.now)
    try:
        _apply(revision, accepted.event)
    except InputError:
        revision.now = before
        raise


def _apply(revision: Revision, event: events.Event) -> None:
    plant = revision.plant
    _check_names(plant, event)
    at = revision.now if event.at is None else minutes_of(plant, event.at, "at")
    match event:
        case events.LineDown():
            _line_down(revision, event, at)
        case events.LineUp():
            _line_up(revision, event.line, at)
        case events.Maintenance():
            start = minutes_of(plant, event.start, "start")
            stop = Stop("maintenance", start, _after(plant, event.end, start, "end"), event=event.id)
            revision.set_stops(event.line, (*revision.stops.get(event.line, ()), stop))
        case events.LineSlowed():
            _line_slowed(revision, event, at)
        case events.OrderAdded():
            _add(revision, _new_order(revision, event))
        case events.OrderChanged():
            fields = {**_live(revision, event.order).order.fields, **event.fields}
            entry = _changed(revision, _read(plant, event.order, fields, "fields"))
            _check_flow(revision, [entry.route])
            revision.put(entry)
        case events.OrderCancelled():
            revision.put(replace(revision.entry(event.order), standing="cancelled", pins={}))
        case events.MaterialDelayed():
            until = minutes_of(plant, event.until, "until")
            revision.put(replace(_live(revision, event.order), delayed_until=until))
        case events.QualityHold():
            revision.put(replace(_live(revision, event.order), standing="held"))
        case events.QualityRelease():
            revision.put(replace(_live(revision, event.order), standing="open"))
        case events.Rework():
            _rework(revision, _live(revision, event.order, event.stage), event.stage)
        case events.OperationStarted() | events.OperationFinished():
            if at > revision.now + _CLOCK_SKEW_MIN:
                raise InputError(Fault("work cannot be reported before it happens", "at"))
            _on_route(revision.entry(event.order), event.stage)
            feedback.report(revision, event, min(at, revision.now))
        case events.Pin():
            time = None if event.start is None else minutes_of(plant, event.start, "start")
            pins.pin(revision, _live(revision, event.order, event.stage), event, time)
        case events.Unpin():
            entry = _live(revision, event.order, event.stage)
            revision.put(replace(entry, pins={s: pin for s, pin in entry.pins.items() if s != event.stage}))
        case events.BookReplaced():
            _replace_book(revision, event.orders)


def _check_names(plant: Plant, event: events.Event) -> None:
    stage, line = getattr(event, "stage", None), getattr(event, "line", None)
    if stage is not None and stage not in plant.stages:
        raise UnknownNameError(
            Fault(f"no stage is called {stage!r}; there are {', '.join(plant.stages)}", "stage")
        )
    lines = plant.stages[stage].resources if stage else tuple(plant.stage_of)
    if line is not None and line not in lines:
        message = f"{stage or 'the plant'} has no line called {line!r}; there are {', '.join(lines)}"
        raise UnknownNameError(Fault(message, "line"))


def _live(revision: Revision, order: str, stage: str | None = None) -> Entry:
    entry = revision.entry(order)
    if entry.standing == "cancelled":
        raise InputError(Fault(f"{order} is cancelled", "order"))
    if stage:
        _on_route(entry, stage)
    return entry


def _on_route(entry: Entry, stage: str) -> None:
    if stage not in entry.route:
        message = f"{entry.order.id} does not visit {stage}; its route is {' > '.join(entry.route)}"
        raise InputError(Fault(message, "stage"))


def _after(plant: Plant, moment: datetime, start: float, field: str) -> float:
    end = minutes_of(plant, moment, field)
    if end <= start:
        raise InputError(Fault(f"must be after {plant.timeline.stamp(start)}", field))
    return end


def _line_down(revision: Revision, event: events.LineDown, at: float) -> None:
    plant = revision.plant
    if event.until is None:
        end = max(at, revision.now) + plant.replanning.breakdown_estimate_min
    else:
        end = _after(plant, event.until, at, "until")
    # The new word on its end replaces an estimate, but the time already lost stays lost.
    earlier = (
        s._replace(end=at, estimated=False) if s.estimated else s for s in revision.stops.get(event.line, ())
    )
    stop = Stop("breakdown", at, end, event=event.id, estimated=event.until is None)
    revision.set_stops(event.line, (*earlier, stop))


def _line_up(revision: Revision, line: str, at: float) -> None:
    stops = revision.stops.get(line, ())
    ended = tuple(
        stop._replace(end=at, estimated=False)
        if stop.kind == "breakdown" and stop.start <= at and (stop.estimated or at < stop.end)
        else stop
        for stop in stops
    )
    if ended != stops:
        revision.set_stops(line, ended)


def _line_slowed(revision: Revision, event: events.LineSlowed, at: float) -> None:
    until = _after(revision.plant, event.until, at, "until")
    earlier = revision.stops.get(event.line, ())
    stops = [stop._replace(end=min(stop.end, at)) if stop.kind == "slowdown" else stop for stop in earlier]
    if event.factor > 1:
        stops.append(Stop("slowdown", at, until, event.factor, event.id))
    revision.set_stops(event.line, stops)


def _read(plant: Plant, order: str, fields: Mapping[str, str], prefix: str) -> Order:
    try:
        return read_order(plant, order, fields)
    except InputError as error:
        raise InputError(*(f._replace(field=f"{prefix}.{f.field}") for f in error.faults)) from None


def _new_order(revision: Revision, event: events.OrderAdded) -> Order:
    known = revision.entries.get(event.order)
    if event.order in revision.retired or (known and known.standing != "cancelled"):
        raise InputError(Fault(f"there is already an order called {event.order!r}", "order"))
    order = _read(revision.plant, event.order, event.fields, "fields")
    _check_flow(revision, [order.route])
    return order


def _check_flow(revision: Revision, routes: list[tuple[str, ...]]) -> None:
    entries = revision.entries.values()
    if not all(any(entry.route == route for entry in entries) for route in routes):  # else it is known to fit
        flow_order(revision.plant, [*routes, *(entry.route for entry in entries)])


def _add(revision: Revision, order: Order) -> None:
    if cancelled := revision.entries.get(order.id):
        _scrap(revision, cancelled, cancelled.route)
    revision.put(Entry(order))


def _changed(revision: Revision, order: Order) -> Entry:
    entry = revision.entries[order.id]
    as_begun = {stage: entry.at(stage) for stage in entry.route if revision.begun(order.id, stage)}
    kept_pins = {stage: pin for stage, pin in entry.pins.items() if stage in order.route}
    return replace(entry, order=order, as_begun=as_begun, pins=kept_pins)


def _replace_book(revision: Revision, rows: Mapping[str, Mapping[str, str]]) -> None:
    orders: list[Order] = []
    faults: list[Fault] = []
    for order, fields in rows.items():
        try:
            orders.append(_read(revision.plant, order, fields, f"orders.{order}"))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    live = {key: entry for key, entry in revision.entries.items() if entry.standing != "cancelled"}
    changed = [
        _changed(revision, order) for order in orders if order.id in live and order != live[order.id].order
    ]
    added = [order for order in orders if order.id not in live and order.id not in revision.retired]
    staying = [live[order.id].route for order in orders if order.id in live and order == live[order.id].order]
    flow_order(revision.plant, [*staying, *(e.route for e in changed), *(o.route for o in added)])
    for key in live.keys() - rows.keys():
        revision.put(replace(live[key], standing="cancelled", pins={}))
    for entry in changed:
        revision.put(entry)
    for new in added:
        _add(revision, new)


def _rework(revision: Revision, entry: Entry, stage: str) -> None:
    again = entry.route[entry.route.index(stage) :]
    if not any(revision.begun(entry.order.id, name) for name in again):
        raise InputError(Fault(f"{entry.order.id} has not yet run at {stage}", "stage"))
    as_begun = {name: order for name, order in entry.as_begun.items() if name not in again}
    end = _scrap(revision, entry, again)
    revision.put(
        replace(entry, as_begun=as_begun, passed=entry.passed - set(again), pins={}, reworked_from=end)
    )


def _scrap(revision: Revision, entry: Entry, stages: tuple[str, ...]) -> float:
    """Hands the order's begun work at these stages to an entry of its own, and returns that work's end."""
    order, now = entry.order.id, revision.now
    begun = {stage: ops for stage in stages if (ops := revision.begun(order, stage))}
    if not begun:
        return 0.0
    ghost = next(name for n in range(1, 10**6) if (name := f"{order}{SCRAPPED}{n}") not in revision.entries)
    as_begun = {stage: replace(entry.at(stage), id=ghost) for stage in begun}
    revision.put(Entry(replace(entry.order, id=ghost), "cancelled", as_begun=as_begun))
    for stage, operations in begun.items():
        schedule = revision.schedules[stage]
        kept = [op for op in schedule.operations if op.order != order]
        activities = [
            activity._replace(order=ghost)
            if activity.order == order and activity.has_begun(now)
            else activity
            for activity in schedule.activities
        ]
        revision.schedules[stage] = Schedule.of(
            (*kept, *(op._replace(order=ghost) for op in operations)), activities
        )
        revision.hit_lines.update(op.line for op in operations)
    return max(operations[-1].end for operations in begun.values())
