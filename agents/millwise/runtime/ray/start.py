"""The only way in which Millwise starts Ray or joins it.

Left alone, a local Ray listens on every interface and asks cloud metadata addresses where it runs, even
with usage statistics off. Some settings against this are read at import, so `ray` is imported here first.
"""

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from millwise.plant.errors import Fault, InputError
from millwise.runtime.node_tls import node_tls

CONFINED = {
    # Ray then takes a node's address as given, or else loopback, and aims no socket at 8.8.8.8 to find it.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:0/",  # even "disabled" is reported; port 0 takes no call
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DEDUP_LOGS": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # or a plain SIGTERM prints a stack dump
}
_EMBEDDED = {
    "RAY_AUTH_MODE": "token",
    # Agents yield to the gateway, but Ray's default of 15 would starve a repair on a busy machine.
    "RAY_worker_niceness": "10",
}
_OBJECT_STORE_BYTES = 80 * 2**20  # Ray's least; plans travel over gRPC
_LONGEST_TEMP_PATH = 24  # Ray's socket files lie some 80 characters deeper, and Linux allows 107


@contextmanager
def embedded_ray(home: str) -> Iterator[None]:
    """Runs a private Ray on loopback, with a `private_folder` as its home.

    Ray's processes die with the thread that started them, so stay on one thread until the block ends.
    """
    if (tls := node_tls()) and (objection := tls.objection("127.0.0.1")):
        raise InputError(Fault(f"Ray on loopback would refuse it: {objection}", file=str(tls.certificate)))
    _confine(_EMBEDDED)
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    import ray

    try:
        with _environment(_at_home(home)):
            ray.init(
                address="local",
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=home,
                **_logging(),
            )
        yield
    finally:
        ray.shutdown()


@contextmanager
def joined_ray(address: str, own_ip: str, home: str) -> Iterator[None]:
    """Joins the cluster at `address`. What `embedded_ray` says of the home and the thread holds here too.

    A driver needs a node on its own machine, so this starts one. It has no cores, and so gets no work.
    """
    _confine({})
    if (token := Path.home() / ".ray" / "auth_token").exists():
        os.environ.setdefault("RAY_AUTH_TOKEN_PATH", str(token))
    import ray
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    logging.getLogger("ray").setLevel(logging.ERROR)
    # `ray start` would do, but refuses to join while confined. Ray is pinned to one minor release.
    settings = RayParams(
        gcs_address=address,
        node_ip_address=own_ip,
        temp_dir=home,
        num_cpus=0,
        num_gpus=0,
        object_store_memory=_OBJECT_STORE_BYTES,
        include_log_monitor=False,  # type: ignore[arg-type]
        node_manager_port=0,
        min_worker_port=0,
        max_worker_port=0,
    )
    with _environment(_at_home(home)):
        node = Node(settings, head=False, shutdown_at_exit=False, spawn_reaper=True)
        try:
            ray.init(address=address, _node_ip_address=own_ip, _temp_dir=home, **_logging())
            yield
        finally:
            ray.shutdown()
            node.kill_all_processes(check_alive=False, allow_graceful=True)


@contextmanager
def private_folder() -> Iterator[str]:
    """For a Ray node's sockets and logs, and as its home."""
    parent = None if len(tempfile.gettempdir()) <= _LONGEST_TEMP_PATH - 12 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="mw-", dir=parent, ignore_cleanup_errors=True) as home:
        # With this file in its home folder, Ray does not ask metadata addresses which cloud it is in.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        yield home


def _confine(further: Mapping[str, str]) -> None:
    settings = {**CONFINED, **further}
    if "ray" in sys.modules and not os.environ.items() >= settings.items():
        raise RuntimeError("ray was imported before millwise.runtime could confine it to loopback")
    os.environ.update(settings)


def _at_home(home: str) -> dict[str, str]:
    return {
        "HOME": home,
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
    }


def _logging() -> dict[str, Any]:
    """With a logging configuration, Ray passes the agents' lines on as they are, without a prefix."""
    import ray

    return {"logging_level": logging.ERROR, "logging_config": ray.LoggingConfig("JSON", "ERROR")}


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
