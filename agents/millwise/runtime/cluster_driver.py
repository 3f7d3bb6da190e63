"""The process that `ClusterLink` starts. It joins Ray, launches agents, and ends when Ray is lost."""

import asyncio
import json
import logging
import os
import socket
import sys
from contextlib import suppress
from typing import Any

import psutil

from millwise.runtime import logs
from millwise.runtime.cluster_link import LONGEST_LINE
from millwise.runtime.driver import Driver
from millwise.runtime.ray_start import joined_ray

_log = logging.getLogger("millwise.runtime.cluster_driver")
_HEAD_PATIENCE_S = 15.0
"""Agents work on without a head. Only when one must be replaced does a silent head end this process."""
_LEAVE_S = 5.0


async def _serve(driver: Driver, link: socket.socket) -> None:
    reader, writer = await asyncio.open_connection(sock=link, limit=LONGEST_LINE)

    async def answer(number: int, method: str, arguments: list[Any]) -> None:
        try:
            result, error = await getattr(driver, method)(*arguments), None
        except TimeoutError:
            raise
        except Exception as failure:
            result, error = None, f"{type(failure).__name__}: {failure}"
        writer.write(json.dumps([number, result, error]).encode() + b"\n")
        if method == "open" and not error:
            await _watch_node()

    try:
        async with asyncio.TaskGroup() as calls:
            while line := await reader.readline():
                calls.create_task(answer(*json.loads(line)))
            raise EOFError
    except* TimeoutError:
        _log.warning("the Ray head does not answer")
    except* ProcessLookupError:
        _log.warning("this service's Ray node has ended")
    except* (EOFError, ConnectionError):
        pass
    with suppress(Exception):
        await asyncio.wait_for(driver.close(), _LEAVE_S)


async def _watch_node() -> None:
    """The node ends when the head has given it up, or is another head. Then no agent can be started."""
    while any(_is_raylet(child) for child in psutil.Process().children()):
        await asyncio.sleep(1)
    raise ProcessLookupError


def _is_raylet(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.name() == "raylet" and process.status() != psutil.STATUS_ZOMBIE
    return False


def main() -> None:
    descriptor, address, own_ip, folder, log = json.loads(sys.argv[1])
    logs.configure(*log)
    os.set_inheritable(descriptor, False)  # or the service would not see this process end
    try:
        driver = Driver(joined_ray(address, own_ip, folder), _HEAD_PATIENCE_S)
        asyncio.run(_serve(driver, socket.socket(fileno=descriptor)))
    except Exception:
        _log.exception("the Ray driver failed")
    os._exit(0)  # a thread may be waiting for the head for good


if __name__ == "__main__":
    main()
