"""The manual's commands and programs run as printed, and its links lead somewhere."""

import asyncio
import importlib
import re
import shlex
import shutil
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from millwise import api
from millwise.cli.main import millwise
from millwise.client import Client
from millwise.journal.database import database_url
from millwise.samples import steel_works
from tests.gateway.services import at_work, ports

ROOT = Path(__file__).parents[2]
PAGES = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")))
TUTORIAL = "docs/tutorial.md"
OTHER_PROGRAMS = {".", "buf", "cd", "docker", "export", "jq", "kubectl"}
SHORT_SEARCH = ("--time-limit", "0.1")
BRIEF = {
    "plan": SHORT_SEARCH,
    "check": SHORT_SEARCH,
    "simulate": (*SHORT_SEARCH, "--search", "0"),
    "generate": ("--orders", "20"),
}
"""Options that are added to a command, and win over its own."""


def blocks(page):
    """Its commands, its programs, and the files to save, which have their name after the language."""
    text = (ROOT / page).read_text().replace("/var/lib/", "")
    return re.findall(r"^```(sh|python|\w+ \S+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


class Reader:
    """Types a page's commands. For `serve`, whose process other tests start, a service runs in this one."""

    def __init__(self, services):
        self.services, self.address = services, None

    async def serve(self, *arguments):
        given = millwise.get_command(None, "serve").make_context("serve", list(arguments)).params
        plant = api.load_plant(given["plant_file"])
        plant = plant.model_copy(update={"replanning": plant.replanning.model_copy(update={"improve_s": 0})})
        orders = api.load_orders(plant, given["orders"] or "orders.csv")
        await self.services.aclose()
        done = given["done"] and (lambda *book: api.load_done(*book, given["done"]))
        service = at_work(database_url(given["state"]), plant, orders=lambda _: orders, done=done)
        served = ports(await self.services.enter_async_context(service))
        self.address, _ = await self.services.enter_async_context(served)

    async def type(self, line):
        match [word for word in shlex.split(line, comments=True) if word != "sudo"]:
            case ["millwise", "serve", *arguments]:
                await self.serve(*arguments)
            case ["millwise", command, *arguments]:
                environment = {"MILLWISE_ADDRESS": self.address}
                words = [command, *arguments, *BRIEF.get(command, ())]
                result = await asyncio.to_thread(CliRunner().invoke, millwise, words, env=environment)
                broken_rule = command == "check" and result.exit_code == 1 and arguments[-1] == "orders.csv"
                assert result.exit_code == 0 or broken_rule, f"{line}\n{result.output}"
            case [_, "-m", module, *arguments] if module.startswith("benchmarks."):
                is_package = (ROOT / module.replace(".", "/")).is_dir()
                importlib.import_module(module + ".__main__" * is_package).main.make_context(
                    module, arguments
                )
            case ["make", target]:
                assert f"\n{target}:" in (ROOT / "Makefile").read_text()
            case ["python", script] | [script, *_] if script not in OTHER_PROGRAMS:
                assert (ROOT / script).is_file(), line

    async def run(self, program):
        if "Client(" in program:
            await self.serve("plant.yaml")
        program = program.replace("127.0.0.1:50051", str(self.address)).replace("limit=10", "limit=0.1")
        await asyncio.to_thread(exec, program, {})

    async def follow(self, page):
        for language, text in blocks(page):
            if language == "python":
                await self.run(text)
            elif language == "sh":
                for line in text.splitlines():
                    await self.type(line)
            else:
                Path(language.split()[1]).write_text(text)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page != TUTORIAL])
async def test_its_commands_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if any("done.csv" in text for _, text in blocks(page)):
        shutil.copytree(ROOT / "examples/steel-works", tmp_path, dirs_exist_ok=True)
    else:  # a small works stands for the reader's own plant.yaml and orders.csv
        steel_works(40).write(tmp_path)
    (tmp_path / "cases").mkdir()
    monkeypatch.chdir(tmp_path)
    async with AsyncExitStack() as services:
        await Reader(services).follow(page)


async def test_the_tutorial_runs_in_an_empty_folder_and_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with AsyncExitStack() as services:
        reader = Reader(services)
        await reader.follow(TUTORIAL)
        with Client(reader.address) as client:
            plans = [await asyncio.to_thread(client.document, version) for version in (1, 2, 3, 4)]
    first, down = (next(op for op in plan["operations"] if op["line"] == "TRC1") for plan in plans[:2])
    assert datetime.fromisoformat(down["end"]) - datetime.fromisoformat(first["end"]) == timedelta(hours=6)
    assert [len({op["order"] for op in plan["operations"]}) for plan in plans] == [8, 8, 9, 8]

    example = ROOT / "examples/aluminium-plant"
    generated = api.load_orders(api.load_plant(example / "plant.yaml"), example / "orders.csv")
    exported = api.load_orders(api.load_plant("shop.yaml"), "export.csv")

    def terms(order):
        return order.id, order.due, [spec.model_dump(exclude={"cells"}) for spec in order.specs.values()]

    assert list(map(terms, exported)) == list(map(terms, generated[:8]))


@pytest.mark.parametrize("page", PAGES)
def test_its_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], path


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES if page != "README.md" and f"]({page}" not in readme] == []
