"""Events in a planner's words."""

from collections.abc import Sequence

from millwise.plant import events
from millwise.plant.plant import Plant

_PLAIN = {
    "line_up": "{line} is up",
    "order_added": "{order} added",
    "order_cancelled": "{order} cancelled",
    "quality_hold": "{order} put on hold",
    "quality_release": "{order} released",
    "rework": "{order} to run again from {stage}",
    "operation_started": "{order} started on {line}",
    "operation_progressed": "{order} needs {remaining_min:g} min more on {line}",
    "operation_finished": "{order} finished on {line}",
    "maintenance_cancelled": "maintenance on {line} withdrawn",
    "retract": "{event} taken back",
    "pin": "{order} pinned at {stage}",
    "unpin": "{order} unpinned at {stage}",
}


def describe(plant: Plant, event: events.Event) -> str:
    until = getattr(event, "until", None) or getattr(event, "end", None)
    ending = f" until {plant.timeline.spoken(plant.timeline.minutes(until))}" if until else ""
    reason = f" ({given})" if (given := getattr(event, "reason", None)) else ""
    match event:
        case events.LineDown():
            return f"{event.line} down{ending or ', no end given'}{reason}"
        case events.Maintenance():
            return f"maintenance on {event.line}{' moved,' if event.instead_of else ''}{ending}{reason}"
        case events.Resequence():
            return _resequenced(event)
        case events.ShiftAdded():
            return f"an extra shift on {event.line}{ending}"
        case events.LineSlowed():
            return f"{event.line} slowed by a factor of {event.factor:g}{ending}"
        case events.MaterialDelayed():
            return f"{event.order} delayed{ending}"
        case events.OrderChanged():
            return f"{event.order} changed ({', '.join(list(event.fields)[:5])})"
        case events.BookReplaced():
            return f"a new order book of {len(event.orders)} orders"
    return _PLAIN[event.kind].format_map(vars(event))


def _resequenced(event: events.Resequence) -> str:
    if not (event.after or event.next):
        return f"a running order for {event.line}"
    named = ", ".join(event.orders[:3]) + (f" and {more} more" if (more := len(event.orders[3:])) else "")
    return f"{named} to run {f'after {event.after}' if event.after else 'next'} on {event.line}"


def describe_all(plant: Plant, applied: Sequence[events.Event]) -> str:
    more = f"; and {len(applied) - 3} more" if len(applied) > 3 else ""
    return "; ".join(describe(plant, event) for event in applied[:3]) + more
