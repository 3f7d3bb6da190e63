"""The service while its Ray cluster is away. A real cluster needs root: see benchmarks/cluster.py."""

import asyncio
import socket

import pytest

from millwise.gateway.listening import Listening
from millwise.gateway.serving import serve
from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from millwise.runtime.ray.head import Head
from tests.gateway.services import at_work, new_service, send, until


@pytest.mark.parametrize(
    "address", ["local", "auto", "head", "head:x", "head:99999", "ray://head:10001", ":1"]
)
def test_only_a_host_and_a_port_are_an_address(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        Head.at(address)


async def test_without_a_head_the_plan_is_served_and_events_are_kept(tmp_path, capfd):
    url = database_url(tmp_path)
    async with at_work(url):
        pass
    with socket.socket() as no_head:
        no_head.bind(("127.0.0.1", 0))
        service, address = new_service(url), f"127.0.0.1:{no_head.getsockname()[1]}"
        serving = asyncio.create_task(serve(service, Listening(port=0, http_port=0), address))
        await until(lambda: serving.done() or "its head cannot be reached" in capfd.readouterr().err)
        await send(service, "e1", "line_down", wait=False, at=10, line="A1", until=20)
        assert (service.situation.plan.version, service.stale, service.backlog) == (1, True, 1)
        serving.cancel()
        await asyncio.wait([serving])
        assert serving.cancelled()
    async with at_work(url) as service:
        await until(lambda: not service.backlog)
        assert service.situation.plan.cause.event_ids == ("e1",)
