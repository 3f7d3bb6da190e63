"""Sends an agent only what it lacks of a task."""

import itertools
from collections.abc import Mapping
from operator import is_not

from millwise.agent.v1 import agent_pb2 as pb
from millwise.coordination.agent.messages import Task, View
from millwise.plant.schedule import Schedule
from millwise.plant.stage import StageSettings
from millwise.runtime.agents import wire
from millwise.runtime.delta.held import Held
from millwise.runtime.delta.schedules import patched_schedule, schedule_delta

_NO_VIEW = View(0.0, {}, {}, Schedule())


class TaskSender:
    """The coordinator's end, for one agent."""

    def __init__(self) -> None:
        self._keys = itertools.count(1)
        self._schedules = Held(4, Schedule())
        self._inputs = 0, _NO_VIEW

    def forget(self) -> None:
        self._schedules.clear()
        self._inputs = 0, _NO_VIEW

    def pack(self, task: Task, addresses: Mapping[str, str]) -> pb.TakePartRequest:
        published = self._schedule(task.view.published)
        same = task.start is task.view.published
        return pb.TakePartRequest(
            round=task.round,
            now=task.view.now,
            inputs=self._changed_inputs(task.view),
            published=published,
            start=pb.Schedule(key=published.key, base=published.key) if same else self._schedule(task.start),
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
        self._inputs = request.inputs.key, task.view
        self._schedules.put(request.published.key, task.view.published)
        self._schedules.put(request.start.key, task.start)
        if result is not task.start:
            self._schedules.put(request.result_key, result)

    def _schedule(self, schedule: Schedule) -> pb.Schedule:
        key, base = self._schedules.nearest(lambda held: _likeness(schedule, held))
        if base is schedule:
            return pb.Schedule(key=key, base=key)
        return pb.Schedule(key=next(self._keys), base=key, delta=schedule_delta(schedule, base))

    def _changed_inputs(self, view: View) -> pb.Inputs:
        base, held = self._inputs
        visits, earlier = view.visits, held.visits
        changed, gone = list[str](), set[str]()
        if visits is not earlier:
            others = itertools.compress(visits, map(is_not, visits.values(), map(earlier.get, visits)))
            changed = [order for order in others if visits[order] != earlier.get(order)]
            if len(earlier) + sum(order not in earlier for order in changed) > len(visits):
                gone = earlier.keys() - visits.keys()
        calendars = {
            line: wire.pack_calendar(calendar)
            for line, calendar in view.calendars.items()
            if calendar != held.calendars.get(line)
        }
        return pb.Inputs(
            key=next(self._keys) if changed or gone or calendars else base,
            base=base,
            changed=[wire.pack_visit(order, visits[order]) for order in changed],
            gone=gone,
            calendars=calendars,
        )


def _likeness(schedule: Schedule, held: Schedule) -> int:
    return (held is schedule) + sum(block is held.block(line) for line, block in schedule.blocks.items())


class TaskReceiver:
    """The agent's end."""

    def __init__(self, stage: str, settings: StageSettings) -> None:
        self._stage, self._settings = stage, settings
        self._schedules = Held(10, Schedule())
        self._inputs = Held(3, _NO_VIEW)

    def unpack(self, request: pb.TakePartRequest) -> Task:
        return Task(
            request.round,
            self._view(request.inputs)._replace(now=request.now, published=self._schedule(request.published)),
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
        base = self._schedules.take(message.base)
        if not message.HasField("delta"):
            return base
        return self._schedules.put(message.key, patched_schedule(base, message.delta))

    def _view(self, message: pb.Inputs) -> View:
        held = self._inputs.take(message.base)
        visits = held.visits
        if message.changed or message.gone:
            visits = merged = dict(visits)
            for order in message.gone:
                del merged[order]
            for visit in message.changed:
                merged[visit.order] = wire.unpack_visit(visit, self._stage, self._settings)
        changed = {line: wire.unpack_calendar(calendar) for line, calendar in message.calendars.items()}
        calendars = {**held.calendars, **changed} if changed else held.calendars
        return self._inputs.put(message.key, held._replace(visits=visits, calendars=calendars))
