"""Trials of what crosses the cluster's network, and of which services its nodes work for."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.cluster_nodes import Cluster, certified, require, wait_until
from benchmarks.cluster_plant import ServedPlant, served, started
from benchmarks.cluster_trials import small_mill
from millwise.runtime.channels import SECRET_HEADER
from millwise.samples import six_stages


def traffic(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """Without TLS the same words must be found, which shows that the recording would find them."""
    works, has_tls = six_stages(60), "RAY_USE_TLS" in cluster.environment
    words = {
        "the start of a gRPC connection": "PRI * HTTP/2.0",
        "Ray's token": cluster.environment["RAY_AUTH_TOKEN"],
        "the agents' secret": SECRET_HEADER,
        "the plant file": works.document["name"],
        "an order": works.rows[0]["id"],
    }
    with cluster.workers[0].host.recording() as packets, served(cluster, "recorded", works, 1) as other:
        for _ in range(5):
            other.disturb()
    found = [name for name, word in words.items() if word.encode() in packets]
    require(found == ([] if has_tls else list(words)), f"only traffic without TLS is readable: {found}")
    yield f"readable in {len(packets) / 1e6:.1f} MB of a worker's traffic: {', '.join(found) or 'nothing'}"
    folder, ip = cluster.folder, cluster.gateway.ip
    stranger = certified(folder / "other-ca", folder / "stranger", ip)
    mistakes = {
        "RAY_USE_TLS is not set here": {"RAY_USE_TLS": "0"},
        "head's certificate is refused": stranger,
        "IP address mismatch": certified(folder / "ray-ca", folder / "misnamed"),
    }
    for reason, settings in (mistakes if has_tls else {"does not use TLS": stranger}).items():
        yield _refusal(cluster, settings, reason)


def release(cluster: Cluster, plant: ServedPlant) -> Iterator[str]:
    """A service that has one module more than the nodes."""
    (added := cluster.folder / "later/millwise").mkdir(parents=True)
    (added / "later.py").write_text("LATER = True\n")
    yield _refusal(cluster, {"PYTHONPATH": str(added.parent)}, "its Ray node has Millwise")
    plant.disturb()
    require(not plant.restarts(), "the other plant is not disturbed")


def _refusal(cluster: Cluster, settings: dict[str, str], reason: str) -> str:
    mistaken = replace(cluster, environment=cluster.environment | settings)
    with started(mistaken, reason.replace(" ", "-"), small_mill(), 0) as mill:

        def told() -> list[str]:
            require(mill.process.poll() is None, "the service waits")
            return [record["message"] for record in mill.records() if reason in record["message"]]

        wait_until(told, f"the log says: {reason}")
        require(mill.client.status().stale, "the service has no agents")
        return told()[0]
