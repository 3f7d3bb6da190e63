import pytest

from millwise.coordination.facts import Accepted
from millwise.coordination.state.intake import Intake
from millwise.gateway.intake.pending import PendingEvent
from millwise.gateway.intake.screening import Screening
from millwise.plant.errors import InputError
from tests.coordination.plants import LivePlant, row, three_in_a_row, two_stages


async def test_in_a_flood_it_lags_behind_the_plan_but_refuses_nothing_for_that():
    live = await LivePlant.start(plant := two_stages(), three_in_a_row(plant))
    screening = Screening(live.situation)
    screening.look_at(live.situation, [], 0)
    screening.admit(live.event("order_added", order="N", fields=row(width_mm=900)), None)
    flood = [screening.admit(live.event("line_up", line="B"), None) for _ in range(20)]
    await live.send("order_added", order="N", fields=row(width_mm=900))

    screening.look_at(live.situation, [PendingEvent(None, accepted, 0.0) for accepted in flood], 21)
    assert isinstance(screening.admit(live.event("pin", order="N", stage="first"), None), Accepted)
    with pytest.raises(InputError, match="already an order"):
        screening.admit(live.event("order_added", order="N", fields=row()), None)


async def test_it_catches_up_with_a_long_backlog_a_few_events_at_a_time(monkeypatch):
    live = await LivePlant.start(plant := two_stages(), three_in_a_row(plant))
    screening, backlog, included = Screening(live.situation), [], []

    def add(order):
        screening.look_at(live.situation, list(backlog), live.plan.version - 1 + len(backlog))
        accepted = screening.admit(live.event("order_added", order=order, fields=row()), None)
        backlog.append(PendingEvent(None, accepted, 0.0))

    def include(intake, accepted):
        included.append(accepted.event.order)
        really_include(intake, accepted)

    for n in range(21):
        add(f"N{n}")
    await live.send("order_added", order=backlog.pop(0).accepted.event.order, fields=row())
    really_include = Intake.include
    monkeypatch.setattr(Intake, "include", include)
    monkeypatch.setattr("millwise.gateway.intake.screening._OUTDATED_S", 0.0)
    for n in range(21, 31):
        before = len(included)
        add(f"N{n}")
        assert len(included) - before <= 4
    assert included == [f"N{n}" for n in range(1, 27)]
    for order in ("N0", "N20", "N26", "N30"):
        with pytest.raises(InputError, match="already an order"):
            add(order)
    assert len(included) == 26
