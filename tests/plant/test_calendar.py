from millwise.plant.calendar import PAUSED, Calendar, Span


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


def test_no_work_is_done_in_a_pause_however_long():
    calendar = Calendar.of([Span(10, 500_010, PAUSED)])
    assert (calendar.work(0, 500_020), calendar.finish(0, 20)) == (20, 500_020)
