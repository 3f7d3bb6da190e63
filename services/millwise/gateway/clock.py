"""The plant's time."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from millwise.coordination.facts import Situation
from millwise.plant.plant import Plant

Clock = Callable[[], datetime | None]
"""Gives `None` where only events move the time."""


def real_clock() -> datetime:
    return datetime.now(UTC)


def manual_clock() -> None:
    return None


def read_clock(clock: Clock, plant: Plant) -> float | None:
    """In minutes after the plant's start."""
    moment = clock()
    return None if moment is None else max(0.0, plant.timeline.minutes(moment))


def advanced(situation: Situation, now: float | None) -> Situation:
    """The same plan later on, so that what has begun meanwhile stays as it is.

    It goes no further than a breakdown's estimated end: work beyond that may never have begun.
    """
    facts = situation.facts
    estimates = (stop.end for stops in facts.stops.values() for stop in stops if stop.estimated)
    now = min([now or 0.0, *estimates])
    return situation._replace(facts=replace(facts, now=now)) if now > facts.now else situation
