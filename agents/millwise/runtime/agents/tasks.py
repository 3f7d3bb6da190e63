"""Sends an agent only what it lacks of a task.

Both ends keep the last few schedules and order lists under keys. The agent keeps more than the sender counts
on, and if it lacks one all the same, the task is sent again whole.
"""

import itertools
from collections import OrderedDict
from collections.abc import Mapping
from typing import Generic, TypeVar

from millwise.agent.v1 import agent_pb2 as pb
from millwise.coordination.agent.messages import Task, View
from millwise.coordination.state.routing import Visit
from millwise.plant.schedule import Schedule
from millwise.plant.stage import StageSettings
from millwise.runtime.agents import wire

_T = TypeVar("_T")


class NotHeldError(LookupError):
    """The task names by its key something that the agent does not hold."""


class _Shelf(Generic[_T]):
    """Keeps the things last used."""

    def __init__(self, size: int) -> None:
        self.things: OrderedDict[int, _T] = OrderedDict()
        self._size = size

    def put(self, key: int, thing: _T) -> _T:
        self.things[key] = thing
        self.things.move_to_end(key)
        if len(self.things) > self._size:
            self.things.popitem(last=False)
        return thing

    def take(self, key: int) -> _T:
        if key not in self.things:
            raise NotHeldError(key)
        return self.put(key, self.things[key])


class TaskSender:
    """The coordinator's end, for one agent."""

    def __init__(self) -> None:
        self._keys = itertools.count(1)
        self.forget()

    def forget(self) -> None:
        self._schedules: _Shelf[Schedule] = _Shelf(4)
        self._visits: tuple[int, Mapping[str, Visit]] = 0, {}

    def pack(self, task: Task, addresses: Mapping[str, str]) -> pb.TakePartRequest:
        published = self._schedule(task.view.published)
        same = task.start is task.view.published
        return pb.TakePartRequest(
            round=task.round,
            now=task.view.now,
            visits=self._changes(task.view.visits),
            calendars={line: wire.pack_calendar(its) for line, its in task.view.calendars.items()},
            published=published,
            start=pb.Schedule(key=published.key, held=True) if same else self._schedule(task.start),
            step=wire.pack_step(task.step),
            objective=wire.pack_objective(task.objective),
            upstream=task.upstream,
            downstream=task.downstream,
            policy=None if task.policy is None else wire.pack_policy(task.policy),
            bound=task.bound,
            event_ids=task.event_ids,
            addresses=addresses,
            result_key=next(self._keys),
        )

    def answered(self, task: Task, request: pb.TakePartRequest, result: Schedule) -> None:
        """Only an answer shows that the agent got the request."""
        self._visits = request.visits.key, task.view.visits
        self._schedules.put(request.published.key, task.view.published)
        self._schedules.put(request.start.key, task.start)
        if result is not task.start:
            self._schedules.put(request.result_key, result)

    def _schedule(self, schedule: Schedule) -> pb.Schedule:
        for key, held in self._schedules.things.items():
            if held is schedule:
                return pb.Schedule(key=key, held=True)
        return wire.pack_schedule(schedule, next(self._keys))

    def _changes(self, visits: Mapping[str, Visit]) -> pb.Visits:
        base, held = self._visits
        changed = [wire.pack_visit(order, its) for order, its in visits.items() if held.get(order) != its]
        gone = held.keys() - visits.keys()
        key = next(self._keys) if changed or gone or not base else base
        return pb.Visits(key=key, base=base, changed=changed, gone=gone)


class TaskReceiver:
    """The agent's end."""

    def __init__(self, stage: str, settings: StageSettings) -> None:
        self._stage, self._settings = stage, settings
        self._schedules: _Shelf[Schedule] = _Shelf(8)
        self._visits: _Shelf[Mapping[str, Visit]] = _Shelf(3)

    def unpack(self, request: pb.TakePartRequest) -> Task:
        calendars = {line: wire.unpack_calendar(its) for line, its in request.calendars.items()}
        return Task(
            request.round,
            View(request.now, self._merged(request.visits), calendars, self._schedule(request.published)),
            self._schedule(request.start),
            wire.unpack_step(request.step),
            wire.unpack_objective(request.objective),
            tuple(request.upstream),
            tuple(request.downstream),
            wire.unpack_policy(request.policy) if request.HasField("policy") else None,
            request.bound,
            tuple(request.event_ids),
        )

    def keep(self, key: int, result: Schedule) -> None:
        self._schedules.put(key, result)

    def _schedule(self, message: pb.Schedule) -> Schedule:
        if message.held:
            return self._schedules.take(message.key)
        return self._schedules.put(message.key, wire.unpack_schedule(message, self._stage))

    def _merged(self, message: pb.Visits) -> Mapping[str, Visit]:
        held = self._visits.take(message.base) if message.base else {}
        if message.key == message.base:
            return held
        visits = dict(held)
        for order in message.gone:
            del visits[order]
        for its in message.changed:
            visits[its.order] = wire.unpack_visit(its, self._stage, self._settings)
        return self._visits.put(message.key, visits)
