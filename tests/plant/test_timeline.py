from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from millwise.plant.timeline import Timeline

BERLIN = ZoneInfo("Europe/Berlin")
AUTUMN = Timeline(datetime(2026, 10, 24, 22, tzinfo=BERLIN), BERLIN)


def test_minutes_are_real_minutes_across_a_clock_change():
    assert AUTUMN.parse("2026-10-25T06:00") == 9 * 60
    assert AUTUMN.stamp(9 * 60) == "2026-10-25T06:00:00+01:00"


def test_a_bare_due_date_is_the_end_of_that_day():
    assert AUTUMN.stamp(AUTUMN.parse("2026-10-25", end_of_day=True)) == "2026-10-26T00:00:00+01:00"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2026-10-25T02:30", "repeats"),
        ("2026-03-29T02:30", "skips"),
        ("9999-12-31", "twenty years"),
        ("soon", "not a time"),
    ],
)
def test_a_time_that_cannot_be_read_says_why(text, reason):
    with pytest.raises(ValueError, match=reason):
        AUTUMN.parse(text, end_of_day=True)
