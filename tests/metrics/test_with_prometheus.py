"""The real service on a works with all six stages, and its standby, scraped by a real Prometheus.

All is set up as deploy/ does with TLS and client certificates. Ray and the agents use TLS too.
"""

import json
import math
import os
import re
import shlex
import ssl
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import pytest
import yaml

from benchmarks.cluster_nodes import certified
from millwise.client import Client, Credentials
from millwise.samples import six_stages
from millwise.stages.common.sample import after
from tests.journal.databases import free_port

pytestmark = pytest.mark.xdist_group("prometheus")
ROOT = Path(__file__).parents[2]
DASHBOARDS = [json.loads(path.read_text()) for path in sorted(ROOT.glob("deploy/grafana/dashboards/*.json"))]
OVERRIDES = ("tls", "client-certificates")
METRIC = r"\b(?:millwise|process)_\w+"


def get(url, token="", context=None):
    request = Request(url, headers={"Authorization": f"Bearer {token}"})
    with build_opener(ProxyHandler({}), HTTPSHandler(context=context)).open(request, timeout=60) as response:
        return response.read().decode()


def shipped(name):
    """With Compose's secrets in the folder `secrets`."""
    return yaml.safe_load((ROOT / "deploy" / name).read_text().replace("/run/secrets/", "secrets/"))


class Works:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.port, self.http_port, self.standbys_port, self.prometheus_port = (free_port() for _ in range(4))
        self.overrides = [shipped(f"compose.{name}.yaml")["services"]["millwise"] for name in OVERRIDES]

    def start(self):
        works = six_stages(24)
        document = works.document | {
            "replanning": {"improve_s": 0},
            "objective": {"tardiness_per_h": 60, "max_late_orders": 24},
        }
        document["stages"]["hot_mill"] |= {
            "yard": {"capacity_t": 50, "overflow_cost_per_t_h": 0.1},
            "waiting": {"cost_per_h": 1},
        }
        replace(works, document=document).write(self.folder)
        for script in ("make-secrets.sh", "make-certificates.sh"):
            subprocess.run([ROOT / "deploy" / script, self.folder / "secrets"], check=True)
        config = shipped("prometheus/prometheus-tls.yml")
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(ROOT / "deploy/prometheus" / name) for name in config["rule_files"]]
        (job,) = config["scrape_configs"]
        job["static_configs"][0]["targets"] = [f"127.0.0.1:{p}" for p in (self.http_port, self.standbys_port)]
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.run("prometheus", "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                 f"--web.listen-address=127.0.0.1:{self.prometheus_port}")  # fmt: skip
        self.environment = certified(self.folder / "secrets/ray-ca", self.folder / "node")
        for override in self.overrides:
            self.environment |= override["environment"]
        self.serve("service", self.port, self.http_port)
        self.until(lambda: self.values("millwise_active == 1"))
        self.serve("standby", 0, self.standbys_port)

    def serve(self, name, port, http_port):
        options = "--orders orders.csv --clock manual --time-limit 0 --log-format json --standby --lease 60"
        options += f" --tokens-file secrets/tokens --port {port} --http-port {http_port}"
        command = sys.executable, "-m", "millwise.cli.main", "serve", "plant.yaml", *options.split()
        self.run(name, *command, env=os.environ | self.environment)

    def run(self, name, *command, env=None):
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log))

    def stop(self):
        for process in reversed(self.processes):
            process.terminate()
            process.wait(100)

    def until(self, condition):
        deadline = time.monotonic() + 120
        while True:
            with suppress(OSError):
                if condition():
                    return
            logs = (path.read_text() for path in self.folder.glob("*.log"))
            assert all(process.poll() is None for process in self.processes), "\n".join(logs)
            assert time.monotonic() < deadline, "\n".join(logs)
            time.sleep(0.1)

    def token(self, name):
        return (self.folder / f"secrets/{name}-token").read_text()

    def ask(self, route, **query):
        return json.loads(get(f"http://127.0.0.1:{self.prometheus_port}/api/v1/{route}?{urlencode(query)}"))[
            "data"
        ]

    def values(self, query):
        return [float(series["value"][1]) for series in self.ask("query", query=query)["result"]]

    def records(self):
        lines = (self.folder / "service.log").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    """Prometheus has seen it before and after a report, its retraction and a breakdown at each stage."""
    works = Works(tmp_path_factory.mktemp("works"))
    try:
        works.start()
        works.until(lambda: works.values("millwise_plan_cost"))
        ca, certificate, key = (
            works.folder / "secrets" / n for n in ("ca.crt", "planner.crt", "planner.key")
        )
        credentials = Credentials(works.token("operator"), ca=ca, certificate=certificate, key=key)
        with Client(f"127.0.0.1:{works.port}", credentials) as client:
            first = min(client.document()["operations"], key=lambda op: op["start"])
            report = {name: first[name] for name in ("order", "stage", "line")} | {"at": first["start"]}
            client.push({"id": "report", "kind": "operation_started", **report}, wait=True)
            client.retract("report", wait=True)
            works.stages = {stage.name: stage.lines[0] for stage in client.status().stages}
            for stage, line in works.stages.items():
                client.push({"id": stage, "kind": "line_down", "line": line, "until": after(300)}, wait=True)
            works.version = client.status().version
        works.until(lambda: works.values("millwise_event_to_plan_seconds_count == 8"))
        works.until(lambda: works.values("sum(millwise_agent_up) == 12"))
        (context := ssl.create_default_context(cafile=ca)).load_cert_chain(certificate, key)
        works.text = get(f"https://127.0.0.1:{works.http_port}/metrics", works.token("prometheus"), context)
        yield works
    finally:
        works.stop()


