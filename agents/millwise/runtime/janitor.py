"""Clears up after a killed service. Ray would leave its folder for good, and two side agents for a minute."""

import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def cleared_up_if_killed(folder: str, processes: Iterable[psutil.Process]) -> Iterator[None]:
    """If this process ends inside the block, another ends these processes and deletes the folder."""
    command = [sys.executable, "-P", "-m", __name__, folder, *(str(process.pid) for process in processes)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as janitor:
        try:
            yield
        finally:
            janitor.kill()


def end(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)


def _await_the_end(folder: str, *pids: str) -> None:
    processes = []  # looked up now, so that an id which is given out again later is not taken for ours
    for pid in pids:
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(pid)))
    sys.stdin.buffer.read()
    end(processes)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _await_the_end(*sys.argv[1:])
