"""A stream of events. Those that come while others are being stored share a commit, and none overtakes."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing

from millwise.gateway.grpc import to_proto
from millwise.gateway.refusals import LimitError, UnavailableError
from millwise.plant.errors import InputError
from millwise.v1.events_pb2 import Receipt
from millwise.v1.scheduler_pb2 import PushEventsRequest, PushEventsResponse

Push = Callable[[PushEventsRequest], Awaitable[Receipt]]
_MOST_AHEAD = 100
_LARGE_BYTES = 2**16


async def answers(
    requests: AsyncIterator[PushEventsRequest], push: Push
) -> AsyncGenerator[PushEventsResponse]:
    """Raises `UnavailableError` or `LimitError` in the turn of the first event that meets one.

    `push` must refuse or queue any event but a pin without a pause. A store that fails refuses all that are
    queued, so what follows the first failure in a group fails too, or is never pushed.
    """
    ended: list[Exception] = []

    async def answer(request: PushEventsRequest) -> PushEventsResponse | Exception:
        try:
            if not ended:
                return PushEventsResponse(event_id=request.event.id, receipt=await push(request))
        except Exception as error:
            if isinstance(error, InputError) and not isinstance(error, UnavailableError | LimitError):
                return PushEventsResponse(event_id=request.event.id, refusal=to_proto.refusal(error))
            ended.append(error)
        return ended[-1]

    async with aclosing(_groups(requests)) as groups:
        async for group in groups:
            for outcome in await asyncio.gather(*map(answer, group)):
                if isinstance(outcome, Exception):
                    raise outcome
                yield outcome


async def _groups(requests: AsyncIterator[PushEventsRequest]) -> AsyncGenerator[list[PushEventsRequest]]:
    """Each time, all that have been read meanwhile."""
    queue: asyncio.Queue[PushEventsRequest | None] = asyncio.Queue()

    async def read() -> None:
        try:
            async for request in requests:
                if alone := _goes_alone(request):
                    await queue.join()
                queue.put_nowait(request)
                if alone or queue.qsize() >= _MOST_AHEAD:
                    await queue.join()
        finally:
            queue.put_nowait(None)

    reading = asyncio.create_task(read())
    try:
        while not (reading.done() and queue.empty()):
            taken = [await queue.get()]
            taken += [queue.get_nowait() for _ in range(queue.qsize())]
            yield [request for request in taken if request is not None]
            for _ in taken:
                queue.task_done()
        await reading
    finally:
        reading.cancel()


def _goes_alone(request: PushEventsRequest) -> bool:
    """A pin is tried against what is stored before it."""
    return request.wait or request.event.HasField("pin") or request.ByteSize() > _LARGE_BYTES
