"""Hooks for whatever counts the service's work."""

import logging
from collections.abc import Callable
from typing import Literal

from millwise.coordination.facts import Accepted, Situation

Outcome = Literal["accepted", "duplicate", "refused", "set_aside"]
_log = logging.getLogger(__name__)


class Observer:
    """Override what you need. Each is called on the event loop, so it must be quick."""

    def event(self, kind: str, outcome: Outcome) -> None:
        """An event that is set aside has been counted as accepted before. An unreadable one is `unknown`."""

    def admitted(self, accepted: Accepted) -> None:
        """A new event is stored. The plan in force does not reflect it yet."""

    def had_no_effect(self, kind: str) -> None:
        """An event that has just been counted as accepted changed nothing."""

    def reflected(self, kind: str, seconds: float) -> None:
        """The time from an event's arrival to the publication of its plan."""

    def published(self, situation: Situation) -> None:
        """A new version is in force."""

    def searched(self, stage: str, action: str, seconds: float) -> None:
        """An agent has done its part in a round."""

    def fell_back(self, stage: str) -> None:
        """An optimiser threw or failed the checker, and the simplest valid repair stood in."""


class Observers(Observer):
    """Passes each call on to its members. One that throws disturbs nothing."""

    def __init__(self) -> None:
        self._members: list[Observer] = []

    def add(self, observer: Observer) -> None:
        self._members.append(observer)

    def event(self, kind: str, outcome: Outcome) -> None:
        self._tell(lambda member: member.event(kind, outcome))

    def admitted(self, accepted: Accepted) -> None:
        self._tell(lambda member: member.admitted(accepted))

    def had_no_effect(self, kind: str) -> None:
        self._tell(lambda member: member.had_no_effect(kind))

    def reflected(self, kind: str, seconds: float) -> None:
        self._tell(lambda member: member.reflected(kind, seconds))

    def published(self, situation: Situation) -> None:
        self._tell(lambda member: member.published(situation))

    def searched(self, stage: str, action: str, seconds: float) -> None:
        self._tell(lambda member: member.searched(stage, action, seconds))

    def fell_back(self, stage: str) -> None:
        self._tell(lambda member: member.fell_back(stage))

    def _tell(self, call: Callable[[Observer], None]) -> None:
        for member in self._members:
            try:
                call(member)
            except Exception:
                _log.exception("an observer failed")
