import math
import random
from types import SimpleNamespace

import pytest

from millwise.plant.calendar import Calendar, Span
from millwise.search.jit import kernel
from millwise.stages.arrays import calendar_array, place


@kernel
def placed_in_a_kernel(calendar, earliest, minutes):
    return place(calendar, 0, earliest, minutes)


def test_where_spans_overlap_the_slower_one_holds():
    calendar = Calendar.of([Span(0, 30, 2), Span(10, 20), Span(15, 25)])
    assert calendar.spans == (Span(0, 10, 2), Span(10, 25), Span(25, 30, 2))


def test_running_work_pauses_in_a_stop_and_new_work_waits_for_its_end():
    calendar = Calendar.of([Span(10, 20)])
    assert calendar.finish(5, 10) == 25
    assert calendar.place(5, 10) == (20, 30)
    assert calendar.place(0, 10) == (0, 10)


@pytest.mark.parametrize("seed", range(20))
def test_kernels_place_work_as_the_calendar_does(seed):
    rng = random.Random(seed)
    starts = [rng.randrange(200) for _ in range(rng.randrange(8))]
    calendar = Calendar.of(Span(s, s + rng.randrange(1, 30), rng.choice([math.inf, 1.5, 4])) for s in starts)
    problem = SimpleNamespace(calendars={"L": calendar}, settings=SimpleNamespace(resources=["L"]), now=0)
    for _ in range(50):
        earliest, minutes = float(rng.randrange(240)), float(rng.randrange(1, 40))
        start, end = calendar.place(earliest, minutes)
        assert start >= earliest and calendar.stopped(start, end) == pytest.approx(0, abs=1e-4)
        assert calendar.work(start, end) == pytest.approx(minutes)
        assert placed_in_a_kernel(calendar_array(problem), earliest, minutes) == pytest.approx((start, end))
