"""The schedules from before recent events, to go back to when such an event is undone.

A repair can only insert returning orders one by one, so a wrong order book would otherwise cost a good plan.
These are only proposals, so it does no harm that a restart loses them.
"""

from collections.abc import Iterable, Iterator, Mapping

from millwise.coordination.facts import Facts
from millwise.coordination.state.revision import Revision
from millwise.plant.events import Event, OperationReport, Retract
from millwise.plant.schedule import Schedule

_KEPT = 8


class EarlierSchedules:
    def __init__(self) -> None:
        self._before: dict[str, Mapping[str, Schedule]] = {}
        """By event, the oldest first."""

    def note(self, events: Iterable[Event], schedules: Mapping[str, Schedule]) -> None:
        """These schedules were in force when the events came."""
        for event in events:
            if not isinstance(event, OperationReport):
                self._before.pop(event.id, None)
                self._before[event.id] = schedules
        self._before = dict(list(self._before.items())[-_KEPT:])

    def undone(
        self, events: Iterable[Event], before: Facts, revision: Revision
    ) -> Mapping[str, Schedule] | None:
        """Those from before the oldest event that is retracted, or whose cancelled orders have returned."""
        undone = {event.event for event in events if isinstance(event, Retract)}
        undone.update(_cancellations_undone(before, revision))
        return next((schedules for event, schedules in self._before.items() if event in undone), None)


def _cancellations_undone(before: Facts, revision: Revision) -> Iterator[str]:
    for order in revision.hit_orders:
        old, new = before.entries.get(order), revision.entries.get(order)
        if old and new and old.standing == "cancelled" != new.standing:
            since = old.cancelled_at
            yield from (
                s.event for s in old.log if s.kind in ("dropped", "order_cancelled") and s.at == since
            )
