from datetime import timedelta

from millwise.stages.common.sample import START
from tests.gateway.desks import at_work, calm_plant, send, start_of, until


class Clock:
    minutes = 0

    def __call__(self):
        return START + timedelta(minutes=self.minutes)


async def test_the_search_after_an_event_yields_to_the_next_and_ends(sqlite):
    async with at_work(sqlite, calm_plant(replanning={"improve_s": 3600})) as desk:
        assert not desk.improving
        for n in range(3):
            receipt = await send(desk, f"e{n}", "line_down", line="A1", at=n, until=30 + n)
            assert receipt.version == receipt.previous_version + 1
    async with at_work(sqlite, calm_plant(replanning={"improve_s": 0.3})) as desk:
        await send(desk, "last", "quality_hold", order="Z")
        await until(lambda: not desk.improving)
        assert desk.situation.plan.unplanned.keys() == {"Z"}


async def test_under_the_real_clock_an_estimate_rolls_forward_by_itself(sqlite):
    async with at_work(sqlite, clock=(clock := Clock()), tick_s=0.01) as desk:
        await send(desk, "e1", "line_down", line="A1")
        assert start_of(desk, "X") == 60
        clock.minutes = 61
        await until(lambda: desk.situation.plan.version == 3)
        assert (desk.situation.plan.cause.kind, start_of(desk, "X"), desk.now) == ("clock", 121, 61)


async def test_under_the_real_clock_finished_work_leaves_for_good(sqlite):
    async with at_work(sqlite, clock=(clock := Clock()), tick_s=0.01) as desk:
        clock.minutes = 3 * 24 * 60
        await until(lambda: desk.situation.facts.retired)
        retired = desk.situation.facts.retired
    async with at_work(sqlite, clock=clock) as desk:
        assert "X" in retired
        assert desk.situation.facts.retired == retired


async def test_a_first_plan_under_the_real_clock_puts_no_work_into_the_past(sqlite):
    clock = Clock()
    clock.minutes = 500
    async with at_work(sqlite, clock=clock) as desk:
        assert min(op.start for op in desk.situation.plan.operations) >= 500
