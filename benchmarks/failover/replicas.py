"""The services of a trial, each started again whenever it has ended, as a supervisor would."""

import multiprocessing
import signal
import socket
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random

import psutil
from sqlalchemy import URL

from benchmarks.failover import service
from benchmarks.relay import Relay
from millwise.client import Client, ServiceError

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([service.__name__, "benchmarks.failover.__main__"])


class Replica:
    def __init__(self, url: URL, lease_s: float, folder: Path) -> None:
        self.relay = Relay(url.port) if url.port else None
        self._reached = False
        self.crashes: list[int] = []
        """Exit statuses that no fault explains."""
        port = _lasting_port()
        self.address = f"127.0.0.1:{port}"
        self._arguments = url.set(port=self.relay.port) if self.relay else url, port, lease_s, folder
        self._clients = ExitStack()  # one for each start, since an earlier one would pause before it connects
        self._start()

    @property
    def has_ended(self) -> bool:
        return self._process.exitcode is not None

    def keep_up(self) -> None:
        if self.has_ended:
            if (status := self._process.exitcode) not in (service.REPLACED, -signal.SIGKILL):
                self.crashes.append(status or 0)
            self._clear_up()
            self._start()

    def role(self) -> str:
        """`active`, `standby`, or empty while it is neither."""
        try:
            return "" if self.client.status().stale else "active"
        except ServiceError as error:
            return "standby" if "is a standby" in str(error) else ""

    def arm(self, point: str, number: int) -> None:
        with suppress(EOFError, OSError):
            self._pipe.send({point: number})
            self._reached = self._pipe.recv() == "reached"

    def has_reached(self) -> bool:
        with suppress(EOFError, OSError):
            while not self._reached and self._pipe.poll(0.005):
                self._reached = self._pipe.recv() == "reached"
        return self._reached

    def go_on(self) -> None:
        with suppress(OSError):
            self._pipe.send(None)

    def send(self, number: signal.Signals) -> None:
        with suppress(psutil.NoSuchProcess):
            self._handle.send_signal(number)

    def is_frozen(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            return bool(self._handle.status() == psutil.STATUS_STOPPED)
        return False

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._clear_up()
        self._clients.close()
        if self.relay:
            self.relay.close()

    def _start(self) -> None:
        self._pipe, theirs = _FORKS.Pipe()
        self._process = _FORKS.Process(target=service.main, args=(*self._arguments, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self._handle, self._reached = psutil.Process(self._process.pid), False
        self.client = self._clients.enter_context(Client(self.address, timeout_s=5, retry_s=0))

    def _clear_up(self) -> None:
        self._pipe.close()
        self._process.close()


def _lasting_port() -> int:
    """Below those that Linux gives to outgoing connections, so that it is still free after a restart."""
    while True:
        with (
            suppress(OSError),
            socket.create_server(("127.0.0.1", port := Random().randrange(20_000, 32_000))),
        ):
            return port
