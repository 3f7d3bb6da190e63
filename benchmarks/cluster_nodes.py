"""A Ray head and two workers, each started by `ray start` on a host of its own and kept running."""

import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.cluster_network import Host, network
from millwise.runtime.ray.start import CONFINED, private_folder

_PORT = 6379
_SIGN = Path(__file__).parents[1] / "deploy/sign-certificate.sh"
# Confined, Ray aims no socket outside to learn its own address, but `ray start` refuses to join a head.
# So that one process is told its address instead; those that it starts stay confined.
_RAY_START = """
import sys
from ray._private import ray_constants, services
from ray.scripts.scripts import main
own_ip = sys.argv.pop(1)
services.node_ip_address_from_perspective = lambda address=None: own_ip
ray_constants.ENABLE_RAY_CLUSTER = True
main()
"""


class ProofError(Exception):
    """The service did not do what it promises."""


def require(holds: object, promise: str) -> None:
    if not holds:
        raise ProofError(f"not so: {promise}")


def wait_until(holds: Callable[[], object], promise: str, patience_s: float = 240.0) -> None:
    deadline = time.monotonic() + patience_s
    while not holds():
        require(time.monotonic() < deadline, f"{promise}, within {patience_s:g} s")
        time.sleep(0.1)


def titled(host: Host, title: str) -> list[psutil.Process]:
    """Ray names its workers for what they run."""
    found = []
    for process in host.processes():
        with suppress(psutil.Error, IndexError):
            if Path(process.cmdline()[0]).name.startswith(title):
                found.append(process)
    return found


class Node:
    """Restarted when it or its raylet ends, as by systemd or a kubelet."""

    def __init__(self, host: Host, options: list[str], environment: dict[str, str], logs: Path) -> None:
        self.host = host
        self._options, self._environment, self._log = options, environment, logs / f"{host.name}.log"
        self._off = threading.Event()
        self._keeper: threading.Thread | None = None

    @property
    def is_up(self) -> bool:
        return bool(titled(self.host, "raylet"))

    def power_on(self) -> None:
        self._off.clear()
        self._keeper = threading.Thread(target=self._keep_running)
        self._keeper.start()

    def power_off(self) -> None:
        self._off.set()
        if self._keeper:
            self._keeper.join()

    def _keep_running(self) -> None:
        while not self._off.is_set():
            with private_folder() as home, self._log.open("a") as log:
                own = (
                    f"--node-ip-address={self.host.ip}",
                    f"--temp-dir={home}",
                    "--object-store-memory=100000000",
                )
                start = "-c", _RAY_START, self.host.ip, "start", "--block", *own, *self._options
                environment = self._environment | {"HOME": home}
                process = subprocess.Popen(
                    self.host.command(sys.executable, *start),
                    env=environment,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
                was_up = False
                while not self._off.wait(0.5) and process.poll() is None:
                    if not (up := self.is_up) and was_up:
                        break
                    was_up = up
                self.host.power_off()
                process.wait()


@dataclass(frozen=True)
class Cluster:
    head: Node
    workers: list[Node]
    gateway: Host
    """Where the services run, and this program."""
    environment: dict[str, str]
    """The gateway's."""
    folder: Path

    @property
    def address(self) -> str:
        return f"{self.head.host.ip}:{_PORT}"

    @property
    def hosts(self) -> list[Host]:
        return [self.gateway, *(node.host for node in (self.head, *self.workers))]

    def agents(self) -> int:
        """How many agents' processes there are, wanted or not."""
        return sum(len(titled(host, "ray::StageActor")) for host in self.hosts)


def certified(authority: Path, name: Path, *hosts: str) -> dict[str, str]:
    """Signs a node's certificate, and gives the variables that put it to use."""
    subprocess.run([_SIGN, authority, name, "127.0.0.1", "localhost", *hosts], check=True)
    return {
        "RAY_USE_TLS": "1",
        "RAY_TLS_SERVER_CERT": f"{name}.crt",
        "RAY_TLS_SERVER_KEY": f"{name}.key",
        "RAY_TLS_CA_CERT": f"{authority}.crt",
    }


@contextmanager
def ray_cluster(folder: Path, cores: int, *, tls: bool = False) -> Iterator[Cluster]:
    """The head has no cores, and each worker claims `cores`."""
    inherited = {name: os.environ[name] for name in ("PATH", "NUMBA_CACHE_DIR") if name in os.environ}
    environment = inherited | CONFINED | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}

    def at(host: Host) -> dict[str, str]:
        return environment | (certified(folder / "ray-ca", folder / host.name, host.ip) if tls else {})

    with ExitStack() as undo:
        first, *others, gateway = undo.enter_context(network(["head", "worker1", "worker2", "gateway"]))
        undo.enter_context(gateway.entered())
        leading = [
            "--head",
            f"--port={_PORT}",
            "--num-cpus=0",
            "--include-dashboard=false",
            "--disable-usage-stats",
        ]
        joining = [f"--address={first.ip}:{_PORT}", f"--num-cpus={cores}"]
        head = Node(first, leading, at(first), folder)
        workers = [Node(host, joining, at(host), folder) for host in others]
        for node in (head, *workers):
            undo.callback(node.power_off)
            node.power_on()
        wait_until(lambda: all(node.is_up for node in (head, *workers)), "the nodes start")
        yield Cluster(head, workers, gateway, at(gateway), folder)
