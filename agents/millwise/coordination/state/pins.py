"""The planner's word. A pin that cannot be kept is refused, with what stands in its way."""

from dataclasses import replace
from itertools import pairwise
from typing import NoReturn

from millwise.coordination.facts import Entry, Pinned, Situation
from millwise.coordination.state.revision import Revision
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Pin
from millwise.plant.plant import Plant
from millwise.plant.schedule import Operation, Reported
from millwise.plant.timeline import EPS

_TOLERANCE_MIN = 10 * EPS


class PinError(InputError):
    """A pin is well formed, but the plant cannot keep it."""


def describe(plant: Plant, order: str, stage: str, pin: Pinned) -> str:
    line = f" on {pin.line}" if pin.line else ""
    start = "" if pin.start is None else f" for {plant.timeline.spoken(pin.start)}"
    return f"the pin of {order} at {stage}{line}{start}"


def running_elsewhere(revision: Revision, entry: Entry, event: Pin) -> Operation | None:
    """The running work that the pin moves to a sister line. With passes to come, its line must be stopped."""
    begun, history, now = (
        revision.begun(event.order, event.stage),
        revision.routing.histories[event.stage],
        revision.now,
    )
    if not begun or event.line in (None, begun[-1].line) or begun[-1].reported == Reported.FINISHED:
        return None
    op, spec = begun[-1], entry.at(event.stage).specs[event.stage]
    is_last = len(begun) == revision.plant.stages[event.stage].operation_count(spec)
    is_meant = is_last or revision.calendar(op.line).stopped(now, now + _TOLERANCE_MIN) > 0
    return (
        op if is_meant and op.end > now and op.number in history.numbers_on(spec, event.line or "") else None
    )


def check_move(revision: Revision, entry: Entry, event: Pin, start: float | None) -> None:
    lines = revision.routing.usable(event.stage, entry.at(event.stage))
    pin = describe(revision.plant, event.order, event.stage, Pinned(event.line, start, 0, event.id))
    if event.line not in lines:
        raise PinError(Fault(f"{pin} cannot be kept: {event.line} does not take this order", "line"))
    if start is not None and start < revision.now - _TOLERANCE_MIN:
        raise PinError(Fault(f"{pin} cannot be kept: that time has passed", "start"))


def checked(revision: Revision, entry: Entry, event: Pin, start: float | None) -> Pinned:
    """The pin, unless it is plainly impossible. Only a trial repair can tell for sure."""
    order, stage, plant = event.order, event.stage, revision.plant
    number = len(revision.begun(order, stage))
    planned = next(iter(revision.operations(order, stage)[number:]), None)
    new = Pinned(event.line, start, number, event.id)
    if planned and event.line is None and start is None:
        new = new._replace(line=planned.line, start=planned.start)

    def refuse(field: str, reason: str) -> NoReturn:
        raise PinError(Fault(f"{describe(plant, order, stage, new)} cannot be kept: {reason}", field))

    itinerary = revision.routing.itinerary(replace(entry, pins={}))
    visit = itinerary.visits.get(stage)
    if visit is None or not visit.open:
        refuse("order", itinerary.unplanned or "it has no work left there")
    if number >= plant.stages[stage].operation_count(visit.spec):
        refuse("order", "that work has begun")
    if new.line is None and new.start is None:
        refuse("order", "it is not in the plan, so a line or a start must be given")
    if new.line and new.line not in visit.lines:
        refuse("line", f"{new.line} does not take this order; {', '.join(visit.lines)} would")
    pinned = replace(entry, pins={**entry.pins, stage: new})
    if new.start is not None:
        earliest = _earliest_start(revision, entry, stage)
        if new.start < earliest - _TOLERANCE_MIN:
            refuse("start", f"it cannot start there before {plant.timeline.spoken(earliest)}")
        if obstacle := _own_conflict(revision, pinned, stage) or _obstacle(revision, pinned, stage, planned):
            refuse("start", obstacle)
    return new


def _earliest_start(revision: Revision, entry: Entry, stage: str) -> float:
    order, time = entry.order.id, 0.0
    for name, visit in revision.routing.itinerary(entry).visits.items():
        settings, begun = revision.plant.stages[name], revision.begun(order, name)
        earliest = max(time, revision.now, visit.not_before, *(op.end for op in begun))
        if name == stage:
            return earliest
        if visit.open:
            time = (
                begun[-1].end if begun else earliest + settings.least_minutes(visit.spec)
            ) + settings.transfer_min
    return time


