"""The agents' messages as protobuf, and back."""

from itertools import chain

from millwise.agent.v1 import agent_pb2 as pb
from millwise.coordination.agent.messages import Action, Need, NeedPolicy, Note, Reply, Step
from millwise.coordination.facts import Place
from millwise.coordination.state.routing import Visit
from millwise.plant.calendar import Calendar, Span
from millwise.plant.order import stage_columns
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule
from millwise.plant.stage import StageSettings
from millwise.runtime.delta.schedules import patched_schedule, schedule_delta

_REPLY_FIGURES = ("stage_cost", "change_cost", "infringement", "lower_bound", "search_s", "fell_back")


def pack_visit(order: str, visit: Visit) -> pb.Visit:
    values = visit._asdict()
    del values["spec"]
    values["places"] = [pb.Place(**place._asdict()) for place in visit.places]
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
        tuple(
            Place(p.number, p.line, p.after or None, p.after_number, p.opens or None, p.lapsed)
            for p in message.places
        ),
    )


def pack_calendar(calendar: Calendar) -> pb.Calendar:
    return pb.Calendar(spans=list(chain.from_iterable(calendar.spans)))


def unpack_calendar(message: pb.Calendar) -> Calendar:
    numbers = message.spans[:]
    return Calendar(tuple(map(Span, numbers[::3], numbers[1::3], numbers[2::3])))


def pack_step(step: Step) -> pb.Step:
    targets = None
    if (times := step.targets) is not None:
        orders, numbers = [order for order, _ in times], [number for _, number in times]
        targets = pb.Targets(orders=orders, numbers=numbers, times=times.values())
    return pb.Step(**{**step._asdict(), "targets": targets})


def unpack_step(message: pb.Step) -> Step:
    moves = message.moves if message.HasField("moves") else None
    effort = message.seconds, moves, message.threads, message.seed, message.exploration
    keys = zip(message.targets.orders[:], message.targets.numbers[:], strict=True)
    targets = dict(zip(keys, message.targets.times[:], strict=True)) if message.HasField("targets") else None
    return Step(Action(message.action), message.only_if_disturbed, *effort, targets)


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


def pack_reply(reply: Reply, start: Schedule) -> pb.TakePartResponse:
    return pb.TakePartResponse(
        schedule=None if reply.kept else schedule_delta(reply.schedule, start),
        alternatives=[schedule_delta(other, start) for other in reply.alternatives],
        **{name: getattr(reply, name) for name in _REPLY_FIGURES},
    )


def unpack_reply(message: pb.TakePartResponse, start: Schedule) -> Reply:
    kept = not message.HasField("schedule")
    return Reply(
        start if kept else patched_schedule(start, message.schedule),
        alternatives=tuple(patched_schedule(start, other) for other in message.alternatives),
        kept=kept,
        **{name: getattr(message, name) for name in _REPLY_FIGURES},
    )
