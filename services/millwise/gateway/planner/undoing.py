"""Takes an action back, or goes back to an earlier version's decisions."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import orjson

from millwise.coordination.facts.runs import REPORT_KINDS
from millwise.coordination.publish.wording import describe
from millwise.gateway import limits
from millwise.gateway.access import Caller, Role
from millwise.gateway.intake.event_intake import id_taken
from millwise.gateway.intake.pending import Receipt
from millwise.gateway.intake.retractions import check_retractable, role_to_retract
from millwise.gateway.planning.questions import Preview
from millwise.gateway.plant_service import PlantService
from millwise.gateway.refusals import NotKeptError, NotRetractableError
from millwise.journal.history import History
from millwise.journal.rows import ADOPTION, RETRACTION, EventRow
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Retract, read_event
from millwise.plant.plan import Cause

_DECISION_KINDS = ("resequence", "pin", "unpin")
_MOST = 10_000
"""Of each of those kinds, for going back."""


class Undone(NamedTuple):
    receipt: Receipt
    event_id: str
    """Of the event or adoption that was taken back."""
    text: str


class _Action(NamedTuple):
    """An event, or an adoption with the events that came with it."""

    row: EventRow
    events: list[EventRow]
    """Those that are in force."""
    text: str
    is_latest: bool
    """Whether nothing but reports has come since and is still in force."""


async def undo(
    service: PlantService, caller: Caller, own_id: str, event: str = "", version: int = 0
) -> Undone:
    """Of this event or adoption, of what led to this version, or else of the caller's last action.

    If it is the latest, the lines go back to the sequences from before it. Otherwise the plan is repaired.
    """
    caller.require(Role.OPERATOR, "undoing")
    own_id = read_event({"id": own_id, "kind": RETRACTION, "event": event or own_id}).id  # checks both ids
    if event and version:
        raise InputError(Fault("give either an event or a version", "version"))
    await service.questions.caught_up()
    read = service.versions.read
    if earlier := (await read(lambda history: history.find_events([own_id]))).get(own_id):
        if not (undone := _undoes(earlier)):
            raise id_taken(own_id)
        action = await read(lambda history: _action(service, history, _row(history, undone)))
        return Undone(Receipt.of(earlier, duplicate=True), undone, action.text)
    row, events, text, is_latest = await read(lambda h: _chosen(service, h, caller.name, event, version))
    retractions = [
        Retract(id=str(uuid.uuid5(uuid.NAMESPACE_OID, f"{own_id}/{one.id}")), event=one.id) for one in events
    ]
    chains = await read(lambda history: history.find_with_retracted([one.id for one in events]))
    for retraction in retractions:
        check_retractable(retraction, chains)
        caller.require(role_to_retract(retraction, chains), f"undoing {text}")
    if row.kind == ADOPTION and not (_undoes(row) and events):
        caller.require(Role.PLANNER, "undoing an adoption")
    wanted = None
    if (is_latest and row.kind not in REPORT_KINDS and not service.stale) or not events:
        with suppress(*[NotKeptError] if events else ()):
            wanted = await service.versions.plan((row.version or 0) - 1)
    if wanted is None and row.kind != ADOPTION:
        receipt = await service.submit(Retract(id=own_id, event=row.id), caller, wait=not service.stale)
    else:
        wanted = wanted or (await service.questions.preview_after(retractions)).situation.plan
        wanted = replace(wanted, cause=Cause(text=f"undone: {text}"))
        receipt = await service.questions.put_in_force(own_id, retractions, wanted, caller, undoes=row.id)
    return Undone(receipt, row.id, text)


async def decisions_of(service: PlantService, caller: Caller, version: int) -> Preview:
    """That version's sequences under today's facts, without the pins and moves that have come since."""
    caller.require(Role.PLANNER, "going back to a version")
    limits.within(version, 1, 2**31 - 1, "version")
    await service.questions.caught_up()
    wanted = await service.versions.plan(version)

    def decided_since(history: History) -> list[str]:
        kinds = (*_DECISION_KINDS, RETRACTION)
        rows = sorted(
            row for kind in kinds for row in history.events(_MOST, kind=kind, after_version=version)
        )
        retracted, chains = _taken_back(history, rows), history.find_with_retracted([row.id for row in rows])
        return [
            row.id
            for row in reversed(rows)
            if row.id not in retracted and not row.set_aside and _is_later_decision(row, chains, version)
        ]

    events = [Retract(id=str(uuid.uuid4()), event=key) for key in await service.versions.read(decided_since)]
    cause = Cause(text=f"back to the decisions of version {version}")
    return await service.questions.follow(events, replace(wanted, cause=cause))


def _is_later_decision(row: EventRow, chains: dict[str, EventRow], version: int) -> bool:
    """A pin or a move, or the retraction of one that the version had."""
    if row.retracts in chains and (chains[row.retracts].version or 0) > version:
        return False
    while row.retracts in chains:
        row = chains[row.retracts]
    return row.kind in _DECISION_KINDS


def _undoes(row: EventRow) -> str | None:
    is_adoption = row.kind == ADOPTION and not row.is_dropped
    return orjson.loads(row.body).get("undoes") if is_adoption else row.retracts


def _taken_back(history: History, rows: Sequence[EventRow]) -> set[str]:
    """Of these rows, the oldest first: those that are retracted, or undone by an undoing that stands."""
    gone = set(history.retracted(rows[0].number)) if rows else set()
    since = rows[0].received_at if rows else 0.0
    for adoption in reversed(history.events(limits.LISTED, kind=ADOPTION, since=since)):
        if adoption.id not in gone and (key := _undoes(adoption)):
            gone.add(key)
    return gone


def _row(history: History, key: str) -> EventRow:
    if (row := history.find_events([key]).get(key)) is None:
        raise NotKeptError(Fault(f"no event has the id {key!r}", "event"))
    return row


def _chosen(service: PlantService, history: History, sender: str, event: str, version: int) -> _Action:
    field = "version" if version else "event"
    rows = (
        [_row(history, event)]
        if event
        else history.events_of(version)
        if version
        else history.events(limits.LISTED, sender=sender)
    )
    gone = _taken_back(history, rows)
    adopted = {row.version for row in rows if row.kind == ADOPTION}
    standing = [
        row
        for row in rows
        if row.id not in gone and not row.set_aside and (row.kind == ADOPTION or row.version not in adopted)
    ]
    if not (event or version):
        standing = [row for row in standing if not (_undoes(row) or row.effect.no_effect)][-1:]
    elif (
        version and len(standing := [row for row in standing if row.kind not in REPORT_KINDS] or standing) > 1
    ):
        names = ", ".join(row.id for row in standing[:5])
        raise NotRetractableError(Fault(f"version {version} has several events; name one of {names}", field))
    if not standing:
        subject = repr(event) if event else f"version {version}" if version else sender
        raise NotRetractableError(Fault(f"{subject} has nothing left to undo", field))
    return _action(service, history, standing[0])


def _action(service: PlantService, history: History, row: EventRow) -> _Action:
    events = [row]
    if row.kind == ADOPTION:
        events = [other for other in history.events_of(row.version or 0) if other.id != row.id]
    later = history.events(limits.LISTED, after_version=(row.version or 0) - 1, without=REPORT_KINDS)
    gone, own = _taken_back(history, [row, *later]), {row.id, *(event.id for event in events)}
    is_latest = row.version is not None and all(
        other.id in own
        or other.id in gone
        or other.set_aside
        or other.effect.no_effect
        or _undoes(other) in gone
        for other in later
    )
    if row.kind == ADOPTION:
        summaries = history.summaries((row.version or 0) + 1, 1)
        text = next((summary.cause.text for summary in summaries), "") or "the adoption of a plan"
    else:
        text = row.kind if row.is_dropped else describe(service.plant, read_event(orjson.loads(row.body)))
    return _Action(row, [event for event in reversed(events) if event.id not in gone], text, is_latest)
