"""Gets the kernels ready before any clock starts. Run as a module, it compiles the named ones, or all."""

import gc
import os
import subprocess
import sys
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from millwise.coordination.flow.planner import flow_share
from millwise.plant.plant import Plant
from millwise.stages.common.optimiser import StageOptimiser
from millwise.stages.registry import KINDS, kernels_of, optimiser_of

FLOW = "flow"
"""Stands for the flow planner among the kinds of stage."""


def kinds_in(plant: Plant) -> list[str]:
    """Those whose kernels the plant needs."""
    kinds = [stage.kind for stage in plant.stages.values()]
    return [*kinds, FLOW] if flow_share(plant) or plant.is_timed_as_one or plant.customer_orders else kinds


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_compiled(kind: str) -> bool:
    """Whether Numba's cache seems to hold the stage's kernels. A wrong guess costs only time."""
    package = "coordination" if kind == FLOW else "stages"
    kind = kind if kind == FLOW else kernels_of(kind)
    spec = find_spec(f"millwise.{package}.{kind}")
    folder = Path(str(spec and spec.origin)).parent
    elsewhere = Path(os.environ.get("NUMBA_CACHE_DIR") or Path.home() / ".cache" / "numba")
    return any(folder.glob("__pycache__/*.nbi")) or any(elsewhere.glob(f"{kind}_*/*.nbi"))


def warm_up(kinds: Collection[str]) -> None:
    """Loads the kernels. Compiling holds Python's lock, so stages compile in one process for each core."""
    missing = deque(kind for kind in dict.fromkeys(kinds) if not is_compiled(kind))
    if (processes := min(len(missing), cores())) > 1:
        with ThreadPoolExecutor(processes) as pool:
            list(pool.map(_compile_apart, [missing] * processes))
    for kind in kinds:
        _ready(kind)


def ready_optimiser(kind: str) -> StageOptimiser[Any, Any]:
    with _no_collecting():
        optimiser = optimiser_of(kind)
        optimiser.warm_up()
    return optimiser


@cache
def _ready(kind: str) -> None:
    if kind != FLOW:
        ready_optimiser(kind)
        return
    with _no_collecting():
        import_module("millwise.coordination.flow.warm_up").warm_up()


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Numba makes millions of objects that live on, and collecting among them costs a tenth of its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _compile_apart(kinds: deque[str]) -> None:
    """Feeds one process, which so loads Numba and what the stages share only once.

    If this fails, loading the kernels compiles them instead.
    """
    command = [
        sys.executable,
        "-P",
        "-c",
        f"import {__spec__.name} as compiling; compiling.compile_as_asked()",
    ]
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    with suppress(IndexError, OSError), subprocess.Popen(command, text=True, **pipes) as process:
        assert process.stdin and process.stdout
        while process.stdout.readline():
            print(kinds.popleft(), file=process.stdin, flush=True)


def compile_as_asked() -> None:
    """Writes a line whenever it is ready to read the name of a kind, until its input ends."""
    gc.disable()
    print(flush=True)
    while kind := sys.stdin.readline().strip():
        _ready(kind)
        print(flush=True)
    os._exit(0)  # freeing Numba's objects would take seconds


if __name__ == "__main__":
    warm_up(sys.argv[1:] or [*KINDS, FLOW])
