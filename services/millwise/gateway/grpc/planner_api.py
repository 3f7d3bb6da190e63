"""The contract's calls with which a planner changes the plan by hand."""

from functools import partial

from millwise.gateway.access import Authoriser
from millwise.gateway.grpc import to_proto
from millwise.gateway.grpc.calls import Context, answering
from millwise.gateway.grpc.from_proto import moment
from millwise.gateway.planner import undoing, uploads
from millwise.gateway.planning.questions import Preview
from millwise.gateway.plant_service import PlantService
from millwise.v1 import answers_pb2
from millwise.v1 import scheduler_pb2 as pb
from millwise.v1.scheduler_pb2_grpc import SchedulerServiceServicer


class PlannerCalls(SchedulerServiceServicer):
    def __init__(self, service: PlantService, authoriser: Authoriser) -> None:
        self._service, self._authoriser = service, authoriser

    @property
    def _messages(self) -> to_proto.Messages:
        return to_proto.Messages(self._service.plant.timeline)

    async def FindPlaces(self, request: pb.FindPlacesRequest, context: Context) -> pb.FindPlacesResponse:
        async with answering(context, self._authoriser) as caller:
            since = moment(request.since, "since") if request.HasField("since") else None
            work = request.line, list(request.orders), list(request.numbers) or None
            found = await self._service.questions.places(*work, since, caller)
            return pb.FindPlacesResponse(places=[answers_pb2.Place(**offer._asdict()) for offer in found])

    async def PreviewRunningOrder(
        self, request: pb.PreviewRunningOrderRequest, context: Context
    ) -> pb.PreviewRunningOrderResponse:
        async with answering(context, self._authoriser) as caller:
            name = request.file_name[:200] or "the running order"
            preview = await uploads.preview_running_order(self._service, caller, request.content, name)
            return pb.PreviewRunningOrderResponse(preview=await self._preview(preview))

    async def ReviewOrderBook(
        self, request: pb.ReviewOrderBookRequest, context: Context
    ) -> pb.ReviewOrderBookResponse:
        async with answering(context, self._authoriser) as caller:
            name = request.file_name[:200] or "the order book"
            upload = await uploads.review_upload(self._service, caller, request.content, name)
            return pb.ReviewOrderBookResponse(**upload.document())

    async def Undo(self, request: pb.UndoRequest, context: Context) -> pb.UndoResponse:
        async with answering(context, self._authoriser) as caller:
            undone = await undoing.undo(self._service, caller, request.id, request.event, request.version)
            receipt = to_proto.receipt(undone.receipt)
            return pb.UndoResponse(receipt=receipt, event=undone.event_id, text=undone.text)

    async def PreviewVersion(
        self, request: pb.PreviewVersionRequest, context: Context
    ) -> pb.PreviewVersionResponse:
        async with answering(context, self._authoriser) as caller:
            preview = await undoing.decisions_of(self._service, caller, request.version)
            return pb.PreviewVersionResponse(preview=await self._preview(preview))

    async def CompareVersions(
        self, request: pb.CompareVersionsRequest, context: Context
    ) -> pb.CompareVersionsResponse:
        async with answering(context, self._authoriser):
            first, second, found = await self._service.versions.compare(request.first, request.second)
            return pb.CompareVersionsResponse(
                first=self._messages.plan(first, figures_only=True),
                second=self._messages.plan(second, figures_only=True),
                changes=await self._service.versions.render(partial(to_proto.changes, found.changes)),
                become_late=found.become_late,
                become_on_time=found.become_on_time,
            )

    async def _preview(self, preview: Preview, *, figures_only: bool = False) -> answers_pb2.Preview:
        return await self._service.versions.render(
            lambda: self._messages.preview(preview, figures_only=figures_only)
        )