def _own_conflict(revision: Revision, entry: Entry, stage: str) -> str | None:
    """Two pins of one order must leave time for the work between them."""
    visits = revision.routing.itinerary(entry).visits
    timed = [name for name, visit in visits.items() if visit.pinned_start is not None]
    for first, second in pairwise(timed):
        visit, settings = visits[first], revision.plant.stages[first]
        least = 0.0 if entry.pins[first].number else settings.least_minutes(visit.spec)
        if stage in (first, second) and (visit.pinned_start or 0.0) + least > visit.deadline + _TOLERANCE_MIN:
            other = second if stage == first else first
            return f"it conflicts with {describe(revision.plant, entry.order.id, other, entry.pins[other])}"
    return None


def _obstacle(revision: Revision, entry: Entry, stage: str, planned: Operation | None) -> str | None:
    """A stop or another pin at the pinned start, on every line that the order could use."""
    new, plant = entry.pins[stage], revision.plant
    assert new.start is not None
    if planned and abs(planned.start - new.start) <= _TOLERANCE_MIN and new.line in (None, planned.line):
        return None
    reason = None
    for line in [new.line] if new.line else revision.routing.usable(stage, entry.at(stage)):
        if revision.calendar(line).stopped(new.start, new.start + _TOLERANCE_MIN):
            reason = f"{line} is stopped then"
        elif rival := _rival(revision, entry.order.id, stage, line, new.start):
            reason = f"it conflicts with {describe(plant, rival.order.id, stage, rival.pins[stage])}"
        else:
            return None
    return reason


def _rival(revision: Revision, order: str, stage: str, line: str, start: float) -> Entry | None:
    """Another order pinned to the same start on the same line. A furnace takes several at once."""
    if all(line != mill.name for mill in revision.plant.stages[stage].lines):
        return None
    for entry in revision.entries.values():
        other = entry.pins.get(stage)
        if other and entry.order.id != order and other.line == line and other.start == start:
            return entry
    return None


def missed(situation: Situation) -> dict[tuple[str, str], str]:
    """By order and stage, the pins that the plan does not keep, each with a sentence that says so."""
    facts, plan = situation
    found = {}
    for order in sorted(facts.pinned):
        for stage, pin in facts.entries[order].pins.items():
            operations = plan.schedules[stage].operations_of(order)
            for op in operations[pin.number : pin.number + 1]:
                late = pin.start is not None and abs(op.start - pin.start) > _TOLERANCE_MIN
                if late or (pin.line and all(other.line != pin.line for other in operations)):
                    nearest = f"the nearest is {facts.plant.timeline.spoken(op.start)} on {op.line}"
                    found[order, stage] = (
                        f"{describe(facts.plant, order, stage, pin)} cannot be kept: {nearest}"
                    )
    return found


def refuse_if_missed(before: Situation, trial: Situation, event: Pin) -> None:
    """Refuses a pin if the trial repair misses it, or keeps it only by missing another."""
    plant, new = trial.facts.plant, (event.order, event.stage)
    earlier = missed(before).keys() - {new}
    broken = {key: text for key, text in missed(trial).items() if key not in earlier}
    pin = trial.facts.entries[event.order].pins.get(event.stage)
    if not broken or pin is None:
        return
    rivals = [key for key in broken if key != new] or _pins_in_the_way(trial, event, pin)
    if not rivals:
        raise PinError(Fault(broken[new], "start"))
    order, stage = rivals[0]
    other = describe(plant, order, stage, trial.facts.entries[order].pins[stage])
    raise PinError(Fault(f"{describe(plant, *new, pin)} cannot be kept: it conflicts with {other}", "start"))


def _pins_in_the_way(trial: Situation, event: Pin, pin: Pinned) -> list[tuple[str, str]]:
    """Other pinned work on the line between the pinned start and the start that the trial reached."""
    schedule = trial.plan.schedules[event.stage]
    own = schedule.by_order[event.order][pin.number]
    since = (pin.start or 0.0) - (own.end - own.start)
    return [
        (op.order, op.stage)
        for op in schedule.by_line[own.line]
        if op.order != own.order and op.end > since and op.start < own.start
        if op.stage in trial.facts.entries[op.order].pins
    ]
