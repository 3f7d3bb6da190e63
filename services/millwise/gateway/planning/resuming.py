"""Reads the stored state under the plant file of today, or says why the two do not fit."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from millwise.coordination.facts import Entry, Facts, Situation, Statement
from millwise.coordination.facts.records import read_facts
from millwise.gateway.clock import Clock, advanced, read_clock
from millwise.gateway.intake.pending import PendingEvent
from millwise.journal.rows import Stored
from millwise.plant.errors import Fault, InputError
from millwise.plant.plan import shown_id
from millwise.plant.plant import Plant
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS
from millwise.stages.registry import plant_document, read_plant

_log = logging.getLogger(__name__)
_ORDER = "order/"
_REFUSED = Fault("the plant file does not fit the stored state; undo the change, or use a new state")


class Resumed(NamedTuple):
    situation: Situation
    changed: bool
    """The plan is still the earlier plant's, and has to be carried over."""


class Read(NamedTuple):
    """Facts, and the records that they were read from."""

    records: Mapping[str, Any]
    facts: Facts


def resume(plant: Plant, stored: Stored, clock: Clock, earlier: Read | None = None) -> Resumed:
    before = read_plant(stored.plant)
    plant = _with_start(plant, before)
    if plant_document(plant) == plant_document(before):
        return Resumed(Situation(read_again(plant, stored, earlier), stored.plan), changed=False)
    try:
        return Resumed(_changed(plant, before, stored, clock), changed=True)
    except InputError as error:
        raise InputError(_REFUSED, *error.faults) from None


def read_again(plant: Plant, stored: Stored, earlier: Read | None) -> Facts:
    """An order whose record is as it was stays the same object, so that it is neither read nor sent again."""
    if earlier is None or plant_document(earlier.facts.plant) != plant_document(plant):
        return read_facts(plant, stored.records, stored.plan)
    orders = {key.removeprefix(_ORDER): key for key in stored.records if key.startswith(_ORDER)}
    # A record of format 1 has no log, and is read with the help of the plan.
    same = {
        key
        for key in orders.values()
        if (record := stored.records[key]) == earlier.records.get(key) and "log" in record
    }
    others = {key: record for key, record in stored.records.items() if key not in same}
    facts = read_facts(earlier.facts.plant, others, stored.plan)
    entries = {
        order: (earlier.facts if key in same else facts).entries[order] for order, key in orders.items()
    }
    return replace(facts, entries=entries)


def expected_plant(plant: Plant, stored: Mapping[str, Any]) -> Plant:
    """What a standby will plan. It raises now what would be sure to stop it when it is needed."""
    plant = _with_start(plant, before := read_plant(stored))
    if faults := list(_other_times(plant, before)):
        raise InputError(_REFUSED, *faults)
    if plant_document(plant) != plant_document(before):
        _log.warning("the plant file is not the active service's; it applies once this service takes over")
    return plant


def _with_start(plant: Plant, before: Plant) -> Plant:
    if "start" in plant.model_fields_set:
        return plant
    return read_plant({**plant_document(plant), "start": before.start})


def _changed(plant: Plant, before: Plant, stored: Stored, clock: Clock) -> Situation:
    if faults := list(_fixed_settings(plant, before, stored)):
        raise InputError(*faults)
    # Pending events took place at their own times, so the past is fixed only up to the first of them.
    now = stored.pending[0].now if stored.pending else read_clock(clock, plant)
    situation = advanced(Situation(read_facts(plant, stored.records, stored.plan), stored.plan), now)
    if faults := [*_work_on_lost_lines(situation), *_events_on_lost_lines(plant, stored)]:
        raise InputError(*dict.fromkeys(faults))
    return _past_lost_lines(situation)


def _other_times(plant: Plant, before: Plant) -> Iterator[Fault]:
    if plant.start != before.start:
        yield Fault(f"the stored plan starts at {before.timeline.stamp(0)}", "start")
    if plant.timezone != before.timezone:
        yield Fault(f"the stored times were read in {before.timezone}", "timezone")


def _fixed_settings(plant: Plant, before: Plant, stored: Stored) -> Iterator[Fault]:
    yield from _other_times(plant, before)
    for name, stage in before.stages.items():
        orders = len(stored.plan.schedules[name].by_order)
        if orders and name not in plant.stages:
            yield Fault(f"is gone, but the plan has {orders} orders there", f"stages.{name}")
        elif orders and plant.stages[name].kind != stage.kind:
            yield Fault(f"the plan has {orders} orders there for a {stage.kind}", f"stages.{name}.kind")


def _work_on_lost_lines(situation: Situation) -> Iterator[Fault]:
    facts, plan = situation
    for op in (op for schedule in plan.schedules.values() for op in schedule.operations):
        lost = facts.plant.stage_of.get(op.line) != op.stage and op.has_begun(facts.now)
        if lost and plan.schedules[op.stage].by_order[op.order][-1].end > facts.now + EPS:
            message = f"{op.line} is gone, but {shown_id(op.order)} is under way on it"
            yield Fault(message, f"stages.{op.stage}")
    for order, entry in facts.entries.items():
        for stage, pin in entry.pins.items():
            if pin.line and facts.plant.stage_of.get(pin.line) != stage:
                yield Fault(f"{pin.line} is gone, but {order} is pinned to it", f"stages.{stage}")


def _events_on_lost_lines(plant: Plant, stored: Stored) -> Iterator[Fault]:
    for row in stored.pending:
        line = getattr(PendingEvent.from_journal(row).accepted.event, "line", None)
        if line and line not in plant.stage_of:
            yield Fault(f"{line} is gone, but the event {row.id!r} about it is not yet planned", "stages")


def _past_lost_lines(situation: Situation) -> Situation:
    """Work that has ended on a line that is gone leaves the plan, and must not be planned again."""
    facts, plan = situation
    entries, schedules = dict(facts.entries), dict(plan.schedules)
    for stage, schedule in plan.schedules.items():
        lost = (op for op in schedule.operations if facts.plant.stage_of.get(op.line) != stage)
        if done := {op.order for op in lost if op.has_begun(facts.now)}:
            entries |= {key: _past(entries[key], stage, facts.now) for key in done}
            operations = tuple(op for op in schedule.operations if op.order not in done)
            schedules[stage] = Schedule(operations, schedule.activities, schedule.unplanned)
    return Situation(replace(facts, entries=entries), replace(plan, schedules=schedules))


def _past(entry: Entry, stage: str, now: float) -> Entry:
    log = [said for said in entry.log if said.stage != stage or said.kind == "rework"]
    log.append(Statement("passed", "", now, timed=False, stage=stage))
    runs = tuple(run for run in entry.runs if run.stage != stage)
    return replace(entry, log=tuple(log), runs=runs, passed=entry.passed | {stage})
