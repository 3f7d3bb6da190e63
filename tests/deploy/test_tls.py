"""The TLS components of k8s/, against the real service and a real Prometheus."""

import json
import ssl
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

import pytest
import yaml

from benchmarks.cluster_nodes import wait_until
from millwise.client import Client, Credentials, ServiceError
from millwise.gateway.access import Authoriser, read_tokens
from millwise.gateway.listening import Tls
from millwise.journal.database import database_url
from millwise.runtime.node_tls import node_tls
from tests.deploy.manifests import ROOT, Pod, build, copy_tree, of_kind, pods, secret
from tests.gateway.services import in_background
from tests.journal.databases import free_port

pytestmark = pytest.mark.xdist_group("manifests")
HEAD = "millwise-ray-head-svc.millwise.svc.cluster.local"


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    return copy_tree(tmp_path_factory.mktemp("tree"))


@pytest.fixture(scope="module")
def built(tree):
    return build(tree, "tls", "client-certificates")


@pytest.fixture(scope="module")
def gateway(built, tmp_path_factory):
    """The pod, its gRPC address and its HTTP port."""
    pod = Pod(built, pods(built)[0], tmp_path_factory.mktemp("pod"))
    given = {name.removeprefix("MILLWISE_"): Path(value) for name, value in pod.environment.items()}
    tls = Tls(given["TLS_CERT"], given["TLS_KEY"], given["TLS_CLIENT_CA"])
    authoriser = Authoriser(read_tokens(given["TOKENS_FILE"].read_text(), "tokens"), certificates=True)
    with in_background(database_url(pod.folder / "state"), tls=tls, authoriser=authoriser) as ports:
        yield pod, *ports


def get(url):
    """As a kubelet does: it neither checks a certificate nor shows one."""
    opener = build_opener(ProxyHandler({}), HTTPSHandler(context=ssl._create_unverified_context()))
    with opener.open(url, timeout=60) as response:
        return response.read()


def test_every_probe_passes_without_a_certificate_and_nothing_else_does(gateway):
    pod, _, port = gateway
    for name in ("startupProbe", "readinessProbe", "livenessProbe"):
        probe = pod.main[name]["httpGet"]
        assert get(f"{probe['scheme'].lower()}://127.0.0.1:{port}{probe['path']}")
    with pytest.raises(HTTPError, match="401"):
        get(f"https://127.0.0.1:{port}/metrics")


def test_a_planner_needs_the_certificate_that_was_made_for_it(gateway, tree):
    token, folder = (tree / "k8s/secrets/planner-token").read_text(), tree / "k8s/tls/secrets"

    def status(name):
        own = {"certificate": folder / f"{name}.crt", "key": folder / f"{name}.key"}
        with Client(gateway[1], Credentials(token, ca=folder / "ca.crt", **own), retry_s=0) as client:
            return client.status()

    assert status("planner").version == 1
    subprocess.run([ROOT / "deploy/sign-certificate.sh", folder / "ray-ca", folder / "node"], check=True)
    with pytest.raises(ServiceError):
        status("node")


def test_prometheus_scrapes_as_the_service_monitor_says(gateway, built, tmp_path):
    def file(name, key):
        (tmp_path / key).write_text(secret(built, name, key))
        return key

    (endpoint,) = of_kind(built, "ServiceMonitor")["millwise"]["spec"]["endpoints"]
    tls, address = endpoint["tlsConfig"], f"127.0.0.1:{free_port()}"
    job = {
        "job_name": "millwise",
        "scrape_interval": "1s",
        "scheme": endpoint["scheme"],
        "authorization": {"credentials_file": file(**endpoint["authorization"]["credentials"])},
        "tls_config": {
            "server_name": tls["serverName"],
            "ca_file": file(**tls["ca"]["secret"]),
            "cert_file": file(**tls["cert"]["secret"]),
            "key_file": file(**tls["keySecret"]),
        },
        "static_configs": [{"targets": [f"127.0.0.1:{gateway[2]}"]}],
    }
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump({"scrape_configs": [job]}))

    def has_scraped():
        with suppress(OSError):
            return json.loads(get(f"http://{address}/api/v1/query?query=millwise_plan_cost"))["data"][
                "result"
            ]

    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    with subprocess.Popen([*command, f"--web.listen-address={address}"], cwd=tmp_path) as prometheus:
        try:
            wait_until(has_scraped, "Prometheus has the plan's cost", 90)
        finally:
            prometheus.terminate()


def test_every_pod_signs_a_certificate_for_its_address_and_keeps_the_authoritys_key_from_ray(
    built, tmp_path, monkeypatch
):
    for n, template in enumerate(pods(built)):
        pod, address = Pod(built, template, tmp_path / str(n)), ["10.1.2.3", "fd00::7"][n % 2]
        (first,) = pod.spec["initContainers"]
        script, *words = (pod.here(first, word) for word in first["command"] + first.get("args", []))
        words = [{"$(POD_IP)": address, "$(FQ_RAY_IP)": HEAD}.get(word, word) for word in words]
        subprocess.run([ROOT / "deploy" / script, *words], check=True)
        for name, value in pod.environment.items():
            monkeypatch.setenv(name, value)
        tls, is_head = node_tls(), template["metadata"]["labels"]["app.kubernetes.io/component"] == "ray-head"
        assert tls.objection(address) is None and "mismatch" in tls.objection("10.9.9.9")
        assert [tls.objection(name) is None for name in (HEAD, HEAD.partition(".")[0])] == 2 * [is_head]
        assert not any((pod.folder / m["name"] / "ray-ca.key").exists() for m in pod.main["volumeMounts"])
        assert first["image"] == pod.main["image"] and first["securityContext"] == pod.main["securityContext"]


def test_renewing_keeps_the_authorities_and_takes_new_names(tmp_path):
    def make(*hosts):
        subprocess.run([ROOT / "deploy/make-certificates.sh", tmp_path, *hosts], check=True)
        return {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    before, after = make(), make("*.example.com", "10.0.0.7")
    assert {name.partition(".")[0] for name in before if before[name] == after[name]} == {"ca", "ray-ca"}
    show = ["openssl", "x509", "-noout", "-ext", "subjectAltName", "-in", tmp_path / "service.crt"]
    assert b"DNS:*.example.com, IP Address:10.0.0.7" in subprocess.check_output(show)
    for wrong in ("a,DNS:b", "10.0.0.777"):
        with pytest.raises(subprocess.CalledProcessError):
            make(wrong)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == after


def test_composes_prometheus_differs_only_in_tls():
    plain, secured = (
        yaml.safe_load((ROOT / f"deploy/prometheus/prometheus{end}.yml").read_text()) for end in ("", "-tls")
    )
    del secured["scrape_configs"][0]["scheme"], secured["scrape_configs"][0]["tls_config"]
    assert plain == secured