def test_every_query_of_every_panel_returns_numbers(works):
    empty, asked = [], 0
    for dashboard in DASHBOARDS:
        for panel in (item for item in dashboard["panels"] if item["type"] != "row"):
            assert panel["targets"]
            for target in panel["targets"]:
                query = target["expr"].replace("$plant", "works").replace("$__rate_interval", "5m")
                found, asked = works.ask("query", query=query)["result"], asked + 1
                wanted = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
                if not found or not all(
                    math.isfinite(float(series["value"][1])) and wanted <= series["metric"].keys()
                    for series in found
                ):
                    empty.append((panel["title"], query, found))
    assert len(DASHBOARDS) == 2 and asked > 40 and empty == []


def test_the_standby_raises_no_alert_and_adds_to_no_figure(works):
    def panel(title):
        (found,) = (item for board in DASHBOARDS for item in board["panels"] if item["title"] == title)
        return works.ask("query", query=found["targets"][0]["expr"].replace("$plant", "works"))["result"]

    def alerts():
        """But for the one that depends on this machine's speed."""
        return {alert["labels"]["alertname"] for alert in works.ask("alerts")["alerts"]} - {
            "MillwiseRepairsSlow"
        }

    works.until(lambda: alerts() == {"MillwiseLongBreakdown"})  # those pending since the start have ended
    assert len(works.values("millwise_plan_cost")) == 1
    shown = {
        title: panel(title)[0]["value"][1] for title in ("Service", "Plan", "Standbys", "Lines broken down")
    }
    assert shown == {"Service": "1", "Plan": "0", "Standbys": "1", "Lines broken down": "6"}
    assert [row["metric"] for row in panel("Active replica")] == [
        {"instance": f"127.0.0.1:{works.http_port}"}
    ]


def test_composes_health_check_passes_for_the_active_replica_only(works):
    *_, program = shlex.split(works.overrides[0]["healthcheck"]["test"])
    checks = (program.replace("8080", str(port)) for port in (works.http_port, works.standbys_port))
    done = [subprocess.run([sys.executable, "-c", check], capture_output=True, env={}) for check in checks]
    assert done[0].returncode == 0 and b"503" in done[1].stderr


def test_the_dashboards_offer_the_plant(works):
    for dashboard in DASHBOARDS:
        (variable,) = (item for item in dashboard["templating"]["list"] if item["name"] == "plant")
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        assert works.ask(f"label/{label}/values", **{"match[]": series}) == ["works"]


def test_every_alert_is_loaded_and_rests_on_series_that_exist(works):
    rules = [rule for group in works.ask("rules")["groups"] for rule in group["rules"]]
    selectors = {found for rule in rules for found in re.findall(METRIC + r"(?:{.*?})?", rule["query"])}
    assert len(selectors) > 10 and [selector for selector in selectors if not works.values(selector)] == []


def test_the_metrics_follow_prometheuss_conventions(works):
    done = subprocess.run(["promtool", "check", "metrics"], input=works.text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_lists_exactly_the_metrics(works):
    exported = set(re.findall(r"^# TYPE millwise_(\w+)", works.text, re.MULTILINE))
    section = (ROOT / "docs/monitoring.md").read_text().partition("\n## Metrics")[2].partition("\n## ")[0]
    assert set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|.*?\|", section, re.MULTILINE)))) == exported


def test_the_log_carries_an_events_id_from_its_arrival_through_the_agents_to_its_version(works):
    def about(event):
        return [record for record in works.records() if record.get("event_ids") == [event]]

    for event in works.stages:
        reached = {event, *(works.stages if event == "caster" else ())}
        works.until(lambda: {record.get("stage") for record in about(event)} >= reached)  # noqa: B023
        messages = [record["message"] for record in about(event) if "stage" not in record]
        assert messages[0] == "accepted line_down from operator" and messages[-1].startswith("version")
    assert len(works.stages) == 6
