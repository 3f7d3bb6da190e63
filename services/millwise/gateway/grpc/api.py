"""The contract's calls, each handed to the service."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing
from functools import cached_property, partial
from typing import Any

from millwise.gateway.access import Authoriser, Caller
from millwise.gateway.grpc import stream as grpc_stream
from millwise.gateway.grpc import to_proto
from millwise.gateway.grpc.calls import Context, answering
from millwise.gateway.grpc.from_proto import event_document, moment
from millwise.gateway.grpc.plan_messages import PlanMessages
from millwise.gateway.grpc.planner_api import PlannerCalls
from millwise.gateway.plant_service import PlantService
from millwise.plant.customer_orders import pieces_of
from millwise.plant.errors import InputError
from millwise.plant.events import read_event
from millwise.plant.plan import Plan
from millwise.v1 import events_pb2
from millwise.v1 import scheduler_pb2 as pb


class Scheduler(PlannerCalls):
    def __init__(self, service: PlantService, authoriser: Authoriser) -> None:
        super().__init__(service, authoriser)
        self._last_plan: tuple[Plan, bool, asyncio.Future[pb.GetPlanResponse]] | None = None

    @cached_property
    def _plan_messages(self) -> PlanMessages:
        """First used once there is a plan, when the plant's start is settled."""
        return PlanMessages(self._messages)

    async def PushEvent(self, request: pb.PushEventRequest, context: Context) -> pb.PushEventResponse:
        async with answering(context, self._authoriser) as caller:
            return pb.PushEventResponse(receipt=await self._push(request.event, caller, request.wait))

    async def PushEvents(
        self, requests: AsyncIterator[pb.PushEventsRequest], context: Context
    ) -> AsyncIterator[pb.PushEventsResponse]:
        async with (
            answering(context, self._authoriser) as caller,
            aclosing(
                grpc_stream.answers(requests, lambda request: self._push(request.event, caller, request.wait))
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
            event = await self._service.read_book(
                request.event_id, request.content, name, caller, at, confirmed=request.confirmed
            )
            receipt = await self._service.submit(event, caller, wait=request.wait)
            return pb.ReplaceOrderBookResponse(receipt=to_proto.receipt(receipt), orders=len(event.orders))

    async def GetStatus(self, request: pb.GetStatusRequest, context: Context) -> pb.GetStatusResponse:
        async with answering(context, self._authoriser):
            service = self._service
            status = pb.GetStatusResponse(
                plant=service.plant.name,
                timezone=service.plant.timezone,
                now=self._messages.time(service.now),
                version=service.situation.plan.version if service.situation else 0,
                stale=service.stale,
                backlog=service.backlog,
                store_fault=service.store_fault or "",
            )
            for name, (up, restarts, pid, node) in service.health().items():
                stage = service.plant.stages[name]
                agent = {"agent_up": up, "agent_restarts": restarts, "agent_pid": pid, "agent_node": node}
                status.stages.add(name=name, kind=stage.kind, lines=stage.resources, **agent)
            return status

    async def GetPlan(self, request: pb.GetPlanRequest, context: Context) -> pb.GetPlanResponse:
        async with answering(context, self._authoriser):
            versions, last = self._service.versions, self._last_plan
            plan, stale = await versions.plan(request.version), self._service.stale
            if last is None or last[0] is not plan or last[1] != stale:
                response = versions.render(partial(self._plan_messages.response, plan, stale=stale))
                last = self._last_plan = plan, stale, response
            return await asyncio.shield(last[2])

    async def ExportPlan(self, request: pb.ExportPlanRequest, context: Context) -> pb.ExportPlanResponse:
        async with answering(context, self._authoriser):
            service = self._service
            if request.preview_id:
                json = await service.versions.export_situation(
                    service.questions.preview(request.preview_id).situation
                )
            else:
                json = await service.versions.export(request.version)
            return pb.ExportPlanResponse(json=json, stale=service.stale)

    async def GetNextWork(self, request: pb.GetNextWorkRequest, context: Context) -> pb.GetNextWorkResponse:
        async with answering(context, self._authoriser):
            work, messages = self._service.next_work(request.line, request.count or 10), self._messages
            return pb.GetNextWorkResponse(
                version=work.version,
                now=messages.time(work.now),
                operations=map(messages.operation, work.operations),
                activities=map(messages.activity, work.activities),
                stale=self._service.stale,
            )

    async def ListVersions(
        self, request: pb.ListVersionsRequest, context: Context
    ) -> pb.ListVersionsResponse:
        async with answering(context, self._authoriser):
            summaries = await self._service.versions.summaries(request.before_version, request.count or 50)
            return pb.ListVersionsResponse(versions=map(self._messages.summary, summaries))

    async def WatchVersions(
        self, request: pb.WatchVersionsRequest, context: Context
    ) -> AsyncIterator[pb.WatchVersionsResponse]:
        versions = self._service.versions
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
            return self._messages.explanation(await self._service.why(request.order))

    async def GetLoad(self, request: pb.GetLoadRequest, context: Context) -> pb.GetLoadResponse:
        async with answering(context, self._authoriser):
            return self._messages.loads(await self._service.load(request.hours or 24.0))

    async def WhatIf(self, request: pb.WhatIfRequest, context: Context) -> pb.WhatIfResponse:
        async with answering(context, self._authoriser) as caller:
            documents = map(event_document, request.events)
            events = [
                read_event(document | {"id": document["id"] or str(uuid.uuid4())}) for document in documents
            ]
            preview = await self._service.questions.what_if(events, caller, **_search(request))
            return pb.WhatIfResponse(preview=await self._preview(preview, figures_only=request.figures_only))

    async def PromiseOrder(
        self, request: pb.PromiseOrderRequest, context: Context
    ) -> pb.PromiseOrderResponse:
        async with answering(context, self._authoriser) as caller:
            order, fields = request.order.strip(), dict(request.fields)
            promise, preview = await self._service.questions.promise(
                order, fields, caller, **_search(request)
            )
            return self._messages.promise(promise, preview.id, pieces_of(self._service.plant, order, fields))

    async def TradeOff(self, request: pb.TradeOffRequest, context: Context) -> pb.TradeOffResponse:
        async with answering(context, self._authoriser) as caller:
            previews = await self._service.questions.trade_off(caller, request.count or 5, **_search(request))
            return pb.TradeOffResponse(
                previews=[self._messages.preview(p, figures_only=True) for p in previews]
            )

    async def Adopt(self, request: pb.AdoptRequest, context: Context) -> pb.AdoptResponse:
        async with answering(context, self._authoriser) as caller:
            receipt = await self._service.questions.adopt(request.preview_id, caller)
            return pb.AdoptResponse(receipt=to_proto.receipt(receipt))

    async def _push(self, event: events_pb2.Event, caller: Caller, wait: bool) -> events_pb2.Receipt:
        try:
            document: Mapping[str, Any] = event_document(event)
        except InputError:
            self._service.observers.event(event.WhichOneof("kind") or "unknown", "refused")
            raise
        return to_proto.receipt(await self._service.submit(document, caller, wait=wait))


def _search(request: pb.WhatIfRequest | pb.PromiseOrderRequest | pb.TradeOffRequest) -> dict[str, float]:
    return {"search_s": request.search_s} if request.HasField("search_s") else {}
