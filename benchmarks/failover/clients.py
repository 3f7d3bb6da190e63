"""Senders, readers and a watcher, who note every call and its answer."""

import itertools
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from random import Random

import grpc

from benchmarks.failover.model import Event, History, Push, Read, Version
from benchmarks.failover.service import FIRST_BOOK, row
from millwise.client import Client, ServiceError
from millwise.v1.scheduler_pb2 import GetPlanRequest

PATIENCE_S = 120.0
_REFUSALS = (grpc.StatusCode.NOT_FOUND, grpc.StatusCode.INVALID_ARGUMENT)
_READ_EVERY_S = 0.05
_BOOK = 8


class Clients:
    def __init__(self, addresses: Sequence[str], random: Random) -> None:
        self.history = History(FIRST_BOOK)
        self.shared = Client(addresses, timeout_s=PATIENCE_S, retry_s=PATIENCE_S)
        self._random, self._numbers = random, itertools.count(1)
        self._orders, self._closed = list(FIRST_BOOK), threading.Event()
        self._threads = [threading.Thread(target=self._keep_reading, args=[each]) for each in addresses]
        self._threads.append(threading.Thread(target=self._watch))
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._closed.set()
        self.shared.close()
        for thread in self._threads:
            thread.join()

    def next_event(self) -> Event:
        """Each leaves its own mark on the plan. One that overtakes another may have to be refused."""
        number = next(self._numbers)
        if self._random.random() < 0.5:
            return Event(f"e{number}", "order_changed", self._random.choice(self._orders[-3:]), 30 + number)
        if len(self._orders) > _BOOK:
            return Event(f"e{number}", "order_cancelled", self._orders.pop(0))
        self._orders.append(f"N{number}")
        return Event(f"e{number}", "order_added", self._orders[-1], 30 + number)

    def earlier_event(self) -> Event | None:
        """For a sender that has lost its receipt."""
        stored = [push.event for push in self.history.pushes[-10:] if push.answer == "new"]
        return self._random.choice(stored) if stored else None

    def push(self, event: Event, *, wait: bool, client: Client | None = None) -> None:
        document = {"id": event.id, "kind": event.kind, "order": event.order}
        began = time.monotonic()
        try:
            fields = {"fields": row(event.minutes)} if event.minutes else {}
            receipt = (client or self.shared).push(document | fields, wait=wait)
        except ServiceError as error:
            if error.code not in _REFUSALS and not (client and _is_unanswered(error)):
                raise
            push = Push(event, began, time.monotonic(), "refused" if error.code in _REFUSALS else "none")
        else:
            push = Push(
                event, began, time.monotonic(), "duplicate" if receipt.duplicate else "new", receipt.version
            )
        self.history.pushes.append(push)

    def read(self, client: Client) -> None:
        began = time.monotonic()
        with suppress(ServiceError):
            answer = client._call(client._stub.GetPlan, GetPlanRequest())
            book = {
                op.order: round((op.end.ToSeconds() - op.start.ToSeconds()) / 60)
                for op in answer.plan.operations
            }
            self.history.reads.append(Read(began, time.monotonic(), answer.plan.version, answer.stale, book))

    def note_kept_versions(self) -> None:
        before, kept = 0, list[Version]()
        while page := self.shared.versions(1000, before=before):
            kept += (Version(summary.version, tuple(summary.cause.event_ids)) for summary in page)
            before = page[-1].version
        self.history.kept = kept[::-1][1:]

    def _keep_reading(self, address: str) -> None:
        """From one service, whether or not it is the active one."""
        with Client(address, timeout_s=5, retry_s=0) as client:
            while not self._closed.wait(_READ_EVERY_S):
                self.read(client)

    def _watch(self) -> None:
        for update in self.shared.watch(after=1):
            summary = update.summary
            self.history.watched.append(
                Version(summary.version, tuple(summary.cause.event_ids), time.monotonic())
            )


def _is_unanswered(error: ServiceError) -> bool:
    return error.may_pass or error.code == grpc.StatusCode.DEADLINE_EXCEEDED
