"""Finished work leaves the working set, so that a service can run for years."""

from collections.abc import Iterator
from itertools import product

from millwise.coordination.state.revision import Revision
from millwise.coordination.state.row_order import book_in_force
from millwise.plant.plan import INTERNAL
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.common.checks import Work
from millwise.stages.common.plant_rules import AnyWork, sized_runs

_KEPT_MIN = 30 * 24 * 60
"""How much longer an unfinished order may return to the book, and a line's event be taken back."""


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


def _in_open_runs(past: AnyWork) -> Iterator[str]:
    """The orders that count towards the size of a run that may still go on."""
    for rule, operations in product(past.settings.campaign_sizes, past.schedule.by_line.values()):
        *_, run = sized_runs(past, rule, operations)
        yield from (op.order for op in run.operations if run.value is not None)


def retire(revision: Revision) -> bool:
    """Drops orders that ended over `keep_finished_h` ago, and old events. Says whether any order went."""
    cutoff = revision.now - 60 * revision.plant.replanning.keep_finished_h
    staying: set[str] = set()
    for stage, schedule in revision.schedules.items():
        past, settings = schedule.past(revision.now), revision.plant.stages[stage]
        staying |= _still_shaping(past)
        if settings.campaign_sizes:
            specs = {op.order: revision.entries[op.order].at(stage).specs[stage] for op in past.operations}
            staying.update(_in_open_runs(Work(settings, specs, past, {})))
        staying |= {op.order for op in schedule.operations if op.end > cutoff}
    owners = {key: order for order, entry in revision.entries.items() for key in entry.earlier}
    staying |= {owners[key] for key in staying & owners.keys()}
    free = [entry for key, entry in revision.entries.items() if key not in staying and key not in owners]
    finished = {
        entry.order.id for entry in free if INTERNAL not in entry.order.id and revision.is_finished(entry)
    }
    for customer in revision.facts.customers.values():
        if not finished.issuperset(customer.pieces):  # they are late together, so they leave together
            finished.difference_update(customer.pieces)
    forgotten = (
        e.order.id for e in free if e.standing == "cancelled" and e.cancelled_at < cutoff - _KEPT_MIN
    )
    leaving = {*finished, *forgotten}
    if not leaving:
        return False
    leaving |= {key for key, order in owners.items() if order in leaving}
    for order in leaving:
        del revision.entries[order]
    revision.retired |= finished
    for stage, schedule in revision.schedules.items():
        operations = tuple(op for op in schedule.operations if op.order not in leaving)
        oldest = min([cutoff, *(op.start for op in operations[:1])])
        activities = tuple(a for a in schedule.activities if a.order not in leaving and a.end > oldest - 1)
        revision.schedules[stage] = Schedule(operations, activities)
    _forget_events(revision, cutoff - _KEPT_MIN)
    return True


def _forget_events(revision: Revision, horizon: float) -> None:
    for line, log in revision.line_logs.items():
        stops = tuple(stop for stop in revision.stops.get(line, ()) if stop.end > horizon)
        events = {stop.event for stop in stops}
        lasting = (
            said for said in log if said.event in events or max(said.start or 0, said.end or 0) > horizon
        )
        since = min([horizon, *(said.at for said in lasting)])
        revision.line_logs[line], revision.stops[line] = (
            tuple(said for said in log if said.at >= since),
            stops,
        )
    logs = (*revision.line_logs.values(), *(entry.log for entry in revision.entries.values()), revision.log)
    void = {said.event for log in logs for said in log if said.void}
    book = book_in_force(revision.log)  # it may hold the order of the rows
    revision.log = tuple(
        said
        for said in revision.log
        if said.at >= horizon or said.subject in void or (said is book and said.details)
    )
    revision.known_since = max(revision.known_since, revision.now)
