"""`make test-lowest` installs and tests the lowest versions. This only keeps what it has found."""

import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
ALLOWED = {needed.name: needed.specifier for needed in map(Requirement, PROJECT["dependencies"])}
FAILING = {
    "aiohttp": "3.13.5",
    "prometheus-client": "0.22.1",
    "grpcio": "1.82.2",
    "pydantic": "2.11.0",
    "click": "8.3.1",
}


def test_every_dependency_has_a_lower_limit_that_leaves_out_the_releases_known_to_fail():
    for name, allowed in ALLOWED.items():
        assert {limit.operator for limit in allowed} & {">=", "=="} and version(name) in allowed, name
    assert [name for name, failing in FAILING.items() if failing in ALLOWED[name]] == []
