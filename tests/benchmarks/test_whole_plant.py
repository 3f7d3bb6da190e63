import pytest

from benchmarks.whole_plant import _with_free_waiting, peer_plan
from millwise.samples.flow_shops import flow_shop, hybrid_flow_shop
from millwise.samples.melting import melt_shop
from millwise.search.budget import Budget
from tests.coordination.plants import LivePlant

SMALL = {
    "flow shop": flow_shop(6, 1, 0.9, stages=4),
    "hybrid flow shop": hybrid_flow_shop(5, 2, 1.0, lines=(2, 1, 2)),
    "melt shop": _with_free_waiting(melt_shop(10, 3, 1.0)),
}


@pytest.mark.parametrize("name", SMALL)
async def test_millwise_finds_the_optimum_that_the_peer_proves(name):
    plant, orders = SMALL[name].load()
    ours = (await LivePlant.start(plant, orders, Budget(moves=100_000))).plan
    theirs = peer_plan(plant, orders, 60)
    assert not ours.warnings and not theirs.warnings
    assert ours.kpis.lower_bound <= ours.kpis.cost == pytest.approx(theirs.kpis.cost)
    assert ours.kpis.cost > 0
