"""Why an order ends when it does: every wait on its way, and what lies behind each."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from millwise.coordination.facts import Entry, Situation
from millwise.coordination.state.calendars import stops_of
from millwise.coordination.state.revision import UnknownNameError
from millwise.plant.calendar import PAUSED
from millwise.plant.errors import Fault
from millwise.plant.plan import Cause, Change, shown_id
from millwise.plant.schedule import Operation
from millwise.plant.timeline import EPS

_NOTICED_MIN = 0.5
_MOVES = {
    "added": "was added to {stage}",
    "removed": "left {stage}",
    "line": "moved to another line of {stage}",
    "sequence": "changed places at {stage}",
    "campaign": "joined another campaign at {stage}",
    "time": "shifted at {stage}",
}

ReasonKind = Literal[
    "release", "delay", "rework", "pin", "stop", "slowdown", "queue",
    "changeover", "cooling", "wait", "unplanned", "change", "waiting",
]  # fmt: skip


class Reason(NamedTuple):
    kind: ReasonKind
    text: str
    minutes: float = 0.0
    """The time that it costs the order."""
    stage: str = ""
    line: str = ""
    event: str = ""
    """The id of the event behind it, if there is one."""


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
    facts, plan = situation
    entry = facts.entries.get(order)
    if entry is None:
        raise UnknownNameError(Fault(f"the plan has no order called {order!r}", "order"))
    operations = [op for stage in entry.route for op in plan.schedules[stage].by_order.get(order, ())]
    reasons, arrival = [], None
    for n, op in enumerate(operations):
        if n:
            before = operations[n - 1]
            arrival = before.end + (
                facts.plant.stages[before.stage].transfer_min if before.stage != op.stage else 0
            )
        reasons += [r for r in _waits(situation, entry, op, arrival) if r.minutes >= _NOTICED_MIN]
        if arrival is not None and not op.number:
            reasons += _waiting_rule(situation, op, op.start - arrival)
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
    late = max(0.0, end - entry.order.due)
    summary = f"{order} ends {facts.plant.timeline.spoken(end)}"
    if late >= _NOTICED_MIN:
        waited = sum(reason.minutes for reason in reasons if reason.kind != "change")
        longest = max((r for r in reasons if r.kind != "change"), key=lambda r: r.minutes, default=None)
        summary += f", {_span(late)} late"
        summary += (
            f". Longest wait: {longest.text}"
            if longest and waited >= late
            else ". Even without waiting it would be late"
        )
    return Explanation(order, end, late, f"{summary}.", tuple(reasons))


def _span(minutes: float) -> str:
    return f"{minutes:.0f} min" if minutes < 90 else f"{minutes / 60:.1f} h"


def _change(last: LastChange) -> Reason:
    change, cause = last.change, last.cause
    shift = f", {_span(abs(change.shift_min))} {'later' if change.shift_min > 0 else 'earlier'}"
    text = _MOVES[change.kind].format(stage=change.stage) + (
        shift if abs(change.shift_min) >= _NOTICED_MIN else ""
    )
    behind = f"a better plan {cause.text}" if cause.kind == "improvement" else cause.text or cause.kind
    event = cause.event_ids[0] if cause.event_ids else ""
    return Reason(
        "change", f"in version {last.version} it {text}: {behind}", change.shift_min, change.stage, "", event
    )


def _waits(situation: Situation, entry: Entry, op: Operation, arrival: float | None) -> Iterator[Reason]:
    """Splits the time from the order's arrival to this start: first the material, then the line."""
    spoken, time = situation.facts.plant.timeline.spoken, arrival or 0.0
    pin = entry.pins.get(op.stage)
    held: list[tuple[ReasonKind, float, str]] = [
        ("release", entry.order.release, "it is not released"),
        ("rework", entry.reworked_from, "its first attempt runs"),
        ("delay", entry.delayed_until, "its material is delayed"),
        ("pin", pin.start or 0.0 if pin and pin.number == op.number else 0.0, "it is pinned to wait"),
        ("cooling", op.order_ready if op.number else 0.0, "it cools"),
    ]
    for kind, until, text in held:
        if time < until <= op.start + _NOTICED_MIN:
            yield Reason(kind, f"{text} until {spoken(until)}", until - time, op.stage, op.line)
            time = until
    yield from _line_waits(situation, op, time)
    yield from _stops(situation, op, op.start, op.end, running=True)


def _waiting_rule(situation: Situation, op: Operation, minutes: float) -> Iterator[Reason]:
    """What the stage's rule makes of a wait. Its minutes are counted under the reasons for it."""
    rule = situation.facts.plant.stages[op.stage].waiting
    if rule and minutes >= _NOTICED_MIN:
        verdicts = [f"costs {rule.cost(minutes):,.0f}"] if rule.cost(minutes) else []
        verdicts += [f"is above max_min, {rule.limit_min:g}"] if minutes > rule.limit_min + EPS else []
        if verdicts:
            text = f"its waiting of {_span(minutes)} before {op.stage} {' and '.join(verdicts)}"
            yield Reason("waiting", text, 0.0, op.stage, op.line)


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
            kind: ReasonKind = "stop" if stands_still else "slowdown"
            yield Reason(
                kind, f"{text}, while it runs" if running else text, minutes, op.stage, op.line, stop.event
            )
            since = max(since, stop.end) if stands_still else since


def _line_waits(situation: Situation, op: Operation, since: float) -> Iterator[Reason]:
    """What the line does while the order stands before it. Each minute is counted once."""
    schedule, left = situation.plan.schedules[op.stage], op.start - since
    if left < _NOTICED_MIN:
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
    route, stages = situation.facts.entries[op.order].route, situation.facts.plant.stages
    guarded = [stage for stage in route[route.index(op.stage) + 1 :] if stages[stage].waiting]
    if guarded and not op.campaign:
        text = f"{op.line} holds work back, to limit the waiting before {guarded[0]}"
        return Reason("waiting", text, minutes, op.stage, op.line)
    text = f"{op.line} waits for the orders planned before it or with it"
    return Reason("wait", f"{text} in {op.campaign}" if op.campaign else text, minutes, op.stage, op.line)
