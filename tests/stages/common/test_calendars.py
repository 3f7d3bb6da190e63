import math
import random
from types import SimpleNamespace

import pytest

from millwise.plant.calendar import PAUSED, Calendar, Span
from millwise.search.jit import kernel
from millwise.stages.common.calendars import calendar_array, latest_start, place

FACTORS = [math.inf, PAUSED, PAUSED, 1.5, 4]


def array_of(calendar):
    settings = SimpleNamespace(resources=["L"])
    return calendar_array(SimpleNamespace(calendars={"L": calendar}, settings=settings, now=0))


@kernel
def latest_in_a_kernel(calendar, end, minutes):
    return latest_start(calendar, 0, end, minutes, True)


@kernel
def placed_in_a_kernel(calendar, earliest, minutes):
    return place(calendar, 0, earliest, minutes)


@pytest.mark.parametrize("seed", range(20))
def test_kernels_place_work_as_the_calendar_does(seed):
    rng = random.Random(seed)
    starts = [rng.randrange(200) for _ in range(rng.randrange(8))]
    calendar = Calendar.of(Span(s, s + rng.randrange(1, 30), rng.choice(FACTORS)) for s in starts)
    for _ in range(50):
        earliest, minutes = float(rng.randrange(240)), float(rng.randrange(1, 40))
        start, end = calendar.place(earliest, minutes)
        assert start >= earliest and calendar.admits(start, end)
        assert calendar.work(start, end) == pytest.approx(minutes)
        assert placed_in_a_kernel(array_of(calendar), earliest, minutes) == pytest.approx((start, end))
        latest = latest_in_a_kernel(array_of(calendar), earliest, minutes)
        if latest > 0:
            start, end = calendar.place(latest, minutes)
            assert start == latest and end <= earliest + 1e-9
            assert calendar.place(latest + 0.01, minutes)[1] > earliest


@pytest.mark.parametrize(
    ("factor", "starts"), [(PAUSED, [5, 7, 20]), (math.inf, [5, 5, 20]), (2, [7.5, 14, 20])]
)
def test_work_is_fitted_backwards_across_a_pause_before_a_stop_and_into_a_slow_span(factor, starts):
    calendar = array_of(Calendar.of([Span(10, 20, factor)]))
    assert [latest_in_a_kernel(calendar, end, 5.0) for end in (15.0, 22.0, 25.0)] == starts
