"""Decides at once whether an event can be accepted, while earlier ones are still being planned."""

from collections.abc import Iterable
from contextlib import suppress

from millwise.coordination.effects import apply, minutes_of
from millwise.coordination.effects.retraction import clock_after
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.state.revision import Revision
from millwise.coordination.state.routing import Routing
from millwise.plant.errors import InputError
from millwise.plant.events import Event, Retract


class Intake:
    """The newest situation with the accepted events applied that it does not yet reflect."""

    def __init__(
        self, situation: Situation, pending: Iterable[Accepted] = (), routing: Routing | None = None
    ) -> None:
        self._routing = routing or Routing(situation.facts.plant)
        self.rebase(situation, pending)

    @property
    def now(self) -> float:
        """The plant's time at the latest event."""
        return self.revision.now

    def rebase(self, situation: Situation, pending: Iterable[Accepted] = ()) -> None:
        """Starts again from a newly published situation, or after an admitted event was not stored."""
        self.revision = Revision(situation, self._routing)
        for accepted in pending:
            self.include(accepted)

    def include(self, accepted: Accepted) -> None:
        """Applies an event that was admitted before."""
        with suppress(InputError):
            apply(self.revision, accepted)

    def admit(self, event: Event, now: float | None = None) -> Accepted:
        """Raises `InputError` to refuse. Without `now` the clock is manual: it moves to the event's `at`."""
        if now is not None:
            now = max(now, self.now)
        elif isinstance(event, Retract):
            now = clock_after(self.revision, event)
        else:
            now = (
                self.now
                if event.at is None
                else max(self.now, minutes_of(self.revision.plant, event.at, "at"))
            )
        return Accepted(event, now, apply(self.revision, Accepted(event, now)))
