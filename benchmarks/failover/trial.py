"""Two services on one new state, and a series of faults while clients use them."""

import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from random import Random
from typing import NamedTuple

from sqlalchemy import URL

from benchmarks.failover.clients import PATIENCE_S, Clients
from benchmarks.failover.model import Event, History
from benchmarks.failover.points import CLAIM_POINTS
from benchmarks.failover.replicas import Replica
from millwise.client import Client

_SIGNALS = {"crash": signal.SIGKILL, "freeze": signal.SIGSTOP, "pause": signal.SIGSTOP}
ON_ANY_DATABASE = tuple(_SIGNALS)
"""A freeze lasts until the service is replaced. A pause ends at about the time that its lease does."""
OVER_A_NETWORK = ("cut off", "reset")
"""A service that is cut off hears nothing from its database until it is replaced.
A reset ends its sessions."""


class Fault(NamedTuple):
    action: str
    point: str


class Trial(ExitStack):
    def __init__(self, url: URL, folder: Path, lease_s: float, random: Random) -> None:
        super().__init__()
        self._lease_s, self._random, self._log = lease_s, random, folder / "log"
        self._threads = self.enter_context(ThreadPoolExecutor(6))
        self.replicas = [Replica(url, lease_s, folder) for _ in range(2)]
        self._clients = Clients([replica.address for replica in self.replicas], random)
        self.callback(self._clients.close)
        for replica in self.replicas:
            self.callback(replica.close)

    def inject(self, fault: Fault) -> None:
        """Returns once the fault has happened, and every event that was sent meanwhile has its answer."""
        while not self._try(fault):
            pass  # on a busy machine the standby may take over first

    def finish(self) -> History:
        clients = self._clients
        self._await(lambda: self._roles() and not clients.shared.status().backlog)
        clients.read(clients.shared)
        clients.note_kept_versions()
        history = clients.history
        self._await(lambda: history.watched and history.watched[-1].number >= history.kept[-1].number)
        return history

    def _try(self, fault: Fault) -> bool:
        self._await(self._roles)
        victim, other = self._pair[::-1] if fault.point in CLAIM_POINTS else self._pair
        victim.arm(fault.point, _SIGNALS.get(fault.action, 0))
        sending = [self._send(3), self._send(2)]
        if fault.point in CLAIM_POINTS:
            other.send(signal.SIGKILL)
        deadline = time.monotonic() + PATIENCE_S
        while not (reached := victim.has_reached()) and not victim.has_ended:
            if all(sent.done() for sent in sending):
                if fault.point in CLAIM_POINTS:
                    break
                sending.append(self._send(1))
                other.keep_up()
            self._give_up_after(deadline)
        if reached := reached or victim.has_reached():
            self._harm(fault, victim, other, sending)
        self._await_all(sending)
        return reached

    def _harm(self, fault: Fault, victim: Replica, other: Replica, sending: list[Future[None]]) -> None:
        if fault.action in OVER_A_NETWORK:
            assert victim.relay is not None
            (victim.relay.cut if fault.action == "cut off" else victim.relay.reset)()
            victim.go_on()
        elif fault.action != "crash":
            self._await(lambda: victim.is_frozen() or victim.has_ended, other)
        # A claim that is never committed holds the others up for longer than a lease.
        if fault.action == "pause" or fault.point == CLAIM_POINTS[0]:
            other.keep_up()
            if fault.action not in ("crash", "reset"):
                time.sleep(self._lease_s * self._random.uniform(0.6, 1.4))
        elif fault.action in ("freeze", "cut off"):
            self._await(lambda: other.role() == "active", other)
            sending += self._ask_the_replaced(victim, other)
        victim.send(signal.SIGCONT)
        if victim.relay:
            victim.relay.mend()

    def _ask_the_replaced(self, victim: Replica, other: Replica) -> list[Future[None]]:
        """Once the plan has moved on. The calls wait in its socket, and are the first that it sees."""
        clients, order = self._clients, f"X{len(self._clients.history.pushes)}"
        with Client(other.address, timeout_s=PATIENCE_S, retry_s=0) as direct:
            clients.push(Event(f"{order}+", "order_added", order, 5), wait=True, client=direct)

        def cancel() -> None:
            clients.push(event := Event(f"{order}-", "order_cancelled", order), wait=False, client=connected)
            clients.push(event, wait=False)

        connected = victim.client
        asking = [self._threads.submit(clients.read, connected), self._threads.submit(cancel)]
        wait(asking[:1], timeout=0.05 if victim.is_frozen() else None)
        return asking

    def _send(self, count: int) -> Future[None]:
        clients = self._clients
        events = [clients.next_event() for _ in range(count)]
        if self._random.random() < 0.3 and (earlier := clients.earlier_event()):
            events.insert(self._random.randrange(count), earlier)
        waits = [self._random.random() < 0.5 for _ in events[1:]]

        def send() -> None:
            for event, waits_for_plan in zip(events, [*waits, True], strict=True):
                clients.push(event, wait=waits_for_plan)

        return self._threads.submit(send)

    def _roles(self) -> bool:
        """Whether one is active and one stands by. If so, `_pair` holds them in that order."""
        by_role = {replica.role(): replica for replica in self.replicas}
        if complete := by_role.keys() == {"active", "standby"}:
            self._pair = by_role["active"], by_role["standby"]
        return complete

    def _await_all(self, sending: list[Future[None]]) -> None:
        self._await(lambda: all(sent.done() for sent in sending))
        for sent in sending:
            sent.result()

    def _await(self, condition: Callable[[], object], only: Replica | None = None) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            for replica in [only] if only else self.replicas:
                replica.keep_up()
            self._give_up_after(deadline)
            time.sleep(0.02)

    def _give_up_after(self, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise RuntimeError(f"the services do not recover:\n{self._log.read_text()[-6000:]}")
