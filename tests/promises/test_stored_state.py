"""A state that an earlier release wrote opens whole and carries on. Never change one to make this pass."""

import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from millwise import journal
from millwise.gateway.plant_service import running
from millwise.journal.backup import restore
from millwise.journal.store import Store
from millwise.stages.registry import read_plant
from tests.gateway.services import new_service, send
from tests.journal.databases import postgres, url
from tests.promises.write_state import STATES, essence

__all__ = ["postgres", "url"]
FORMATS = [path.stem for path in Path(journal.__file__).parent.glob("migrations/versions/format_*.py")]


def holds(found, expected):
    """A later release may add keys."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == expected


@pytest.mark.parametrize("name", FORMATS)
async def test_a_stored_state_opens_whole_and_carries_on(name, url, tmp_path):
    expected = json.loads((STATES / f"{name}.json").read_text())
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript((STATES / f"{name}.sql").read_text())
    restore(tmp_path / "old.db", url)
    with closing(Store(url)) as store:
        plant, newest = read_plant(store.open().plant), len(expected["costs"])
        assert [store.history.plan(n + 1).kpis.cost for n in range(newest)] == expected["costs"]
        *settled, pending = (row.version for row in store.history.events(99))
        assert (len(settled) + 1, all(settled), pending) == (expected.get("events", 11), True, None)

    async with new_service(url, plant) as service:
        facts, plan = service.situation
        assert holds(essence(plant, plan), expected["newest"])
        assert len(facts.orders) == 11 and service.backlog == 1
        assert (facts.entries["RUSH"].delayed_until, facts.entries["RUSH"].pins["caster"].line) == (
            300,
            "CC1",
        )
        assert {
            line: [(stop.kind, stop.estimated) for stop in stops] for line, stops in facts.stops.items()
        } == {
            "CAL1": [("breakdown", True)],
            "CRM": [("slowdown", False)],
            "CCL": [("maintenance", False)],
        }
        assert sum(bool(entry.reworked_from) for entry in facts.entries.values()) == 1
        entries = facts.entries.items()
        assert {key: e.promised for key, e in entries if e.promised < math.inf} == expected.get(
            "promised", {}
        )
        assert [key for key, entry in entries if entry.places] == expected.get("placed", [])
        begun = [op for op in plan.operations if op.has_begun(facts.now)]

    async with running(new_service(url, plant)) as service:
        assert (await send(service, "down", "line_down", line="CAL1")).duplicate
        receipt = await send(service, "new", "line_down", line="HSM", until=700)
        assert receipt.version > newest and not receipt.set_aside
        assert plan.unplanned and not service.situation.plan.unplanned  # the pending release has taken effect
        assert begun and all(op in list(service.situation.plan.operations) for op in begun)
