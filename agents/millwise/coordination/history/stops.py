"""A line's stops, from its events and from the reported work that shows it to be open."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

from millwise.coordination.facts import Statement, Stop
from millwise.coordination.facts.lines import LineReading, read_stops
from millwise.coordination.history.timetable import Timetable
from millwise.coordination.state.calendars import maintenance_at
from millwise.coordination.state.revision import Revision
from millwise.plant.plan import is_stand_in


def restate_line(revision: Revision, line: str, log: Iterable[Statement]) -> LineReading:
    """Gives the line this log, and the stops that follow from it."""
    log = tuple(log)
    reading = read_stops(log, partial(maintenance_at, revision.plant, line))
    needless = {id(said) for said in reading.idle if said.kind == "worked"}
    kept = tuple(said for said in log if id(said) not in needless)
    if kept != revision.line_logs.get(line, ()):
        revision.line_logs[line] = kept
    revision.set_stops(line, tuple(_with_estimate(revision, line, stop) for stop in reading.stops))
    return reading


def _with_estimate(revision: Revision, line: str, stop: Stop) -> Stop:
    if not stop.estimated:
        return stop
    end = max(stop.start, revision.now) + revision.plant.replanning.breakdown_estimate_min
    standing = (s.end for s in revision.stops.get(line, ()) if s.estimated and s.event == stop.event)
    return stop._replace(end=next((known for known in standing if known > revision.now), end))


def heed_work(table: Timetable, line: str) -> None:
    """Ends the stops in which the line is reported to have worked."""
    revision = table.revision
    log = revision.line_logs.get(line, ())
    if not log and not revision.routing.calendars.as_filed(revision.facts, line).spans:
        return
    kept = [said for said in log if said.kind != "worked" or said.subject not in revision.entries]
    since = min([table.since.get(line, table.now), *(said.at for said in log if said.kind == "worked")])
    signs = list(_signs_of_work(table, line, kept, since))
    if signs or len(kept) < len(log):
        restate_line(revision, line, [*kept, *signs])


def _signs_of_work(table: Timetable, line: str, log: list[Statement], since: float) -> Iterator[Statement]:
    revision = table.revision
    runs = sorted(
        (
            (run.first_time, run, op)
            for op in table.line(line)
            if (run := table.run(op)) and not is_stand_in(op.order)
        ),
        key=lambda timed: timed[0],
    )
    if not runs or max(run.last_time for _, run, _ in runs) < since:
        return
    stops = read_stops(log, partial(maintenance_at, revision.plant, line)).stops
    spans = [stop for stop in stops if stop.kind in ("breakdown", "maintenance") and stop.end > since]
    filed, stood_from = revision.routing.calendars.as_filed(revision.facts, line), -math.inf
    for _, run, op in runs:
        for at, end in ((run.start, None), (run.end, run.end)) if run.last_time >= since else ():
            if at is not None and (any(s.start < at < s.end for s in spans) or filed.blocked(at - 1, at)):
                since_then = None if stood_from == -math.inf else stood_from
                sign = Statement(
                    "worked", "", at, subject=op.order, start=run.start, end=end, since=since_then
                )
                yield sign._replace(amount=table.minutes(op))
        stood_from = max(
            stood_from, run.last_time if run.end is not None else run.last_time + table.minutes(op)
        )
