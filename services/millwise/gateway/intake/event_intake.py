"""Lets events in. Those that arrive together share one commit, and none is acknowledged before it."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import NamedTuple

import orjson

from millwise.coordination.facts import Situation
from millwise.gateway.access import Caller
from millwise.gateway.clock import Clock, read_clock
from millwise.gateway.intake.pending import PendingEvent, content, row_of
from millwise.gateway.intake.retractions import check_retractable, role_to_retract
from millwise.gateway.intake.screening import Screening
from millwise.gateway.plan_store import SLOW_TO_JUDGE, PlanStore
from millwise.gateway.refusals import ConflictError, UnavailableError
from millwise.gateway.store_thread import STORE_PATIENCE_S, store_failed
from millwise.journal.database import StateTakenError
from millwise.journal.rows import EventRow
from millwise.plant.errors import Fault
from millwise.plant.events import Event, Retract

_BATCH = 500
_QUICKLY_JUDGED = 400
"""Counting the backlog, which the screening may have to go through again."""
_LOOK_FOR_S = 10.0
"""Ids are looked up for this long after a repeat or a refusal, since a wrong guess costs a new screening."""
_GATHER_S = 0.004
"""When events come faster than commits, the next commit waits this long for more to share it."""
_CHECK_STORE_EVERY_S = 1.0


class Admission(NamedTuple):
    record: PendingEvent | EventRow
    """A row, if the event was settled long before."""
    duplicate: bool


class _Arrival(NamedTuple):
    event: Event
    sender: Caller
    arrived: float
    received_at: float
    answer: asyncio.Future[Admission]


class EventIntake:
    def __init__(self, plan_store: PlanStore, clock: Clock) -> None:
        self._plan_store, self._clock = plan_store, clock
        self._waiting: list[_Arrival] = []
        self._knock = asyncio.Event()
        self._screening: Screening | None = None
        self._looking_until = 0.0
        self._thread = ThreadPoolExecutor(1, "intake")  # never behind the work for a version

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    async def receive(self, event: Event, sender: Caller, arrived: float) -> Admission:
        """Returns once the event is stored. Raises `InputError` to refuse it."""
        if absence := self._plan_store.replica.absence:  # a pin may have been tried meanwhile
            raise UnavailableError(Fault(absence))
        if self._plan_store.stuck:
            raise store_failed(self._plan_store.stuck)
        answer: asyncio.Future[Admission] = asyncio.get_running_loop().create_future()
        received_at = time.time() - (time.monotonic() - arrived)
        self._waiting.append(_Arrival(event, sender, arrived, received_at, answer))
        self._knock.set()
        return await answer

    async def run(self) -> None:
        try:
            while True:
                if not self._waiting:
                    self._knock.clear()
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_CHECK_STORE_EVERY_S):
                            await self._knock.wait()
                else:
                    await asyncio.sleep(_GATHER_S)
                await self._serve(self._waiting[:_BATCH])
        finally:
            self._thread.shutdown(wait=False)
            self._answer([UnavailableError(Fault("the service is stopping"))] * len(self._waiting))

    async def _serve(self, batch: list[_Arrival]) -> None:
        try:
            async with self._gate():
                await self._plan_store.resolve_doubt(anyway=not batch)
                self._answer(await self._store(batch) if batch else [])
        except UnavailableError as error:
            self._screening = None  # it may have let in events that were not stored
            # Those behind the batch are refused too, or the later events of a stream would overtake it.
            self._answer([UnavailableError(*error.faults) for _ in self._waiting])

    @asynccontextmanager
    async def _gate(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(0 if self._plan_store.stuck else STORE_PATIENCE_S):
                await self._plan_store.gate.acquire()
        except TimeoutError:
            raise store_failed(self._plan_store.fault or "it does not answer") from None
        try:
            yield
        finally:
            self._plan_store.gate.release()

    def _answer(self, answers: Sequence[Admission | Exception]) -> None:
        for arrival, answer in zip(self._waiting, answers, strict=False):
            if arrival.answer.done():
                continue
            if isinstance(answer, Exception):
                arrival.answer.set_exception(answer)
            else:
                arrival.answer.set_result(answer)
        del self._waiting[: len(answers)]

    async def _store(self, batch: list[_Arrival]) -> list[Admission | Exception]:
        """While events are new it saves the look at the journal, which refuses a taken id anyway."""
        for look in (False, True) if time.monotonic() >= self._looking_until else (True,):
            if answers := await self._try_storing(batch, look=look):
                return answers
            self._screening, self._looking_until = None, time.monotonic() + _LOOK_FOR_S
        raise StateTakenError("another program writes events into the journal")

    async def _try_storing(self, batch: list[_Arrival], *, look: bool) -> list[Admission | Exception] | None:
        plan_store = self._plan_store
        # Looked at before the journal: an event that is not among these has its outcome there.
        known: dict[str, PendingEvent | EventRow] = {
            arrival.event.id: pending
            for arrival in batch
            if (pending := plan_store.unanswered.get(arrival.event.id))
        }
        unknown = {arrival.event.id for arrival in batch} - known.keys()
        known |= await plan_store.find(unknown) if look else {}
        answers = await self._judge(
            batch, known, await plan_store.find_retracted(arrival.event for arrival in batch)
        )
        if len(new := _newly_pending(answers)) < len(unknown):
            if not look:
                return None  # what was refused may be a repeat
            self._looking_until = time.monotonic() + _LOOK_FOR_S
        return answers if not new or await plan_store.append(new) else None

    async def _judge(
        self,
        batch: list[_Arrival],
        known: dict[str, PendingEvent | EventRow],
        retractable: dict[str, EventRow],
    ) -> list[Admission | Exception]:
        """A few small events are judged in less time than it takes to hand them to a thread and back."""
        plan_store = self._plan_store
        work = partial(
            self._admit_all,
            batch,
            known,
            retractable,
            plan_store.current,
            list(plan_store.backlog),
            plan_store.last_number,
        )
        slow = plan_store.has_pending_slow_event or any(
            isinstance(arrival.event, SLOW_TO_JUDGE) for arrival in batch
        )
        if len(batch) + len(plan_store.backlog) <= _QUICKLY_JUDGED and not slow:
            return work()
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _admit_all(
        self,
        batch: list[_Arrival],
        known: dict[str, PendingEvent | EventRow],
        retractable: dict[str, EventRow],
        situation: Situation,
        backlog: list[PendingEvent],
        number: int,
    ) -> list[Admission | Exception]:
        screening = self._screening = self._screening or Screening(situation)
        screening.look_at(situation, backlog, number)
        plant, answers = situation.facts.plant, list[Admission | Exception]()
        now = read_clock(self._clock, plant)
        for event, sender, arrived, received_at, _ in batch:
            try:
                document = content(plant, event)
                if isinstance(event, Retract):
                    sender.require(role_to_retract(event, retractable), f"retracting {event.event!r}")
                if earlier := known.get(event.id):
                    answers.append(_repeated(earlier, document))
                    continue
                if isinstance(event, Retract):
                    check_retractable(event, retractable)
                body, accepted = orjson.dumps(document).decode(), screening.admit(event, now)
            except Exception as error:
                answers.append(error)
                continue
            number += 1
            arrival = sender.name, received_at, situation.plan.version
            row = EventRow(number, event.id, event.kind, body, accepted.now, *arrival, effect=accepted.effect)
            known[event.id], retractable[event.id] = PendingEvent(row, accepted, arrived), row
            answers.append(Admission(known[event.id], duplicate=False))
        return answers


def _newly_pending(answers: Sequence[Admission | Exception]) -> list[PendingEvent]:
    admitted = (answer.record for answer in answers if isinstance(answer, Admission) and not answer.duplicate)
    return [pending for pending in admitted if isinstance(pending, PendingEvent)]


def _repeated(earlier: PendingEvent | EventRow, document: Mapping[str, object]) -> Admission:
    row = row_of(earlier)
    if not row.says(document):
        raise id_taken(row.id)
    return Admission(earlier, duplicate=True)


def id_taken(event_id: str) -> ConflictError:
    return ConflictError(Fault(f"an event with other content already has the id {event_id!r}", "id"))
