"""Why an order ends when it does: every wait on its way, and what lies behind each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from millwise.coordination.facts import Entry, Situation
from millwise.coordination.facts.model import in_force
from millwise.coordination.queries.reasons import NOTICED_MIN, Reason, ReasonKind, span
from millwise.coordination.queries.rule_reasons import held_for, rule_reasons
from millwise.coordination.state.calendars import stops_of
from millwise.coordination.state.revision import UnknownNameError
from millwise.plant.calendar import PAUSED
from millwise.plant.customer_orders import CustomerOrder
from millwise.plant.errors import Fault
from millwise.plant.plan import Cause, Change, shown_id
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS

_MOVES = {
    "added": "was added to {stage}",
    "removed": "left {stage}",
    "line": "moved to another line of {stage}",
    "sequence": "changed places at {stage}",
    "campaign": "joined another campaign at {stage}",
    "time": "shifted at {stage}",
}


class Explanation(NamedTuple):
    order: str
    end: float | None
    late_min: float
    summary: str
    reasons: tuple[Reason, ...]
    """In the order in which the order meets them."""


class LastChange(NamedTuple):
    """The newest version that changed an order, from the plan's history."""

    version: int
    cause: Cause
    change: Change


def why(situation: Situation, order: str, last_change: LastChange | None = None) -> Explanation:
    """A customer order is explained by its last piece. `last_change` is that of `deciding_piece`."""
    facts, piece = situation.facts, deciding_piece(situation, order)
    if piece is None:
        raise UnknownNameError(Fault(f"the plan has no order called {order!r}", "order"))
    name = facts.entries[piece].order.customer_order
    customer = facts.customers.get(name or "")
    if not (name and customer and piece in customer.pieces):
        return _of_one(situation, piece, facts.entries[piece].order.due, last_change)
    own, whole = _of_one(situation, piece, customer.due, last_change), _standing(situation, name, customer)
    if piece == order:
        return own._replace(summary=f"{own.summary} {whole}")
    return own._replace(order=order, summary=f"{whole} {own.summary}")


def deciding_piece(situation: Situation, order: str) -> str | None:
    """The order itself; of a customer order, a piece that is not planned, or else the last."""
    if order in situation.facts.entries:
        return order
    customer = situation.facts.customers.get(order)
    return customer and max(customer.pieces, key=lambda piece: _end(situation, piece))


def _end(situation: Situation, order: str) -> float:
    """Infinite if it is not planned."""
    ends = (
        op.end for schedule in situation.plan.schedules.values() for op in schedule.by_order.get(order, ())
    )
    return math.inf if order in situation.plan.unplanned else max(ends, default=0.0)


def _standing(situation: Situation, name: str, customer: CustomerOrder) -> str:
    ends, subject = [_end(situation, piece) for piece in customer.pieces], f"Customer order {name}"
    if (end := max(ends)) == math.inf:
        return f"{subject} has {ends.count(end)} of its {len(ends)} pieces not planned."
    late = sum(own > customer.due + EPS for own in ends)
    verdict = f"{span(end - customer.due)} late, with {late} of its {len(ends)} pieces" if late else "on time"
    return f"{subject} ends {situation.facts.plant.timeline.spoken(end)}, {verdict}."


def _of_one(situation: Situation, order: str, due: float, last_change: LastChange | None) -> Explanation:
    facts, plan = situation
    entry = facts.entries[order]
    operations = [op for stage in entry.route for op in plan.schedules[stage].by_order.get(order, ())]
    reasons, arrival = [], None
    for n, op in enumerate(operations):
        if n:
            before = operations[n - 1]
            arrival = before.end + (
                facts.plant.stages[before.stage].transfer_min if before.stage != op.stage else 0
            )
        reasons += [r for r in _waits(situation, entry, op, arrival) if r.minutes >= NOTICED_MIN]
        reasons += _pinned_place(entry, op, facts.now)
        reasons += rule_reasons(situation, op, None if op.number else arrival)
    if last_change:
        reasons.append(_change(last_change))
    if entry.route[-1] in entry.passed and order not in plan.unplanned:
        return Explanation(order, None, 0.0, f"{order} is finished.", tuple(reasons))
    if order in plan.unplanned or entry.standing == "cancelled" or not operations:
        text = plan.unplanned.get(order, "cancelled")
        return Explanation(
            order, None, 0.0, f"{order} is not planned: {text}.", (*reasons, Reason("unplanned", text))
        )
    end = operations[-1].end
    late = max(0.0, end - due)
    summary = f"{order} ends {facts.plant.timeline.spoken(end)}"
    if late >= NOTICED_MIN:
        waits = [r for r in reasons if r.kind not in ("change", "cooling")]  # no plan can spare the cooling
        waited, longest = sum(r.minutes for r in waits), max(waits, key=lambda r: r.minutes, default=None)
        longest = next((r for r in waits if r.kind == "rework" and r.minutes >= late), longest)
        summary += f", {span(late)} late"
        summary += (
            f". Longest wait: {longest.text}"
            if longest and waited >= late
            else ". Even without waiting it would be late"
        )
    return Explanation(order, end, late, f"{summary}.", tuple(reasons))


def _pinned_place(entry: Entry, op: Operation, now: float) -> Iterator[Reason]:
    for place in entry.places.get(op.stage, ()):
        if place.number == op.number and not (place.lapsed or op.has_begun(now)):
            where = f"after {place.after}" if place.after else "next"
            yield Reason("pin", f"it is pinned to run {where} on {place.line}", 0.0, op.stage, place.line)


