"""Events about a line: breakdowns, slow running, maintenance and shifts."""

from datetime import datetime

from millwise.coordination.effects.statements import in_turn, minutes_of
from millwise.coordination.facts import Statement
from millwise.coordination.history.stops import restate_line
from millwise.coordination.state.calendars import stops_of
from millwise.coordination.state.revision import Revision
from millwise.plant import events
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect
from millwise.plant.plant import Plant

LineEvent = (
    events.LineDown
    | events.LineUp
    | events.LineSlowed
    | events.Maintenance
    | events.MaintenanceCancelled
    | events.ShiftAdded
)
_NO_EFFECT = {
    "line_down": "{line} is known to be stopped then, or to be up again",
    "line_up": "{line} has no breakdown or maintenance then",
    "line_slowed": "{line} is known to run at that speed then, or to be stopped",
    "maintenance_cancelled": "{line} has no maintenance to come at that time",
    "shift_added": "{line} has a shift then already, or is stopped",
}


def change_line(revision: Revision, event: LineEvent, said: Statement) -> Effect:
    log = revision.line_logs.get(event.line, ())
    said = _completed(revision, event, in_turn(said, log))
    revision.routing.calendars.reach(said.end or 0.0)
    before = revision.calendar(event.line)
    idle = restate_line(revision, event.line, [*log, said]).idle
    if said in idle or (
        said.kind in ("line_down", "line_slowed", "shift_added") and revision.calendar(event.line) == before
    ):
        return Effect(_NO_EFFECT[said.kind].format(line=event.line))
    return Effect()


def _completed(revision: Revision, event: LineEvent, said: Statement) -> Statement:
    plant, said = revision.plant, said._replace(subject=getattr(event, "reason", None) or "")
    if isinstance(event, events.LineDown | events.LineSlowed):
        end = _after(plant, event.until, said.at, "until") if event.until else None
        return said._replace(end=end, amount=getattr(event, "factor", 0.0))
    if isinstance(event, events.LineUp):
        return said
    said = said._replace(start=(start := minutes_of(plant, event.start, "start")))
    if isinstance(event, events.MaintenanceCancelled):
        return said
    said = said._replace(end=_after(plant, event.end, start, "end"))
    if isinstance(event, events.ShiftAdded) or event.instead_of is None:
        return said
    time = minutes_of(plant, event.instead_of, "instead_of")
    stops = stops_of(revision.facts, event.line, time)
    if not any(stop.kind == "maintenance" and stop.start <= time < stop.end for stop in stops):
        raise InputError(
            Fault(f"{event.line} has no maintenance at {plant.timeline.stamp(time)}", "instead_of")
        )
    return said._replace(since=time)


def _after(plant: Plant, moment: datetime, start: float, field: str) -> float:
    end = minutes_of(plant, moment, field)
    if end <= start:
        raise InputError(Fault(f"must be after {plant.timeline.stamp(start)}", field))
    return end
