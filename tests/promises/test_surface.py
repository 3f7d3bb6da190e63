"""All that docs/promises.md lists is still there."""

import importlib
import inspect
import re
from pathlib import Path

import click
import pytest

from millwise import api
from millwise.cli.main import millwise
from millwise.cli.service.serve import EXTENSIONS
from millwise.coordination.publish.checker import Verdict
from millwise.gateway.access import Authoriser
from millwise.gateway.http.server import http_app
from millwise.journal.database import database_url
from millwise.plant.cost import Kpis
from millwise.plant.errors import Fault
from millwise.plant.events import Effect
from millwise.plant.plan import Change
from millwise.plant.schedule import Activity, Operation
from millwise.plant.timeline import Timeline
from tests.gateway.services import new_service

PAGE = (Path(__file__).parents[2] / "docs/promises.md").read_text()
REACHED = {
    "Plan.operations": Operation,
    "Plan.activities": Activity,
    "Plan.kpis": Kpis,
    "Plan.changes": Change,
    "Plant.timeline": Timeline,
    "check()": Verdict,
    "Scheduler.effect()": Effect,
    "InputError.faults": Fault,
}


def table(heading):
    """Each quoted name in the first column, with its row's second cell."""
    rows = re.search(rf"^\| {re.escape(heading)} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)[1]
    cells = [row.split("|")[1:3] for row in rows.splitlines()]
    return {name: second for first, second in cells for name in re.findall(r"[`*](\S.*?)[`*]", first)}


def attributes_of(kind):
    assigned = re.findall(r"self\.(\w+)", inspect.getsource(kind))
    return {*dir(kind), *inspect.get_annotations(kind), *assigned}


def assert_takes(function, listed):
    """The listed arguments keep their places and names, and any others may be left out."""
    positional, _, named = (re.findall(r"\w+", part) for part in listed.partition("*"))
    signature = inspect.signature(function)
    positional = ["self", *positional] if "self" in signature.parameters else positional
    bound = signature.bind(*positional, **{name: name for name in named})
    assert all(name == given for name, given in bound.arguments.items())


@pytest.mark.parametrize("module_name", ["millwise.api", "millwise.client"])
def test_python_names_and_arguments(module_name):
    module, listed = importlib.import_module(module_name), table(f"in `{module_name}`")
    assert {name for name in listed if "." not in name} == set(module.__all__)
    for name, promised in listed.items():
        owner, _, method = name.partition(".")
        found = getattr(getattr(module, owner), method) if method else getattr(module, owner)
        for arguments in re.findall(r"`\((.*?)\)`", promised):
            assert_takes(found, arguments)
        for attribute in re.findall(r"`\.(\w+)`", promised):
            assert attribute in attributes_of(found), name


def test_attributes_of_what_is_reached_through_them():
    for name, promised in table("reached as").items():
        assert hasattr(api, re.match(r"\w+", name)[0])
        assert set(re.findall(r"`\.(\w+)`", promised)) <= attributes_of(REACHED[name]), name


def options_in(cell):
    groups = (options_in(table("group")[name]) for name in re.findall(r"\*(\w+)\*", cell))
    return set(re.findall(r"--[\w-]+", cell)).union(*groups)


@pytest.mark.parametrize("usage", table("command"))
def test_commands_with_their_arguments_and_options(usage):
    name, *arguments = usage.replace("…", "").split()
    parameters = millwise.get_command(None, name).params
    taken = [
        parameter.human_readable_name.strip("[].")
        for parameter in parameters
        if isinstance(parameter, click.Argument)
    ]
    assert taken == arguments
    assert options_in(table("command")[usage]) <= {
        flag for parameter in parameters for flag in parameter.opts
    }


async def test_http_routes(tmp_path):
    app = http_app(new_service(database_url(tmp_path)), Authoriser())
    for extend in EXTENSIONS:
        extend(app)
    assert set(table("route")) <= {
        f"{route.method} {route.resource.canonical}" for route in app.router.routes()
    }
