from datetime import timedelta

from millwise.stages.common.sample import START
from tests.gateway.services import at_work, calm_plant, send, start_of, until


class Clock:
    minutes = 0

    def __call__(self):
        return START + timedelta(minutes=self.minutes)


async def test_the_search_after_an_event_yields_to_the_next_and_ends(sqlite):
    async with at_work(sqlite, calm_plant(replanning={"improve_s": 3600})) as service:
        assert not service.improving
        for n in range(3):
            receipt = await send(service, f"e{n}", "line_down", line="A1", at=n, until=30 + n)
            assert receipt.version == receipt.previous_version + 1
    async with at_work(sqlite, calm_plant(replanning={"improve_s": 0.3})) as service:
        await send(service, "last", "quality_hold", order="Z")
        await until(lambda: not service.improving)
        assert service.situation.plan.unplanned.keys() == {"Z"}


async def test_under_the_real_clock_an_estimate_rolls_forward_by_itself(sqlite):
    async with at_work(sqlite, clock=(clock := Clock()), tick_s=0.01) as service:
        await send(service, "e1", "line_down", line="A1")
        assert start_of(service, "X") == 60
        clock.minutes = 61
        await until(lambda: service.situation.plan.version == 3)
        assert (service.situation.plan.cause.kind, start_of(service, "X"), service.now) == ("clock", 121, 61)


async def test_under_the_real_clock_finished_work_leaves_for_good(sqlite):
    async with at_work(sqlite, clock=(clock := Clock()), tick_s=0.01) as service:
        clock.minutes = 3 * 24 * 60
        await until(lambda: service.situation.facts.retired)
        retired = service.situation.facts.retired
    async with at_work(sqlite, clock=clock) as service:
        assert "X" in retired
        assert service.situation.facts.retired == retired


async def test_a_first_plan_under_the_real_clock_puts_no_work_into_the_past(sqlite):
    clock = Clock()
    clock.minutes = 500
    async with at_work(sqlite, clock=clock) as service:
        assert min(op.start for op in service.situation.plan.operations) >= 500
