"""A real `millwise serve` and a real PostgreSQL on loopback, as child processes that can be killed."""

import itertools
import os
import shutil
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import psycopg

from millwise.client import Client, ServiceError

PASSWORD = "not-for-any-log"
_PATIENCE_S = 300.0
_USER = "nobody" if os.getuid() == 0 else None  # PostgreSQL and PgBouncer refuse to run as root


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def running(processes: Iterable[psutil.Process], patience_s: float = 15.0) -> list[psutil.Process]:
    """Those that have not ended in this time."""

    def runs(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + patience_s
    left = list(processes)
    while (left := list(filter(runs, left))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return left


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class _Server:
    process: psutil.Popen

    def __init__(self, folder: Path) -> None:
        self.folder, self.log, self.port = folder, folder / "log", free_port()

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not condition():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"the server has ended or hangs:\n{self.log.read_text()[-4000:]}")
            time.sleep(0.05)


class Service(_Server):
    """Serves the folder's `plant.yaml` and `orders.csv`."""

    def __init__(self, folder: Path, *options: str, environment: Mapping[str, str] | None = None) -> None:
        super().__init__(folder)
        self.address, self.http_port = f"127.0.0.1:{self.port}", free_port()
        self.command = [sys.executable, "-P", "-m", "millwise.cli.main", "serve", "plant.yaml"]
        self.command += ["--orders", "orders.csv", *options]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MILLWISE_")}
        self._environment = {**inherited, **(environment or {})}
        self.headers: dict[str, str] = {}
        self._family: set[psutil.Process] = set()

    def start(self) -> None:
        command = [*self.command, "--port", str(self.port), "--http-port", str(self.http_port)]
        with self.log.open("a") as log:
            self.process = psutil.Popen(
                command, cwd=self.folder, env=self._environment, stdout=log, stderr=log
            )

    def wait_until_settled(self, client: Client) -> None:
        """Until every agent is up and the plan reflects every stored event."""

        def settled() -> bool:
            with suppress(ServiceError):
                status = client.status()
                return not (status.stale or status.backlog)
            return False

        self.wait_until(settled)

    def get(self, route: str) -> tuple[int, str]:
        """The status and the body; 0 and nothing while the port does not answer."""
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", self.http_port)) as connection:
            connection.request("GET", route, headers=self.headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        return 0, ""

    def is_warm(self) -> bool:
        """Whether all its agents are up, be it active or a standby."""
        lines = self.get("/metrics")[1].splitlines()
        return {line.split()[-1] for line in lines if line.startswith("millwise_agent_up{")} == {"1.0"}

    def logged_errors(self) -> list[str]:
        return [line for line in self.log.read_text().splitlines() if line[9:].startswith("error")]

    def family(self) -> list[psutil.Process]:
        """The gateway's descendants. They are noted for `end_survivors`."""
        self._family.update(found := self.process.children(recursive=True))
        return found

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int | None:
        """Signals the gateway alone, and returns its exit status."""
        if self.process.poll() is None:
            self.family()
            self.process.send_signal(how)
        return self.process.wait(_PATIENCE_S)

    def end_survivors(self) -> list[str]:
        """Kills the processes that have outlived a stopped gateway, and returns their names."""
        names = [process.name() for process in running(self._family)]
        kill(self._family)
        return names


class Postgres(_Server):
    """A private cluster in an empty folder."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if found is None:
            raise FileNotFoundError("PostgreSQL is not installed")
        self._programs, self._names = Path(found).resolve().parent, itertools.count()
        self._url = f"postgresql://mill:{PASSWORD}@127.0.0.1:{self.port}"
        (folder / "password").write_text(PASSWORD)
        if _USER:
            shutil.chown(folder, _USER)
        if self._run("initdb", "--no-sync -U mill -A password --pwfile password -E UTF8 --locale C").wait():
            raise RuntimeError(self.log.read_text())

    def start(self) -> None:
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories="
        self.process = self._run("postgres", options)
        self.wait_until(self._answers)

    def crash(self) -> None:
        """Kills every process of the cluster at once."""
        if self.process.poll() is None:
            self.process.suspend()  # or it might start another meanwhile
            kill(family := [*self.process.children(), self.process])
            self.process.wait()
            running(family)

    def stop(self) -> None:
        """Unlike a crash, this frees its shared memory."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()

    def new_database(self, options: str = "") -> str:
        """With the options of `CREATE DATABASE`. Returns its URL."""
        name = f"plant{next(self._names)}"
        with psycopg.connect(f"{self._url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"{self._url}/{name}"

    def _answers(self) -> bool:
        with suppress(psycopg.OperationalError), psycopg.connect(f"{self._url}/postgres"):
            return True
        return False

    def _run(self, program: str, options: str) -> psutil.Popen:
        command = [str(self._programs / program), *options.split(), "-D", "data"]
        with self.log.open("a") as log:
            return psutil.Popen(command, user=_USER, cwd=self.folder, stdout=log, stderr=log)


class PgBouncer(_Server):
    """A pooler in an empty folder, in front of a private cluster."""

    def __init__(self, folder: Path, postgres: Postgres, mode: str) -> None:
        super().__init__(folder)
        if not (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
            raise FileNotFoundError("PgBouncer is not installed")
        settings = f"listen_addr=127.0.0.1\nlisten_port={self.port}\nunix_socket_dir=\npool_mode={mode}"
        databases = f"*=host=127.0.0.1 port={postgres.port}"
        (folder / "users").write_text(f'"mill" "{PASSWORD}"\n')
        (folder / "settings").write_text(
            f"[databases]\n{databases}\n[pgbouncer]\n{settings}\nauth_type=plain\nauth_file=users\n"
        )
        if _USER:
            shutil.chown(folder, _USER)
        with self.log.open("a") as log:
            self.process = psutil.Popen([program, "settings"], user=_USER, cwd=folder, stdout=log, stderr=log)
        self.wait_until(lambda: "process up" in self.log.read_text())

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
