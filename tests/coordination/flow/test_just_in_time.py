import pytest

from millwise.samples.melting import melt_shop
from millwise.search.budget import Budget
from tests.coordination.flow.test_search import built
from tests.coordination.plants import LivePlant


@pytest.mark.parametrize("seed", range(4))
async def test_a_large_melt_shop_keeps_every_limit_without_any_search(seed):
    plant, orders = melt_shop(200, seed).load()
    _, by_rules_of_thumb = await built(plant, orders)
    plan = (await LivePlant.start(plant, orders, Budget(0))).plan
    assert by_rules_of_thumb.misses > 20
    assert (list(plan.warnings), dict(plan.unplanned)) == ([], {})


async def test_a_limit_that_no_plan_can_keep_gives_warnings():
    shop = melt_shop(12, 0)
    stages = shop.document["stages"]
    stages["furnace"]["lines"] = stages["furnace"]["lines"][:1]
    stages["ladle"]["waiting"] = stages["caster"]["waiting"] = stages["degasser"]["waiting"] = {"max_min": 0}
    plan = (await LivePlant.start(*shop.load())).plan
    assert plan.warnings and not plan.unplanned
    assert all("max_min" in warning or "is broken" in warning for warning in plan.warnings)
