"""Writes the dashboards' JSON and the alerts' Kubernetes form. With --check, fails if one is stale."""

import sys
from pathlib import Path

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.dashboards.plant import plant_dashboard
from deploy.dashboards.service import service_dashboard

_ROOT = Path(__file__).parents[1]
_ALERTS = "deploy/prometheus/alerts.yml"


def _files() -> dict[str, str]:
    encoder = JSONEncoder(sort_keys=True, indent=2)
    dashboards = [plant_dashboard().build(), service_dashboard().build()]
    rule = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "millwise"},
        "spec": yaml.safe_load((_ROOT / _ALERTS).read_text()),
    }
    heading = f"# Written by `python -m deploy.generate` from {_ALERTS}.\n"
    return {
        **{
            f"deploy/grafana/dashboards/{dashboard.uid}.json": encoder.encode(dashboard) + "\n"
            for dashboard in dashboards
        },
        "k8s/monitoring/alerts.yaml": heading + yaml.safe_dump(rule, sort_keys=False, width=110),
    }


def main(check: bool) -> None:
    for name, text in _files().items():
        path = _ROOT / name
        if not check:
            path.write_text(text)
        elif not path.exists() or path.read_text() != text:
            sys.exit(f"{name} is out of date: run `python -m deploy.generate`")


if __name__ == "__main__":
    main("--check" in sys.argv)
