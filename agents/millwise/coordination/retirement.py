"""Finished work leaves the working set, so that a service can run for years."""

from collections.abc import Iterator

from millwise.coordination.revision import Revision
from millwise.plant.plan import SCRAPPED
from millwise.plant.schedule import Operation, Schedule

_STOPS_KEPT_MIN = 30 * 24 * 60


def _marks(op: Operation) -> Iterator[tuple[object, ...]]:
    """What the operation leaves behind on its line: the line's state, a roll set's, a tank's."""
    yield op.line, op.details.get("step")
    for tank in op.details.get("tanks", {}).items():
        yield op.line, *tank


def _still_shaping(past: Schedule) -> set[str]:
    """The orders that the next work depends on: the last to leave each mark, and their campaigns."""
    last = {mark: op for op in past.operations for mark in _marks(op)}
    campaigns = {(op.line, op.campaign) for op in last.values() if op.campaign}
    return {op.order for op in last.values()} | {
        op.order for op in past.operations if (op.line, op.campaign) in campaigns
    }


def retire(revision: Revision) -> bool:
    """Drops orders that ended over `keep_finished_h` ago, and stops long over. Says whether any went."""
    cutoff = revision.now - 60 * revision.plant.replanning.keep_finished_h
    staying: set[str] = set()
    for schedule in revision.schedules.values():
        staying |= _still_shaping(schedule.past(revision.now))
        staying |= {op.order for op in schedule.operations if op.end > cutoff}
    leaving = {
        order
        for order, itinerary in revision.routing.itineraries(revision.facts).items()
        if order not in staying and not itinerary.unplanned
        if any(revision.operations(order, stage) for stage in itinerary.visits)
    }
    if not leaving:
        return False
    for order in leaving:
        del revision.entries[order]
    revision.retired |= {order for order in leaving if SCRAPPED not in order}
    for stage, schedule in revision.schedules.items():
        operations = tuple(op for op in schedule.operations if op.order not in leaving)
        oldest = min([cutoff, *(op.start for op in operations[:1])])
        activities = tuple(a for a in schedule.activities if a.order not in leaving and a.end > oldest - 1)
        revision.schedules[stage] = Schedule(operations, activities)
    for line, stops in revision.stops.items():
        revision.stops[line] = tuple(stop for stop in stops if stop.end > cutoff - _STOPS_KEPT_MIN)
    return True
