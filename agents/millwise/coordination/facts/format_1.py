"""Stored format 1 kept what events had done, and not what they said. This gives its facts a log."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from millwise.coordination.facts.model import Entry, Statement, Stop
from millwise.plant.plan import INTERNAL, Plan


def with_log(entry: Entry, plan: Plan, now: float) -> Entry:
    """Its reports are in the plan, and join the log with the next event about the order."""
    if INTERNAL in entry.order.id:
        return entry
    first = next(iter(entry.as_begun.values()), entry.order)
    return replace(entry, first=first, log=tuple(_statements(entry, plan, now)))


def _statements(entry: Entry, plan: Plan, now: float) -> Iterator[Statement]:
    def said(kind: str) -> Statement:
        return Statement(kind, "", now, timed=False)

    for stage, order in list(entry.as_begun.items())[1:]:
        for op in plan.schedules[stage].by_order.get(order.id, [])[:1] if stage in plan.schedules else ():
            yield said("listed")._replace(at=min(now, op.start), fields=order.fields)
    if entry.as_begun:
        yield said("listed")._replace(fields=entry.order.fields)
    if entry.reworked_from:
        yield said("rework")._replace(end=entry.reworked_from)
    if entry.delayed_until:
        yield said("material_delayed")._replace(end=entry.delayed_until)
    if entry.standing != "open":
        yield said("quality_hold" if entry.standing == "held" else "order_cancelled")
    for stage in sorted(entry.passed):
        yield said("passed")._replace(stage=stage)
    for stage, pin in entry.pins.items():
        yield said("pin")._replace(
            event=pin.event, stage=stage, line=pin.line or "", start=pin.start, number=pin.number
        )


def line_log(line: str, stops: Iterable[Stop], now: float) -> tuple[Statement, ...]:
    return tuple(_announcement(line, stop, now) for stop in stops)


def _announcement(line: str, stop: Stop, now: float) -> Statement:
    said = Statement("line_down", stop.event, stop.start, line=line, end=None if stop.estimated else stop.end)
    if stop.kind == "maintenance":
        return said._replace(kind="maintenance", at=min(now, stop.start), timed=False, start=stop.start)
    return said._replace(kind="line_slowed", amount=stop.factor) if stop.kind == "slowdown" else said
