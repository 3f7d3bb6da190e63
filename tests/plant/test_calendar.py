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


def test_where_spans_overlap_the_slower_one_holds():
    calendar = Calendar.of([Span(0, 30, 2), Span(10, 20), Span(15, 25)])
    assert calendar.spans == (Span(0, 10, 2), Span(10, 25), Span(25, 30, 2))


def test_running_work_pauses_in_a_stop_and_new_work_waits_for_its_end():
    calendar = Calendar.of([Span(10, 20)])
    assert calendar.finish(5, 10) == 25
    assert calendar.place(5, 10) == (20, 30)
    assert calendar.place(0, 10) == (0, 10)


def test_work_runs_across_a_pause_but_does_not_start_in_one():
    calendar = Calendar.of([Span(10, 20, PAUSED), Span(40, 50, PAUSED), Span(45, 48)])
    assert [calendar.place(at, 10) for at in (0, 5, 10, 15, 35)] == [
        (0, 10),
        (5, 25),
        (20, 30),
        (20, 30),
        (50, 60),
    ]
    assert (calendar.stopped(0, 60), calendar.paused(0, 60), calendar.blocked(0, 60)) == (20, 17, 3)
    assert [calendar.admits(at, at + 20) for at in (5, 10, 15, 20, 30)] == [True, False, False, True, False]
    assert [latest_in_a_kernel(array_of(calendar), end, 5.0) for end in (15.0, 22.0, 25.0)] == [5, 7, 20]


def test_no_work_is_done_in_a_pause_however_long():
    calendar = Calendar.of([Span(10, 500_010, PAUSED)])
    assert (calendar.work(0, 500_020), calendar.finish(0, 20)) == (20, 500_020)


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
