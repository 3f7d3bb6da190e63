"""Inside Millwise a time is a float: minutes after the plant's start. This converts at the edge."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

EPS = 1e-4
"""Minutes (6 ms) within which two times are the same. Plans are written to the millisecond."""

HORIZON_MIN = 20 * 366 * 24 * 60.0
"""No time lies further than twenty years from the plant's start, and no duration is longer."""


def localise(moment: datetime, zone: ZoneInfo) -> datetime:
    """Reads a time without an offset in `zone`, refusing one that a clock change skips or repeats."""
    if moment.tzinfo is not None:
        return moment
    first, second = moment.replace(tzinfo=zone, fold=0), moment.replace(tzinfo=zone, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    repeated = first.timestamp() < second.timestamp()
    raise ValueError(
        f"a clock change in {zone.key} {'repeats' if repeated else 'skips'} {moment:%Y-%m-%d %H:%M}; "
        f"write it with an offset, as {first.isoformat()} or {second.isoformat()}"
    )


@dataclass(frozen=True)
class Timeline:
    """The plant's start and time zone."""

    start: datetime
    zone: ZoneInfo

    def minutes(self, moment: datetime) -> float:
        minutes = (localise(moment, self.zone).timestamp() - self.start.timestamp()) / 60
        if abs(minutes) > HORIZON_MIN:
            raise ValueError(f"{moment.date()} is more than twenty years from the plant's start")
        return minutes

    def moment(self, minutes: float) -> datetime:
        """The time in the plant's zone, to the millisecond."""
        elapsed = timedelta(milliseconds=round(minutes * 60_000))
        return (self.start.astimezone(UTC) + elapsed).astimezone(self.zone)

    def stamp(self, minutes: float) -> str:
        moment = self.moment(minutes)
        return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")

    def spoken(self, minutes: float) -> str:
        """A short form for messages."""
        return f"{self.moment(minutes):%a %d %b %H:%M}"

    def parse(self, text: str, *, end_of_day: bool = False) -> float:
        """Reads ISO 8601. A bare date is the start of that day, or with `end_of_day` its end."""
        text = text.strip()
        try:
            day = date.fromisoformat(text)
        except ValueError:
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                raise ValueError(f"{text[:60]!r} is not a time such as 2026-01-05T14:30") from None
            return self.minutes(moment)
        midnight = datetime.combine(day, time(), self.zone)
        self.minutes(midnight)  # the range check, before date arithmetic can overflow
        return self.minutes(midnight + timedelta(days=end_of_day))
