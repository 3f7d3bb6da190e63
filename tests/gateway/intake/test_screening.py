import pytest

from millwise.coordination.facts import Accepted
from millwise.gateway.intake.pending import PendingEvent
from millwise.gateway.intake.screening import Screening
from millwise.plant.errors import InputError
from tests.coordination.plants import Shift, row, three_in_a_row, two_stages


async def test_in_a_flood_it_lags_behind_the_plan_but_refuses_nothing_for_that():
    shift = await Shift.start(plant := two_stages(), three_in_a_row(plant))
    screening = Screening(shift.situation)
    screening.look_at(shift.situation, [], 0)
    screening.admit(shift.event("order_added", order="N", fields=row(width_mm=900)), None)
    flood = [screening.admit(shift.event("line_up", line="B"), None) for _ in range(20)]
    await shift.send("order_added", order="N", fields=row(width_mm=900))

    screening.look_at(shift.situation, [PendingEvent(None, accepted, 0.0) for accepted in flood], 21)
    assert isinstance(screening.admit(shift.event("pin", order="N", stage="first"), None), Accepted)
    with pytest.raises(InputError, match="already an order"):
        screening.admit(shift.event("order_added", order="N", fields=row()), None)
