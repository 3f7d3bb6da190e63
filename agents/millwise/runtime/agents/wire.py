"""The agents' messages as protobuf, and back."""

from collections.abc import Mapping
from itertools import chain, repeat
from typing import Any

import orjson

from millwise.agent.v1 import agent_pb2 as pb
from millwise.coordination.agent.messages import Action, Need, NeedPolicy, Note, Reply, Step
from millwise.coordination.state.routing import Visit
from millwise.plant.calendar import Calendar, Span
from millwise.plant.order import stage_columns
from millwise.plant.plant import Objective
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.plant.stage import StageSettings

_REPLY_FIGURES = ("stage_cost", "change_cost", "infringement", "lower_bound", "search_s", "fell_back")


def pack_schedule(schedule: Schedule, key: int = 0) -> pb.Schedule:
    message = pb.Schedule(key=key, unplanned=schedule.unplanned)
    if schedule.operations:
        op = Operation._make(zip(*schedule.operations, strict=True))._asdict()
        work = _work(message.operations, op, op["campaign"])
        work.line_ready.extend(op["line_ready"])
        work.order_ready.extend(op["order_ready"])
        work.numbers.extend(op["number"])
        work.paused_min.extend(op["paused_min"])
        work.reported.extend(op["reported"])
    if schedule.activities:
        activity = Activity._make(zip(*schedule.activities, strict=True))._asdict()
        _work(message.activities, activity, activity["kind"])
    return message


def _work(work: pb.Work, columns: Mapping[str, Any], labels: tuple[str | None, ...]) -> pb.Work:
    work.orders.extend([order or "" for order in columns["order"]])
    work.lines.extend(columns["line"])
    work.labels.extend([label or "" for label in labels])
    work.starts.extend(columns["start"])
    work.ends.extend(columns["end"])
    work.details = orjson.dumps(columns["details"], default=dict)
    return work


def unpack_schedule(message: pb.Schedule, stage: str) -> Schedule:
    op, activity = message.operations, message.activities
    operations = zip(
        op.orders[:],
        repeat(stage),
        op.lines[:],
        op.starts[:],
        op.ends[:],
        op.line_ready[:],
        op.order_ready[:],
        [label or None for label in op.labels],
        orjson.loads(op.details or b"[]"),
        op.numbers[:],
        op.paused_min[:],
        op.reported[:],
        repeat(False),
    )
    activities = zip(
        repeat(stage),
        activity.lines,
        activity.labels,
        activity.starts,
        activity.ends,
        [order or None for order in activity.orders],
        orjson.loads(activity.details or b"[]"),
    )
    return Schedule(
        tuple(map(Operation._make, operations)),
        tuple(map(Activity._make, activities)),
        dict(message.unplanned),
    )


def pack_visit(order: str, visit: Visit) -> pb.Visit:
    values = visit._asdict()
    del values["spec"]
    return pb.Visit(order=order, **values)


def unpack_visit(message: pb.Visit, stage: str, settings: StageSettings) -> Visit:
    fields = dict(message.fields)
    return Visit(
        fields,
        settings.read(stage_columns(fields, stage)),
        message.open,
        tuple(message.lines),
        message.source or None,
        message.target or None,
        message.not_before,
        message.due,
        message.priority,
        message.tail,
        message.pinned_start if message.HasField("pinned_start") else None,
        message.deadline,
    )


def pack_calendar(calendar: Calendar) -> pb.Calendar:
    return pb.Calendar(spans=list(chain.from_iterable(calendar.spans)))


def unpack_calendar(message: pb.Calendar) -> Calendar:
    numbers = message.spans[:]
    return Calendar(tuple(map(Span, numbers[::3], numbers[1::3], numbers[2::3])))


def pack_step(step: Step) -> pb.Step:
    return pb.Step(**step._asdict())


def unpack_step(message: pb.Step) -> Step:
    moves = message.moves if message.HasField("moves") else None
    effort = message.seconds, moves, message.threads, message.seed, message.exploration
    return Step(Action(message.action), message.only_if_disturbed, *effort)


def pack_policy(policy: NeedPolicy) -> pb.NeedPolicy:
    return pb.NeedPolicy(**{**policy._asdict(), "lead": policy.lead and pack_step(policy.lead)})


def unpack_policy(message: pb.NeedPolicy) -> NeedPolicy:
    values = {name: getattr(message, name) for name in NeedPolicy._fields}
    return NeedPolicy(**{**values, "lead": unpack_step(message.lead) if message.HasField("lead") else None})


def pack_objective(objective: Objective) -> pb.Objective:
    return pb.Objective(**objective.model_dump())


def unpack_objective(message: pb.Objective) -> Objective:
    return Objective(**{field.name: value for field, value in message.ListFields()})


def pack_note(note: Note) -> pb.TellRequest:
    message = pb.TellRequest(round=note.round, sender=note.sender, upstream=note.needs is not None)
    if note.needs:
        message.orders.extend(note.needs)
        for column, values in zip(
            (message.times, message.prices, message.waits),
            zip(*note.needs.values(), strict=True),
            strict=True,
        ):
            column.extend(values)
    elif note.ready:
        message.orders.extend(note.ready)
        message.times.extend(note.ready.values())
    return message


def unpack_note(message: pb.TellRequest) -> Note:
    orders = message.orders[:]
    if message.upstream:
        needs = map(Need, message.times, message.prices, message.waits)
        return Note(message.round, message.sender, needs=dict(zip(orders, needs, strict=True)))
    return Note(message.round, message.sender, ready=dict(zip(orders, message.times[:], strict=True)))


def pack_reply(reply: Reply) -> pb.TakePartResponse:
    return pb.TakePartResponse(
        schedule=None if reply.kept else pack_schedule(reply.schedule, key=1),
        alternatives=map(pack_schedule, reply.alternatives),
        **{name: getattr(reply, name) for name in _REPLY_FIGURES},
    )


def unpack_reply(message: pb.TakePartResponse, stage: str, start: Schedule) -> Reply:
    kept = not message.HasField("schedule")
    return Reply(
        start if kept else unpack_schedule(message.schedule, stage),
        alternatives=tuple(unpack_schedule(other, stage) for other in message.alternatives),
        kept=kept,
        **{name: getattr(message, name) for name in _REPLY_FIGURES},
    )
