"""Run by test_on_ray.py in a process of its own: loses parts of a real Ray, and prints what it saw."""

import asyncio
import json
import signal
import sys

import psutil

from benchmarks.processes import running
from millwise.journal.database import database_url
from millwise.runtime import logs
from millwise.runtime.coordinator.on_ray import on_ray
from millwise.runtime.coordinator.process import CoordinatorProcess
from tests.gateway.services import new_service, send, until


def family():
    return psutil.Process().children(recursive=True)


async def main(state):
    service, seen, started = new_service(database_url(state)), {"costs": [], "restarts": []}, set()
    async with (
        service,
        CoordinatorProcess(service.plant, service.observers, on_ray, {"patience_s": 4}) as coordinator,
    ):
        work = asyncio.create_task(service.run(coordinator))
        await until(lambda: not service.stale)
        sockets = [socket for process in family() for socket in process.net_connections()]
        seen["listening"] = sorted(
            {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}
        )
        for n, (victim, harm) in enumerate(
            [
                (lambda: psutil.Process(service.health()["first"].pid), signal.SIGKILL),
                (lambda: psutil.Process(service.health()["second"].pid), signal.SIGSTOP),
                (
                    lambda: next(process for process in family() if process.name() == "gcs_server"),
                    signal.SIGKILL,
                ),
            ]
        ):
            started.update(family())
            victim().send_signal(harm)
            await until(lambda: service.stale)
            await send(service, f"e{n}", "line_down", line="A1", at=10 + 20 * n, until=20 + 20 * n)
            seen["costs"].append(service.situation.plan.kpis.cost)
            seen["restarts"].append([health.restarts for health in service.health().values()])
        started.update(family())
        await asyncio.sleep(1)  # for Ray to pass on the agents' last lines
        work.cancel()
    seen["left"] = [process.name() for process in running(started, patience_s=0)]
    print(json.dumps(seen))


if __name__ == "__main__":
    logs.configure("json")
    asyncio.run(main(sys.argv[1]))
