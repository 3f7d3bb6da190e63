"""Hosts in network namespaces, joined by a switch and to nothing else. Needs root, iproute2 and nftables."""

import ctypes
import os
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_CLONE_NEWNET = 0x40000000
_EVERY_PROTOCOL = 3
_DROP = """table inet cut {{
    chain inbound {{ type filter hook input priority 0; iifname "eth0" ip saddr {0} drop; }}
    chain outbound {{ type filter hook postrouting priority 0; oifname "eth0" ip daddr {0} drop; }}
}}"""
_SUBNET = "10.77.0"


def _ip(*words: str, given: str | None = None) -> str:
    return subprocess.run(["ip", *words], check=True, stdout=subprocess.PIPE, text=True, input=given).stdout


@dataclass(frozen=True)
class Host:
    name: str
    namespace: str
    ip: str

    def command(self, *words: str) -> list[str]:
        return ["ip", "netns", "exec", self.namespace, *words]

    def processes(self) -> list[psutil.Process]:
        """Only this program starts any in its namespaces."""
        found = []
        for pid in map(int, _ip("netns", "pids", self.namespace).split()):
            with suppress(psutil.Error):
                if pid != os.getpid():
                    found.append(psutil.Process(pid))
        return found

    def power_off(self) -> None:
        while processes := self.processes():
            for process in processes:
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGKILL)
            time.sleep(0.1)

    @contextmanager
    def cut_off(self, only_from: "Host | None" = None) -> Iterator[None]:
        """Its packets vanish, without any refusal."""
        rules = _DROP.format(only_from.ip if only_from else f"{_SUBNET}.0/24")
        _ip("netns", "exec", self.namespace, "nft", "-f", "-", given=rules)
        try:
            yield
        finally:
            _ip("netns", "exec", self.namespace, "nft", "delete", "table", "inet", "cut")

    @contextmanager
    def recording(self) -> Iterator[bytearray]:
        """The packets that it exchanges with the other hosts."""

        def record() -> None:
            while not stop.is_set():
                with suppress(TimeoutError):
                    packets.extend(tap.recv(2**17))

        packets, stop = bytearray(), threading.Event()
        with self.entered():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            tap.bind(("eth0", _EVERY_PROTOCOL))
        with tap:
            tap.settimeout(0.1)
            (recorder := threading.Thread(target=record)).start()
            try:
                yield packets
            finally:
                stop.set()
                recorder.join()

    def attempts_to_leave(self) -> int:
        """How often a socket here was aimed at an address beyond the switch."""
        text = _ip("netns", "exec", self.namespace, "cat", "/proc/net/snmp")
        names, values = (line.split() for line in text.splitlines() if line.startswith("Ip:"))
        return int(values[names.index("OutNoRoutes")])

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Moves this thread here, with the threads that it goes on to start."""
        with (
            Path("/proc/thread-self/ns/net").open() as back,
            Path("/run/netns", self.namespace).open() as here,
        ):
            _enter(here.fileno())
            try:
                yield
            finally:
                _enter(back.fileno())


def _enter(descriptor: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns failed")


@contextmanager
def network(names: Sequence[str]) -> Iterator[list[Host]]:
    """Afterwards the namespaces are gone, with every process in them."""
    with ExitStack() as undo:

        def add(name: str, ip: str) -> Host:
            host = Host(name, f"millwise-{os.getpid()}-{name}", ip)
            _ip("netns", "add", host.namespace)
            undo.callback(_ip, "netns", "delete", host.namespace)
            undo.callback(host.power_off)
            return host

        switch = ("-n", add("switch", "").namespace, "link")
        _ip(*switch, "add", "switch", "up", "type", "bridge")
        hosts = [add(name, f"{_SUBNET}.{n}") for n, name in enumerate(names, 1)]
        for n, host in enumerate(hosts):
            _ip(*switch, "add", f"port{n}", "type", "veth", "peer", "name", "eth0", "netns", host.namespace)
            _ip(*switch, "set", f"port{n}", "master", "switch", "up")
            _ip("-n", host.namespace, "address", "add", f"{host.ip}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                _ip("-n", host.namespace, "link", "set", device, "up")
        yield hosts
