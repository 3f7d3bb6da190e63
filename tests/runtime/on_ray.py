"""Run by test_on_ray.py in a process of its own: loses agents on a real Ray, and prints what it saw."""

import asyncio
import json
import os
import signal

import psutil

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.messages import AgentLostError
from millwise.runtime import logs
from millwise.runtime.pool import AgentPool
from tests.coordination.plants import Shift, three_in_a_row, two_stages


async def main():
    plant, seen = two_stages(), {"costs": [], "losses": 0}
    async with AgentPool(plant, patience_s=4) as pool:
        shift = await Shift.start(plant, three_in_a_row(plant), coordinator=Coordinator(plant, pool))
        family = psutil.Process().children(recursive=True)
        sockets = [its for process in family for its in process.net_connections()]
        seen["listening"] = sorted({its.laddr.ip for its in sockets if its.status == psutil.CONN_LISTEN})
        for stage, harm, at in [("first", signal.SIGKILL, 10), ("second", signal.SIGSTOP, 30)]:
            os.kill(pool.health()[stage].pid, harm)
            while True:
                try:
                    seen["costs"].append(
                        (await shift.send("line_down", at, line="A1", until=at + 10)).kpis.cost
                    )
                    break
                except AgentLostError:
                    seen["losses"] += 1
                    await pool.ready()
        seen["health"] = {stage: [its.up, its.restarts > 0] for stage, its in pool.health().items()}
        family += psutil.Process().children(recursive=True)
        await asyncio.sleep(1)  # for Ray to pass on the agents' last lines
    seen["left"] = [p.pid for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    print(json.dumps(seen))


if __name__ == "__main__":
    logs.configure("json")
    asyncio.run(main())
