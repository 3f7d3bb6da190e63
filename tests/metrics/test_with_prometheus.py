"""The real service on a works with all six stages, scraped by a real Prometheus as deploy/ sets it up."""

import json
import math
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import pytest
import yaml

from millwise.client import Client, Credentials
from millwise.samples import six_stages
from millwise.stages.common.sample import after
from tests.journal.databases import free_port

pytestmark = pytest.mark.xdist_group("prometheus")
ROOT = Path(__file__).parents[2]
DASHBOARDS = [json.loads(path.read_text()) for path in sorted(ROOT.glob("deploy/grafana/dashboards/*.json"))]
METRIC = r"\b(?:millwise|process)_\w+"


def get(port, route, token=""):
    request = Request(f"http://127.0.0.1:{port}{route}", headers={"Authorization": f"Bearer {token}"})
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return response.read().decode()


class Works:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.port, self.http_port, self.prometheus_port = free_port(), free_port(), free_port()

    def start(self):
        works = six_stages(24)
        settings = {
            "replanning": {"improve_s": 0},
            "objective": {"tardiness_per_h": 60, "max_late_orders": 24},
        }
        replace(works, document={**works.document, **settings}).write(self.folder)
        subprocess.run([ROOT / "deploy/make-secrets.sh", self.folder / "secrets"], check=True)
        config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
        config["global"]["scrape_interval"] = "1s"
        config["rule_files"] = [str(ROOT / "deploy/prometheus" / name) for name in config["rule_files"]]
        (job,) = config["scrape_configs"]
        job["static_configs"][0]["targets"] = [f"127.0.0.1:{self.http_port}"]
        job["authorization"]["credentials_file"] = job["authorization"]["credentials_file"].removeprefix(
            "/run/"
        )
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.run("prometheus", "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                 f"--web.listen-address=127.0.0.1:{self.prometheus_port}")  # fmt: skip
        options = (
            "--orders orders.csv --clock manual --time-limit 0 --log-format json --tokens-file secrets/tokens"
        )
        options += f" --port {self.port} --http-port {self.http_port}"
        self.run(
            "service", sys.executable, "-m", "millwise.cli.main", "serve", "plant.yaml", *options.split()
        )

    def run(self, name, *command):
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))

    def stop(self):
        for process in self.processes:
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
        return json.loads(get(self.prometheus_port, f"/api/v1/{route}?{urlencode(query)}"))["data"]

    def values(self, query):
        return [float(series["value"][1]) for series in self.ask("query", query=query)["result"]]

    def records(self):
        lines = (self.folder / "service.log").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    """After a breakdown of each line, which Prometheus has seen the before and after of."""
    works = Works(tmp_path_factory.mktemp("works"))
    try:
        works.start()
        works.until(lambda: works.values("millwise_plan_cost"))
        with Client(f"127.0.0.1:{works.port}", Credentials(works.token("operator"))) as client:
            works.stages = {stage.name: stage.lines[0] for stage in client.status().stages}
            for stage, line in works.stages.items():
                client.push({"id": stage, "kind": "line_down", "line": line, "until": after(300)}, wait=True)
            works.version = client.status().version
        works.until(lambda: works.values("millwise_event_to_plan_seconds_count == 6"))
        works.text = get(works.http_port, "/metrics", works.token("prometheus"))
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
