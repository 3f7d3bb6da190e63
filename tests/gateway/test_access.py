import http.client
import ssl
import subprocess
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from millwise.client import Client, Credentials, ServiceError
from millwise.gateway.access import Authoriser, read_tokens
from millwise.gateway.listening import Listening, Tls
from millwise.journal.backup import existing_state
from millwise.journal.history import History
from millwise.plant.errors import InputError
from millwise.v1 import scheduler_pb2
from tests.gateway.services import event, in_background

ROLES = ("viewer", "operator", "planner")
TOKENS = "# who may call\n" + "\n".join(f"the-{role} {role} {role}-0123456789" for role in ROLES)


@pytest.fixture
def pems(tmp_path):
    sign = Path(__file__).parents[2] / "deploy/sign-certificate.sh"
    for authority, name in [("ca", "service"), ("ca", "mes"), ("other", "stranger")]:
        subprocess.run([sign, authority, name, "127.0.0.1"], cwd=tmp_path, check=True)
    return tmp_path


def outcome(address, credentials, call):
    with Client(address, credentials, retry_s=0) as client:
        try:
            call(client)
        except ServiceError as error:
            return error.code.name
    return "OK"


def http_status(port, route, token=None, context=None):
    kind, more = (
        (http.client.HTTPSConnection, {"context": context}) if context else (http.client.HTTPConnection, {})
    )
    with closing(kind("127.0.0.1", port, **more)) as connection:
        connection.request("GET", route, headers={"Authorization": f"Bearer {token}"} if token else {})
        return connection.getresponse().status


def test_each_role_may_do_its_own_work_and_no_more(sqlite, caplog):
    needs = [
        ("viewer", lambda client: client.plan()),
        ("viewer", lambda client: next(client.watch())),
        ("operator", lambda client: client.push(event("e1", "line_up", line="B"))),
        ("planner", lambda client: client.push(event("e2", "order_cancelled", order="Z"))),
        ("planner", lambda client: client.adopt(client.trade_off(1, 0)[0].id)),
    ]
    caplog.set_level("INFO", "millwise")
    with in_background(sqlite, authoriser=Authoriser(read_tokens(TOKENS, "tokens"))) as (address, port):
        for least, call in needs:
            for role in ROLES:
                expected = "OK" if ROLES.index(role) >= ROLES.index(least) else "PERMISSION_DENIED"
                assert outcome(address, Credentials(f"{role}-0123456789"), call) == expected
            assert outcome(address, Credentials("wrong-0123456789"), call) == "UNAUTHENTICATED"
        assert [http_status(port, route) for route in ("/healthz", "/readyz", "/metrics")] == [200, 200, 401]
        assert http_status(port, "/metrics", "viewer-0123456789") == 200
    with existing_state(sqlite) as engine:
        assert [row.sender for row in History(engine).events(9)] == [
            "the-operator",
            "the-planner",
            "the-planner",
        ]
    assert "0123456789" not in caplog.text


def test_no_call_of_the_contract_is_open(sqlite):
    service = scheduler_pb2.DESCRIPTOR.services_by_name["SchedulerService"]
    authoriser = Authoriser(read_tokens(TOKENS, "tokens"))
    with (
        in_background(sqlite, authoriser=authoriser) as (address, _),
        Credentials().channel(address) as channel,
    ):
        for method in service.methods:
            with pytest.raises(grpc.RpcError) as refused:
                next(channel.stream_stream(f"/{service.full_name}/{method.name}")(iter([b""])))
            assert refused.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_tls_serves_only_encrypted_calls(sqlite, pems):
    with in_background(sqlite, tls=Tls(pems / "service.crt", pems / "service.key")) as (address, port):
        assert outcome(address, Credentials(ca=pems / "ca.crt"), Client.plan) == "OK"
        assert outcome(address, Credentials(), Client.plan) == "UNAVAILABLE"
        assert (
            http_status(port, "/metrics", context=ssl.create_default_context(cafile=pems / "ca.crt")) == 200
        )


def test_mutual_tls_lets_in_only_the_authoritys_clients_and_the_probes(sqlite, pems):
    def shown(name):
        return Credentials(ca=pems / "ca.crt", certificate=pems / f"{name}.crt", key=pems / f"{name}.key")

    tls = Tls(pems / "service.crt", pems / "service.key", pems / "ca.crt")
    with in_background(sqlite, tls=tls, authoriser=Authoriser(certificates=True)) as (address, port):
        assert (
            outcome(address, shown("mes"), lambda client: client.push(event("e1", "line_up", line="B")))
            == "OK"
        )
        assert outcome(address, shown("stranger"), Client.plan) == "UNAVAILABLE"
        assert outcome(address, Credentials(ca=pems / "ca.crt"), Client.plan) == "UNAVAILABLE"
        context = ssl.create_default_context(cafile=pems / "ca.crt")
        assert [http_status(port, route, context=context) for route in ("/readyz", "/metrics")] == [200, 401]
        context.load_cert_chain(pems / "mes.crt", pems / "mes.key")
        assert http_status(port, "/metrics", context=context) == 200
    with existing_state(sqlite) as engine:
        assert History(engine).events(1)[0].sender == "mes"


def test_a_key_that_is_not_the_certificates_is_refused(pems):
    with pytest.raises(InputError, match=r"service\.crt"):
        Tls(pems / "service.crt", pems / "mes.key").for_http()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "plant.invalid"])
def test_beyond_loopback_needs_authentication(host):
    """`Listening` is only a description: nothing is bound here."""
    with pytest.raises(InputError, match="needs authentication"):
        Listening(host)
    assert not Listening(host, authoriser=Authoriser(certificates=True)).on_loopback


@pytest.mark.parametrize(
    "text", ["", "mes s3cret-0123456789", "mes s3cret-0123456789 planner", "a viewer s3cret"]
)
def test_a_faulty_list_of_tokens_is_refused_without_repeating_it(text):
    with pytest.raises(InputError) as refused:
        read_tokens(text, "tokens")
    assert "s3cret" not in str(refused.value)
