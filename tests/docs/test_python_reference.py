"""docs/python.md has every public name, with its true arguments and defaults."""

import importlib
import inspect
import re
from functools import reduce

import pytest

from millwise.api import Scheduler
from millwise.client import Client
from tests.docs.pages import DOCS, quoted, rows, section

MODULES = ["millwise.api", "millwise.client"]


def calls(module):
    return [quoted(row[0])[0] for row in rows(section("python.md", module), "call")]


def attributes(table):
    """Each object in the first column, with the attributes that its row names."""
    return {quoted(row[0])[0]: set(re.findall(r"`\.(\w+)`", row[1])) for row in table}


def described(module):
    return attributes(rows(section("python.md", module), "object"))


@pytest.mark.parametrize("module", MODULES)
def test_it_has_every_name_that_the_module_exports(module):
    names = {re.match(r"\w+", text)[0] for text in (*calls(module), *described(module))}
    assert names == set(importlib.import_module(module).__all__)


@pytest.mark.parametrize(("module", "owner"), [("millwise.api", Scheduler), ("millwise.client", Client)])
def test_it_has_every_public_member(module, owner):
    methods = re.findall(rf"{owner.__name__}\.(\w+)\(", " ".join(calls(module)))
    public = {name for name in vars(owner) if not name.startswith("_")}
    assert public <= {*methods, *described(module)[owner.__name__]}


@pytest.mark.parametrize(("module", "call"), [(module, call) for module in MODULES for call in calls(module)])
def test_a_call_has_its_true_arguments_and_defaults(module, call):
    name = call.partition("(")[0]
    parameters = inspect.signature(
        reduce(getattr, name.split("."), importlib.import_module(module))
    ).parameters
    bare = [p.replace(annotation=p.empty) for p in parameters.values() if p.name != "self"]
    assert call == f"{name}{inspect.Signature(bare)}"


def test_it_describes_the_promised_attributes_and_no_others():
    """tests/promises holds that those exist."""
    page = (DOCS / "promises.md").read_text()
    promised = {}
    for heading in ("in `millwise.api`", "reached as", "in `millwise.client`"):
        promised |= attributes(rows(page, heading))
    listed = described("millwise.api") | described("millwise.client")
    assert {name: found for name, found in listed.items() if found} == {
        name: found for name, found in promised.items() if found
    }
