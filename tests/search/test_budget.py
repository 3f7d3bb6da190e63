from itertools import count

from millwise.search.budget import Budget


def test_a_count_of_moves_is_spent_exactly():
    assert sum(moves for _, moves in Budget(moves=1001).slices()) == 1001


def test_seconds_are_read_from_the_clock_that_is_passed_in():
    ticks = count()
    shares = [share for share, _ in Budget(10, clock=lambda: next(ticks)).slices()]
    assert shares == [0.1, 0.3, 0.5, 0.7, 0.9]


def test_cancelling_ends_the_slices():
    budget = Budget(3600)
    assert [budget.cancel.set() for _ in budget.slices()] == [None]


def test_a_countdown_hands_each_move_out_once():
    countdown = Budget(moves=100).start()
    assert [countdown.take(share).moves for share in (0.2, 0.5, 1.0, 1.0)] == [20, 40, 40, 0]
