"""How busy each line is, and which one holds the plant back."""

from collections.abc import Iterable
from typing import NamedTuple

from millwise.coordination.facts import Situation
from millwise.coordination.state.calendars import stops_of
from millwise.plant.calendar import PAUSED, Calendar, Span
from millwise.plant.schedule import Schedule


class LineLoad(NamedTuple):
    line: str
    stage: str
    busy_min: float
    setup_min: float
    """Setup work while no order runs."""
    stopped_min: float
    load: float
    """The share of its open time that is busy or in setup."""
    waiting_h: float
    """The hours that orders stand before it, added up."""
    is_stopped: bool
    """Whether it stands still now."""


class Loads(NamedTuple):
    since: float
    until: float
    lines: tuple[LineLoad, ...]
    bottleneck: str | None
    """The most loaded line; of nearly equal ones, that with the most waiting. `None` in an idle plant."""


def line_loads(situation: Situation, hours: float = 24.0, now: float | None = None) -> Loads:
    """The load in the next `hours`."""
    facts, plan = situation
    since = max(facts.now, now or 0.0)
    until = since + 60 * hours
    lines = []
    for line, stage in facts.plant.stage_of.items():
        stops = [Span(stop.start, stop.end) for stop in stops_of(facts, line) if stop.factor >= PAUSED]
        lines.append(_load(plan.schedules[stage], stage, line, stops, since, until))
    top = max(lines, key=lambda line: (round(line.load * 20), line.waiting_h, line.load))
    return Loads(since, until, tuple(lines), top.line if top.load else None)


def _load(
    schedule: Schedule, stage: str, line: str, stops: list[Span], since: float, until: float
) -> LineLoad:
    def covered(spans: Iterable[Span]) -> float:
        return Calendar.of(s for s in spans if s.end > since and s.start < until).stopped(since, until)

    operations = schedule.by_line.get(line, ())
    running = [Span(op.start, op.end) for op in operations]
    setting = [Span(a.start, a.end) for a in schedule.activities_by_line.get(line, ())]
    stopped, with_orders, with_setups = (
        covered(stops),
        covered(stops + running),
        covered(stops + running + setting),
    )
    opened = until - since - stopped
    waiting = sum(max(0.0, min(op.start, until) - max(op.order_ready, since)) for op in operations)
    load = min(1.0, (with_setups - stopped) / opened) if opened > 1e-6 else 0.0
    is_stopped = any(stop.start <= since < stop.end for stop in stops)
    return LineLoad(
        line, stage, with_orders - stopped, with_setups - with_orders, stopped, load, waiting / 60, is_stopped
    )
