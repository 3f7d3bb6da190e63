"""The contract's calls, each handed to the desk."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing
from functools import partial
from typing import Any

from millwise.gateway import grpc_stream, to_proto
from millwise.gateway.access import Authoriser, Caller
from millwise.gateway.desk import Desk
from millwise.gateway.from_proto import event_document, moment
from millwise.gateway.grpc_calls import Context, answering
from millwise.plant.errors import InputError
from millwise.plant.events import read_event
from millwise.plant.plan import Plan
from millwise.v1 import events_pb2, plan_pb2
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceServicer


class Scheduler(SchedulerServiceServicer):
    def __init__(self, desk: Desk, authoriser: Authoriser) -> None:
        self._desk, self._authoriser = desk, authoriser
        self._last_plan: tuple[Plan, asyncio.Future[plan_pb2.Plan]] | None = None

    @property
    def _messages(self) -> to_proto.Messages:
        return to_proto.Messages(self._desk.plant.timeline)

    async def PushEvent(self, request: pb.PushEventRequest, context: Context) -> pb.PushEventResponse:
        async with answering(context, self._authoriser) as caller:
            return pb.PushEventResponse(receipt=await self._push(request.event, caller, request.wait))

    async def PushEvents(
        self, requests: AsyncIterator[pb.PushEventsRequest], context: Context
    ) -> AsyncIterator[pb.PushEventsResponse]:
        async with (
            answering(context, self._authoriser) as caller,
            aclosing(
                grpc_stream.answers(requests, lambda its: self._push(its.event, caller, its.wait))
            ) as answers,
        ):
            async for answer in answers:
                yield answer

    async def ReplaceOrderBook(
        self, request: pb.ReplaceOrderBookRequest, context: Context
    ) -> pb.ReplaceOrderBookResponse:
        async with answering(context, self._authoriser) as caller:
            at = moment(request.at, "at") if request.HasField("at") else None
            name = request.file_name[:200] or "the order book"
            event = await self._desk.read_book(
                request.event_id, request.content, name, caller, at, confirmed=request.confirmed
            )
            receipt = await self._desk.submit(event, caller, wait=request.wait)
            return pb.ReplaceOrderBookResponse(receipt=to_proto.receipt(receipt), orders=len(event.orders))

    async def GetStatus(self, request: pb.GetStatusRequest, context: Context) -> pb.GetStatusResponse:
        async with answering(context, self._authoriser):
            desk = self._desk
            status = pb.GetStatusResponse(
                plant=desk.plant.name,
                timezone=desk.plant.timezone,
                now=self._messages.time(desk.now),
                version=desk.situation.plan.version if desk.situation else 0,
                stale=desk.stale,
                backlog=desk.backlog,
                store_fault=desk.store_fault or "",
            )
            for name, (up, restarts, pid, node) in desk.health().items():
                stage = desk.plant.stages[name]
                agent = {"agent_up": up, "agent_restarts": restarts, "agent_pid": pid, "agent_node": node}
                status.stages.add(name=name, kind=stage.kind, lines=stage.resources, **agent)
            return status

    async def GetPlan(self, request: pb.GetPlanRequest, context: Context) -> pb.GetPlanResponse:
        async with answering(context, self._authoriser):
            plan = await self._desk.versions.plan(request.version)
            if self._last_plan is None or self._last_plan[0] is not plan:
                self._last_plan = plan, self._desk.versions.render(lambda: self._messages.plan(plan))
            return pb.GetPlanResponse(plan=await asyncio.shield(self._last_plan[1]), stale=self._desk.stale)

    async def ExportPlan(self, request: pb.ExportPlanRequest, context: Context) -> pb.ExportPlanResponse:
        async with answering(context, self._authoriser):
            desk = self._desk
            if request.preview_id:
                json = await desk.versions.export_situation(
                    desk.questions.preview(request.preview_id).situation
                )
            else:
                json = await desk.versions.export(request.version)
            return pb.ExportPlanResponse(json=json, stale=desk.stale)

    async def GetNextWork(self, request: pb.GetNextWorkRequest, context: Context) -> pb.GetNextWorkResponse:
        async with answering(context, self._authoriser):
            work, messages = self._desk.next_work(request.line, request.count or 10), self._messages
            return pb.GetNextWorkResponse(
                version=work.version,
                now=messages.time(work.now),
                operations=map(messages.operation, work.operations),
                activities=map(messages.activity, work.activities),
                stale=self._desk.stale,
            )

    async def ListVersions(
        self, request: pb.ListVersionsRequest, context: Context
    ) -> pb.ListVersionsResponse:
        async with answering(context, self._authoriser):
            summaries = await self._desk.versions.summaries(request.before_version, request.count or 50)
            return pb.ListVersionsResponse(versions=map(self._messages.summary, summaries))

    async def WatchVersions(
        self, request: pb.WatchVersionsRequest, context: Context
    ) -> AsyncIterator[pb.WatchVersionsResponse]:
        versions = self._desk.versions
        async with (
            answering(context, self._authoriser),
            aclosing(versions.watch(request.after_version)) as news,
        ):
            await context.send_initial_metadata((("millwise-watching", "yes"),))  # before any version comes
            async for summary, changes, reload in news:
                response = pb.WatchVersionsResponse(summary=self._messages.summary(summary), reload=reload)
                if request.with_changes:
                    response.changes.extend(await versions.render(partial(to_proto.changes, changes)))
                yield response

    async def ExplainOrder(
        self, request: pb.ExplainOrderRequest, context: Context
    ) -> pb.ExplainOrderResponse:
        async with answering(context, self._authoriser):
            return self._messages.explanation(await self._desk.why(request.order))

    async def GetLoad(self, request: pb.GetLoadRequest, context: Context) -> pb.GetLoadResponse:
        async with answering(context, self._authoriser):
            return self._messages.loads(await self._desk.load(request.hours or 24.0))

    async def WhatIf(self, request: pb.WhatIfRequest, context: Context) -> pb.WhatIfResponse:
        async with answering(context, self._authoriser) as caller:
            documents = map(event_document, request.events)
            events = [read_event(its | {"id": its["id"] or str(uuid.uuid4())}) for its in documents]
            preview = await self._desk.questions.what_if(events, caller, **_search(request))
            return pb.WhatIfResponse(
                preview=await self._desk.versions.render(lambda: self._messages.preview(preview))
            )

    async def PromiseOrder(
        self, request: pb.PromiseOrderRequest, context: Context
    ) -> pb.PromiseOrderResponse:
        async with answering(context, self._authoriser) as caller:
            order, fields = request.order.strip(), dict(request.fields)
            promise = await self._desk.questions.promise(order, fields, caller, **_search(request))
            return self._messages.promise(promise, order)

    async def TradeOff(self, request: pb.TradeOffRequest, context: Context) -> pb.TradeOffResponse:
        async with answering(context, self._authoriser) as caller:
            previews = await self._desk.questions.trade_off(caller, request.count or 5, **_search(request))
            return pb.TradeOffResponse(
                previews=[self._messages.preview(p, figures_only=True) for p in previews]
            )

    async def Adopt(self, request: pb.AdoptRequest, context: Context) -> pb.AdoptResponse:
        async with answering(context, self._authoriser) as caller:
            receipt = await self._desk.questions.adopt(request.preview_id, caller)
            return pb.AdoptResponse(receipt=to_proto.receipt(receipt))

    async def _push(self, event: events_pb2.Event, caller: Caller, wait: bool) -> events_pb2.Receipt:
        try:
            document: Mapping[str, Any] = event_document(event)
        except InputError:
            self._desk.observers.event(event.WhichOneof("kind") or "unknown", "refused")
            raise
        return to_proto.receipt(await self._desk.submit(document, caller, wait=wait))


def _search(request: pb.WhatIfRequest | pb.PromiseOrderRequest | pb.TradeOffRequest) -> dict[str, float]:
    return {"search_s": request.search_s} if request.HasField("search_s") else {}
