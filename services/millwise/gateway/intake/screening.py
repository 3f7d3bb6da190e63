"""Judges new events against the situation in force and the events that it does not yet reflect."""

import logging
import time
from collections import deque
from collections.abc import Sequence

from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.state.intake import Intake
from millwise.gateway.intake.pending import PendingEvent
from millwise.plant.errors import InputError
from millwise.plant.events import Event

_log = logging.getLogger(__name__)
_FEW = 3
_OUTDATED_S = 10.0


class Screening:
    """Keeps an `Intake` near enough to the newest version.

    Moving it there applies the whole backlog again, while senders wait. In a flood of events it therefore
    lags for some seconds: it still knows every event, only not their repairs. A second intake then catches up
    a few events at a time, and takes its place. It also catches up before it refuses anything, and what it
    lets in is judged once more by the repair.
    """

    def __init__(self, situation: Situation) -> None:
        self._intake, self._successor, self._situation = Intake(situation), Intake(situation), situation
        self._successor_lacks: deque[Accepted] | None = None
        self._successor_basis = (0, 0)
        self._backlog: Sequence[PendingEvent] = ()
        self._admitted: list[Accepted] = []
        self._basis = self._newest = (0, 0)  # a version, and the number of the last event that it settles
        self._last_number = -1
        self._rebased_at = 0.0

    def look_at(self, situation: Situation, backlog: Sequence[PendingEvent], last_number: int) -> None:
        last_admitted = len(self._admitted)
        self._situation, self._backlog, self._admitted = situation, backlog, []
        self._newest = situation.plan.version, last_number - len(backlog)
        if last_number != self._last_number or (len(backlog) <= _FEW and self._basis != self._newest):
            self._rebase()
        elif self._basis != self._newest and time.monotonic() > self._rebased_at + _OUTDATED_S:
            self._catch_up(last_admitted + _FEW)
        self._last_number = last_number

    def admit(self, event: Event, now: float | None) -> Accepted:
        """Raises `InputError` to refuse."""
        try:
            accepted = self._intake.admit(event, now)
        except InputError:
            if self._basis == self._newest:
                raise
            self._rebase()
            return self.admit(event, now)
        except Exception:
            self._rebase()  # the intake may hold half of the event
            raise
        self._admitted.append(accepted)
        self._last_number += 1
        if self._successor_lacks is not None:
            self._successor_lacks.append(accepted)
        return accepted

    def _catch_up(self, most: int) -> None:
        if self._successor_lacks is None:
            self._successor.rebase(self._situation)
            self._successor_lacks = deque(pending.accepted for pending in self._backlog)
            self._successor_basis = self._newest
        try:
            for _ in range(min(most, len(self._successor_lacks))):
                self._successor.include(self._successor_lacks.popleft())
        except Exception:
            self._rebase()
            return
        if not self._successor_lacks:
            self._intake, self._successor, self._successor_lacks = self._successor, self._intake, None
            self._basis, self._rebased_at = self._successor_basis, time.monotonic()

    def _rebase(self) -> None:
        self._basis, self._rebased_at, self._successor_lacks = self._newest, time.monotonic(), None
        try:
            self._intake.rebase(
                self._situation, [*(pending.accepted for pending in self._backlog), *self._admitted]
            )
        except Exception:
            # The repair will set that event aside. Until then, others are judged without the backlog.
            _log.exception("a pending event cannot be applied")
            self._intake.rebase(self._situation)