def _change(last: LastChange) -> Reason:
    change, cause = last.change, last.cause
    shift = f", {span(abs(change.shift_min))} {'later' if change.shift_min > 0 else 'earlier'}"
    text = _MOVES[change.kind].format(stage=change.stage) + (
        shift if abs(change.shift_min) >= NOTICED_MIN else ""
    )
    behind = f"a better plan {cause.text}" if cause.kind == "improvement" else cause.text or cause.kind
    event = cause.event_ids[0] if cause.event_ids else ""
    return Reason(
        "change", f"in version {last.version} it {text}: {behind}", change.shift_min, change.stage, "", event
    )


def _waits(situation: Situation, entry: Entry, op: Operation, arrival: float | None) -> Iterator[Reason]:
    """Splits the time from the order's arrival to this start: first the material, then the line."""
    listed_at = max(
        [0.0, *(until for since, until in entry.barred if since == -math.inf and until <= op.start)]
    )
    spoken, time = situation.facts.plant.timeline.spoken, arrival or listed_at
    pin = entry.pins.get(op.stage)
    scrapped_at = max((said.at for said in in_force(entry.log) if said.kind == "rework"), default=0.0)
    held: list[tuple[ReasonKind, float, str]] = [
        ("release", entry.order.release, "it is not released"),
        ("plan_start", _plan_start(situation), "the plan does not begin"),
        ("rework", max(entry.reworked_from, scrapped_at), "it must run again; its scrapped attempt takes"),
        ("delay", entry.delayed_until, "its material is delayed"),
        ("pin", pin.start or 0.0 if pin and pin.number == op.number else 0.0, "it is pinned to wait"),
        ("cooling", op.order_ready if op.number else 0.0, "it cools"),
    ]
    for kind, until, text in held:
        if time < until <= op.start + NOTICED_MIN:
            yield Reason(kind, f"{text} until {spoken(until)}", until - time, op.stage, op.line)
            time = until
    yield from _line_waits(situation, op, time)
    yield from _stops(situation, op, op.start, op.end, running=True)


def _plan_start(situation: Situation) -> float:
    """When planning began or, once finished work has left the plan, the first work that is still in it."""
    facts, plan = situation
    starts = (
        block.operations[0].start
        for s in plan.schedules.values()
        for block in s.blocks.values()
        if block.operations
    )
    return min([facts.known_since, *starts]) if facts.retired else facts.known_since


def _stops(
    situation: Situation, op: Operation, since: float, until: float, running: bool
) -> Iterator[Reason]:
    spoken = situation.facts.plant.timeline.spoken
    names = {
        "breakdown": "is down",
        "maintenance": "is in maintenance",
        "shift": "has no shift",
        "slowdown": "is slowed",
    }
    for stop in sorted(stops_of(situation.facts, op.line), key=lambda stop: stop.start):
        minutes = (min(until, stop.end) - max(since, stop.start)) * (1 - 1 / stop.factor)
        stands_still = stop.factor >= PAUSED
        if minutes > 0 and (running or stands_still):
            text = f"{op.line} {names[stop.kind]} from {spoken(stop.start)} to {spoken(stop.end)}"
            text += f" ({stop.reason})" if stop.reason else ""
            kind: ReasonKind = "stop" if stands_still else "slowdown"
            yield Reason(
                kind, f"{text}, while it runs" if running else text, minutes, op.stage, op.line, stop.event
            )
            since = max(since, stop.end) if stands_still else since


def _line_waits(situation: Situation, op: Operation, since: float) -> Iterator[Reason]:
    """What the line does while the order stands before it. Each minute is counted once."""
    schedule, left = situation.plan.schedules[op.stage], op.start - since
    if left < NOTICED_MIN:
        return
    stops = list(_stops(situation, op, since, op.start, running=False))
    yield from stops
    left -= sum(stop.minutes for stop in stops)
    ahead = [other for other in schedule.by_line[op.line] if other.start < op.start and other.end > since]
    busy, reached = 0.0, since
    for other in ahead:
        busy += max(0.0, min(other.end, op.start) - max(other.start, reached) - other.paused_min)
        reached = max(reached, other.end)
    if ahead and (busy := min(busy, left)):
        count, last = len({other.order for other in ahead}), shown_id(ahead[-1].order)
        others = f"{count} orders first, the last of them {last}" if count > 1 else f"{last} first"
        yield Reason("queue", f"{op.line} runs {others}", busy, op.stage, op.line)
        left -= busy
    setups = [a for a in schedule.activities_by_line.get(op.line, ()) if a.start < op.start and a.end > since]
    if setups and (setting := min(left, sum(min(a.end, op.start) - max(a.start, since) for a in setups))) > 0:
        kinds = ", ".join(dict.fromkeys(activity.kind.replace("_", " ") for activity in setups))
        yield Reason("changeover", f"{op.line} is being set up ({kinds})", setting, op.stage, op.line)
        left -= setting
    yield _idle(situation, op, left)


def _idle(situation: Situation, op: Operation, minutes: float) -> Reason:
    if held := held_for(situation, op):
        return Reason(*held, minutes, op.stage, op.line)
    text = f"{op.line} waits for the orders planned before it or with it"
    return Reason("wait", f"{text} in {op.campaign}" if op.campaign else text, minutes, op.stage, op.line)
