"""Sends events at set times, whether or not earlier ones have been answered, and times what follows."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import grpc

from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.events_pb2 import Event
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceStub

Timetable = Sequence[tuple[float, Event]]
"""Each event, with the seconds after which it is due."""

_SENDERS = 4
_PATIENCE_S = 120.0
_OPTIONS = (
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_receive_message_length", -1),
)


@dataclass
class Flood:
    """Times count from the moment at which an event was due to be sent, so a late sender hides nothing."""

    acknowledged_s: list[float] = field(default_factory=list)
    planned_s: list[float] = field(default_factory=list)
    """Until a watcher heard of the version that reflects it."""
    moved_orders: list[int] = field(default_factory=list)
    """By each version."""
    plans_read: int = 0
    failures: list[str] = field(default_factory=list)


async def flood(address: str, events: Timetable, *, stream: bool = False, reader: bool = False) -> Flood:
    """As calls over several connections, or on one stream. A reader fetches each newest plan meanwhile."""
    channels = [grpc.aio.insecure_channel(address, _OPTIONS) for _ in range(_SENDERS + 1)]
    await asyncio.gather(*(channel.channel_ready() for channel in channels))
    *senders, viewer = map(SchedulerServiceStub, channels)
    run = _Run(events)
    watching = asyncio.create_task(run.watch(viewer))
    reading = [asyncio.create_task(run.read(viewer))] if reader else []
    await (run.send_on_a_stream(senders[0]) if stream else run.send_as_calls(senders))
    await asyncio.wait([watching], timeout=_PATIENCE_S if run.unplanned else 0)
    for task in (watching, *reading):
        if not task.cancel():
            task.result()
    run.result.failures += [f"{name}: no version reflects it" for name in run.unplanned]
    await asyncio.gather(*(channel.close() for channel in channels))
    return run.result


class _Run:
    def __init__(self, events: Timetable) -> None:
        began = time.monotonic() + 0.1
        self.result, self._events = Flood(), [event for _, event in events]
        self._due = {event.id: began + offset_s for offset_s, event in events}
        self.unplanned = set(self._due)
        self._news = asyncio.Event()

    async def send_as_calls(self, stubs: Sequence[Any]) -> None:
        async def send(stub: Any, event: Event) -> None:
            try:
                await stub.PushEvent(pb.PushEventRequest(event=event), timeout=_PATIENCE_S)
                self._answered(event.id)
            except grpc.aio.AioRpcError as error:
                self._answered(event.id, str(error.details()))

        senders = cycle(stubs)
        async with asyncio.TaskGroup() as sending:
            async for event in self._when_due():
                sending.create_task(send(next(senders), event))

    async def send_on_a_stream(self, stub: Any) -> None:
        requests = (pb.PushEventsRequest(event=event) async for event in self._when_due())
        async for answer in stub.PushEvents(requests):
            self._answered(answer.event_id, str(answer.refusal) if answer.HasField("refusal") else None)

    async def watch(self, stub: Any) -> None:
        async for update in stub.WatchVersions(pb.WatchVersionsRequest()):
            if ids := update.summary.cause.event_ids:
                self.result.planned_s += [time.monotonic() - self._due[name] for name in ids]
                self.result.moved_orders.append(update.summary.kpis.moved_orders)
                self.unplanned.difference_update(ids)
            self._news.set()
            if not self.unplanned:
                return

    async def read(self, stub: Any) -> None:
        while await self._news.wait():
            self._news.clear()
            await stub.GetPlan(pb.GetPlanRequest(), timeout=_PATIENCE_S)
            self.result.plans_read += 1

    async def _when_due(self) -> AsyncIterator[Event]:
        for event in self._events:
            await asyncio.sleep(self._due[event.id] - time.monotonic())
            yield event

    def _answered(self, name: str, refusal: str | None = None) -> None:
        if refusal is None:
            self.result.acknowledged_s.append(time.monotonic() - self._due[name])
        else:
            self.result.failures.append(f"{name}: {refusal}")
            self.unplanned.discard(name)
