"""Scrapped work, and the first part of work that has moved, have ids of their own. No output shows them."""

import asyncio
import io
import json
import os
import re
import zipfile
from pathlib import Path

import aiohttp
import pytest
from click.testing import CliRunner

from millwise.cli.main import millwise
from millwise.client import Client
from millwise.files.plans.plan_out import FORMATS
from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from millwise.samples import aluminium_plant, six_stages
from millwise.stages.registry import read_plant
from tests.console.browsing import console
from tests.gateway.services import at_work, ports, send

MARK = re.compile(r"\x1f|\\x1f|\\u001f|\\037|_x001f_|&#31;|%1f", re.IGNORECASE)
WORKS = {
    stage: works for works in (aluminium_plant(16), six_stages(16)) for stage in works.document["stages"]
}


def half_way(service, stage):
    """Through the next operation to start there, and the other lines that the stage has."""
    op = next(op for op in service.situation.plan.schedules[stage].operations if op.start >= service.now)
    others = [line for line in service.plant.stages[stage].resources if line != op.line]
    return {"order": op.order, "stage": stage, "at": (op.start + op.end) / 2}, others


async def move_running_work(service, stage):
    """Gives the reasons for which lines refused it."""
    (place, lines), refusals = half_way(service, stage), []
    for line in lines:
        try:
            await send(service, f"move at {stage}", "pin", line=line, **place)
            break
        except InputError as error:
            refusals.append(str(error))
    return refusals


def text_of(data):
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data.decode()
    with zipfile.ZipFile(io.BytesIO(data)) as workbook:
        return "".join(workbook.read(part).decode() for part in workbook.namelist())


async def printed(service, address):
    """By the command line, which also shows all that gRPC answers."""
    lines = [
        f"show {' '.join(f'--out plan{suffix}' for suffix in FORMATS)}",
        "audit",
        "audit --json",
        "versions",
    ]
    lines += [f"watch --json --after 1 --count {service.situation.plan.version - 1}", "load --json"]
    lines += [f"next {line} --json" for line in service.plant.stage_of]
    lines += [f"why {order.id} --json" for order in service.situation.facts.orders]
    lines += [f"promise NEW --like {service.situation.facts.orders[0].id} --time-limit 0 --json"]
    lines += [f"down {line} --for 3h --what-if" for line in list(service.plant.stage_of)[:1]]
    outputs = {}
    for line in lines:
        result = await asyncio.to_thread(
            CliRunner().invoke, millwise, line, env={"MILLWISE_ADDRESS": address}
        )
        assert result.exit_code == 0, (line, result.output)
        outputs[line] = result.output
    with Client(address) as client:
        outputs["GetPlan"] = str(await asyncio.to_thread(client.plan))
    return outputs | {suffix: text_of(Path(f"plan{suffix}").read_bytes()) for suffix in FORMATS}


async def fetched(service, site, http_port):
    """By the console's pages, and by Prometheus."""
    paths = ["plan", f"plan?version={service.situation.plan.version - 1}", "versions", "load"]
    paths += [f"line?name={line}" for line in service.plant.stage_of]
    outputs = {}
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        for url in (
            *(f"{site}/console/api/{path}" for path in paths),
            f"http://127.0.0.1:{http_port}/metrics",
        ):
            outputs[url] = await (await session.get(url)).text()
    return outputs


@pytest.mark.parametrize("stage", WORKS)
async def test_no_output_shows_an_internal_id(stage, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("DEBUG", "millwise")
    works = WORKS[stage]
    plant = read_plant({**works.document, "replanning": {"improve_s": 0}})
    async with (
        at_work(database_url("millwise-state"), plant, orders=lambda _: works.load()[1]) as service,
        ports(service) as (address, http_port),
        console(service) as site,
    ):
        refusals = await move_running_work(service, stage)
        scrapping = await send(service, f"scrap at {stage}", "rework", **half_way(service, stage)[0])
        assert not scrapping.set_aside
        assert any(MARK.search(op.order) for op in service.situation.plan.schedules[stage].operations)
        outputs = await printed(service, address) | await fetched(service, site, http_port)
        outputs |= {"refusals": str(refusals), "log": caplog.text}
        assert [name for name, text in outputs.items() if MARK.search(text)] == []
        document = json.loads(outputs[".json"])
        assert {op["order"] for op in document["operations"]} <= {row["id"] for row in works.rows}


def test_only_scrapped_work_is_shown_as_scrapped(run):
    def firsts():
        run("show --out plan.json")
        operations = json.loads(Path("plan.json").read_text())["operations"]
        typed = Client(os.environ["MILLWISE_ADDRESS"]).plan().operations
        assert [op.scrapped for op in typed] == [op.get("scrapped", False) for op in operations]
        return [(op.line, op.scrapped) for op in typed if (op.order, op.stage) == ("N", "first")]

    run("add N --like X width_mm=900")
    run("started N first A2")
    for order in "XYZ":
        run(f"hold {order}")
    run("pin N first --line A1 --at 06:20 --wait")
    assert firsts() == [("A2", False), ("A1", False)]
    run("rework N first --at 06:40 --wait")
    assert [scrapped for _, scrapped in firsts()[1:]] == [True, False]
