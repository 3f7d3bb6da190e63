"""Judges new events against the situation in force and the events that it does not yet reflect."""

import logging
import time
from collections.abc import Sequence

from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.state.intake import Intake
from millwise.gateway.intake.pending import PendingEvent
from millwise.plant.errors import InputError
from millwise.plant.events import Event

_log = logging.getLogger(__name__)
_FEW = 8
_OUTDATED_S = 10.0


class Screening:
    """Keeps an `Intake` near enough to the newest version.

    Moving it there applies the whole backlog again, while senders wait. In a flood of events it therefore
    lags for some seconds: it still knows every event, only not their repairs. It catches up before it
    refuses anything, and what it lets in is judged once more by the repair.
    """

    def __init__(self, situation: Situation) -> None:
        self._intake, self._situation = Intake(situation), situation
        self._backlog: Sequence[PendingEvent] = ()
        self._admitted: list[Accepted] = []
        self._basis = self._newest = (0, 0)  # a version, and the number of the last event that it settles
        self._last_number = -1
        self._rebased_at = 0.0

    def look_at(self, situation: Situation, backlog: Sequence[PendingEvent], last_number: int) -> None:
        self._situation, self._backlog, self._admitted = situation, backlog, []
        self._newest = situation.plan.version, last_number - len(backlog)
        affordable = len(backlog) <= _FEW or time.monotonic() > self._rebased_at + _OUTDATED_S
        if last_number != self._last_number or (affordable and self._basis != self._newest):
            self._rebase()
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
        return accepted

    def _rebase(self) -> None:
        self._basis, self._rebased_at = self._newest, time.monotonic()
        try:
            self._intake.rebase(
                self._situation, [*(pending.accepted for pending in self._backlog), *self._admitted]
            )
        except Exception:
            # The repair will set that event aside. Until then, others are judged without the backlog.
            _log.exception("a pending event cannot be applied")
            self._intake.rebase(self._situation)
