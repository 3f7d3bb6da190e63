import json
import statistics
from random import Random

import pytest
from click.testing import CliRunner

from millwise.cli.main import millwise
from millwise.samples import aluminium_plant, six_stages
from millwise.search.budget import Budget
from millwise.simulation.as_planned import simulate_as_planned
from millwise.simulation.disturbances import Rates, disturbances, stop_minutes
from millwise.simulation.policies import POLICIES
from tests.coordination.plants import LivePlant


def test_stops_have_the_quartiles_of_a_real_lines_log():
    rng = Random(1)
    minutes = [stop_minutes(rng) for _ in range(20_000)]
    assert statistics.quantiles(minutes) == pytest.approx([15, 25, 120], rel=0.06)
    assert 450 < max(minutes) <= 480


async def test_on_one_stream_millwise_costs_less_than_shifting_and_moves_less_than_replanning():
    live = await LivePlant.start(*six_stages(80, 2).load(), Budget(moves=60_000))
    events = disturbances(live.situation, 1, Rates(6, 4, 6, 2, 1), seed=1)
    assert events == disturbances(live.situation, 1, Rates(6, 4, 6, 2, 1), seed=1)
    results = {
        name: await simulate_as_planned(live.coordinator, live.situation, events, policy, Budget(moves=4000))
        for name, policy in POLICIES.items()
    }
    assert {len(result.repair_ms) for result in results.values()} == {len(events)}
    assert results["millwise"].realised.cost < results["shift"].realised.cost
    assert results["millwise"].moved < results["replan"].moved


def test_a_written_stream_can_be_played_again(tmp_path):
    aluminium_plant(6, 1).write(tmp_path)
    command = ["simulate", str(tmp_path / "plant.yaml"), str(tmp_path / "orders.csv")]
    command += ["--time-limit", "0", "--search", "0", "--out", str(tmp_path / "out.json")]
    assert "millwise" in CliRunner().invoke(millwise, [*command, "--days", "2"]).output
    (seeded,) = json.loads((tmp_path / "out.json").read_text())["runs"]
    (tmp_path / "events.json").write_text(json.dumps(seeded["events"]))
    assert CliRunner().invoke(millwise, [*command, "--events", str(tmp_path / "events.json")]).exit_code == 0
    (recorded,) = json.loads((tmp_path / "out.json").read_text())["runs"]
    assert recorded["events"] == seeded["events"] != []
    assert recorded["policies"]["shift"]["cost"] == seeded["policies"]["shift"]["cost"]
