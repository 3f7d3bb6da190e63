"""Agents and the way to Ray's head with a node's certificate. A real cluster is in benchmarks/cluster.py."""

import asyncio
import logging

import grpc
import pytest

from benchmarks.cluster_nodes import certified
from millwise.agent.v1 import agent_pb2, agent_pb2_grpc
from millwise.coordination.coordinator import Coordinator
from millwise.plant.errors import InputError
from millwise.runtime.channels import SECRET_HEADER, add_port
from millwise.runtime.node_tls import node_tls
from millwise.runtime.ray.head import Head
from tests.coordination.plants import LivePlant, three_in_a_row, two_stages
from tests.gateway.services import until
from tests.runtime.agents.test_over_grpc import Servers


@pytest.fixture
def become(tmp_path, monkeypatch):
    """A node of this authority, or one without TLS."""

    def become(authority):
        node = authority and certified(tmp_path / authority, tmp_path / f"{authority}-node")
        for name, value in (node or {"RAY_USE_TLS": "0"}).items():
            monkeypatch.setenv(name, value)
        return node_tls()

    return become


async def test_agents_plan_over_tls_and_take_no_call_without_their_authoritys_certificate(become):
    stranger, own, plant = become("other"), become("ours"), two_stages()
    async with Servers(plant) as servers:
        live = await LivePlant.start(plant, three_in_a_row(plant), coordinator=Coordinator(plant, servers))
        assert (await live.send("line_down", 30, line="A1", until=50)).kpis.cost == pytest.approx(60)
        address = servers.agents["first"].address
        for channel in (
            grpc.aio.insecure_channel(address),
            grpc.aio.secure_channel(address, grpc.ssl_channel_credentials(own.authority.read_bytes())),
            grpc.aio.secure_channel(address, stranger._replace(authority=own.authority).for_channel()),
        ):
            async with channel:
                ping = agent_pb2_grpc.AgentServiceStub(channel).Ping
                with pytest.raises(grpc.aio.AioRpcError, match="UNAVAILABLE"):
                    await ping(agent_pb2.PingRequest(), metadata=[(SECRET_HEADER, "secret")])


@pytest.mark.parametrize(
    ("heads", "own", "joins", "logged"),
    [
        ("ours", "ours", True, ""),
        (None, None, True, "unencrypted"),
        ("ours", None, False, "RAY_USE_TLS is not set here"),
        (None, "ours", False, "its head does not use TLS"),
        ("other", "ours", False, "its head's certificate is refused"),
    ],
)
async def test_the_log_says_when_the_service_and_the_head_disagree(become, caplog, heads, own, joins, logged):
    become(heads)
    head = grpc.aio.server()
    port = add_port(head, "127.0.0.1:0")
    await head.start()
    become(own)
    logging.getLogger(Head.__module__).addHandler(caplog.handler)
    reaching = asyncio.create_task(Head.at(f"127.0.0.1:{port}").reach())
    try:
        await until(lambda: reaching.done() or (caplog.text and not joins))
        assert logged in caplog.text and bool(logged) == bool(caplog.text)
        assert reaching.result() == "127.0.0.1" if joins else not reaching.done()
    finally:
        logging.getLogger(Head.__module__).removeHandler(caplog.handler)
        reaching.cancel()
        await head.stop(None)


@pytest.mark.parametrize("variable", ["RAY_TLS_SERVER_CERT", "RAY_TLS_SERVER_KEY", "RAY_TLS_CA_CERT"])
@pytest.mark.parametrize("value", ["", "missing.pem"])
def test_a_missing_file_stops_the_start(become, monkeypatch, variable, value):
    become("ours")
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=value or variable):
        Head.at("head:6379")
