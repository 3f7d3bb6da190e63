"""What a plant file says of its export holds on every way in."""

import pytest
from click.testing import CliRunner

from millwise import api
from millwise.cli.main import millwise
from millwise.files.plans.running_order import parse_running_order
from millwise.gateway.access import LOCAL
from millwise.journal.database import database_url
from millwise.plant.errors import InputError
from tests.files.exports import EXPORT, WORKS, book, works
from tests.gateway.services import at_work, send

ROW = {"Güte": "S355", "width_mm": "1000", "thickness_mm": "2", "weight_t": "10"}


def rolling_minutes(plan):
    return {op.order: round(op.end - op.start, 2) for op in plan.operations if op.stage == "hot_mill"}


async def test_the_service_derives_anew_after_each_event_and_after_a_restart(tmp_path):
    def minutes(order="4712-0010"):
        return rolling_minutes(service.situation.plan)[order]

    async def change(event_id, **fields):
        await send(service, event_id, "order_changed", order="4712-0010", fields=fields)
        return minutes()

    url = database_url(tmp_path)
    async with at_work(url, works(tmp_path), orders=book) as service:
        assert (minutes(), await change("heavier", weight_t="30")) == (2.4, 3)
        assert await change("given", **{"hot_mill.minutes": "9"}) == await change("light", weight_t="10") == 9
        assert await change("emptied", **{"hot_mill.minutes": ""}) == 1
        with pytest.raises(
            InputError, match=r"fields\.thickness_mm: the formula for wear_km divides by zero"
        ):
            await change("thin", thickness_mm="0")
        await send(service, "new", "order_added", order="N", fields=ROW)
        assert minutes("N") == 1
        promised, _ = await service.questions.promise("P", ROW, LOCAL, search_s=0)
        assert rolling_minutes(promised.situation.plan)["P"] == 1
        upload = await service.read_book("book", EXPORT.replace("24000", "28000").encode(), "export", LOCAL)
        await service.submit(upload, LOCAL, wait=True)
        assert (minutes(), await change("again", weight_t="26")) == (2.8, 2.6)
    async with at_work(url, works(tmp_path)) as service:
        assert (minutes(), await change("later", weight_t="20")) == (2.6, 2)
    async with at_work(url, works(tmp_path, hot_mill__minutes="{formula: weight_t / 4}")) as service:
        assert minutes() == 5


def test_running_work_follows_a_new_weight(tmp_path):
    plant = works(tmp_path)
    orders = book(plant)[:1]
    scheduler = api.Scheduler(plant, orders, api.plan(plant, orders, time_limit=0))
    at = plant.timeline.stamp(scheduler.plan.operations[-1].start + 1)
    event = {"id": "e", "kind": "order_changed", "at": at, "order": "4711-0010", "fields": {"weight_t": "30"}}
    assert rolling_minutes(scheduler.apply(event)) == {"4711-0010": 3}


def test_a_plants_rules_read_derived_cells(tmp_path):
    two_mills = WORKS.replace("{name: HSM}", "{name: HSM, accepts: {family: [soft]}}, {name: H2}, {name: H3}")
    plant = works(tmp_path, two_mills, allowed_lines="{from: Kunde, table: {Müller: HSM|H2, Weber: H3}}")
    lines = {op.order: op.line for op in api.plan(plant, book(plant), time_limit=0).operations}
    assert (lines["4711-0020"], lines["4712-0010"]) == ("H2", "H3")


@pytest.mark.parametrize("ids", [("Order,Item", "4711,20", ","), ("order", "4711-20", "")])
def test_a_file_of_what_is_done_names_an_order_either_way(ids, tmp_path, caplog):
    plant = works(tmp_path, priority="{from: Kunde, table: {'*': 2}}")
    rows = ("line,end,family", "CC1,2026-01-05 05:00,", "CC1,2026-01-05 05:30,hard")
    (tmp_path / "done.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(ids, rows, strict=True)))
    orders = book(plant)
    plan = api.plan(plant, orders, time_limit=0, done=api.load_done(plant, orders, tmp_path / "done.csv"))
    to_cast = {op.order for op in plan.operations if op.stage == "caster" and op.start >= 0}
    assert (to_cast, caplog.text) == ({"4711-0010", "4712-0010"}, "")


def test_a_running_order_names_an_order_either_way(tmp_path):
    plant = works(tmp_path)
    ours = "order,stage,line,start,end,Order,Item,Line\n4712-0010,caster,CC1,,,4712,0010,urgent\n"
    for text in ("Item;Order\n10;4712\n", "order\n4712-10\n", ours):
        assert parse_running_order(plant, book(plant), text.encode(), "list")[0].order == "4712-0010"


def test_plan_and_check_take_the_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    works(tmp_path)
    (tmp_path / "export.csv").write_text(EXPORT, "cp1252")
    plans = ("plan.json", "plan.xlsx", "plan.csv")
    commands = [["plan", *(f"--out={name}" for name in plans)], *(["check", name] for name in plans)]
    for command, *more in [*commands, ["check", "export.csv"]]:
        result = CliRunner().invoke(millwise, [command, "plant.yaml", "export.csv", *more, "--time-limit=0"])
        assert result.exit_code == 0, result.output
