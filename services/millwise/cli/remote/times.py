"""Times and durations as people type them, and as they are shown. All are in the plant's zone."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from typing import Any

import click
from google.protobuf.timestamp_pb2 import Timestamp

from millwise.client import Client
from millwise.client.events import read_time
from millwise.plant.errors import Fault, InputError
from millwise.plant.timeline import HORIZON_MIN

AT = click.option("--at", metavar="TIME", help="When it happened. Default: the service's now.")
_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*(d|h|min|m|s)\s*")
_MINUTES = {"d": 1440, "h": 60, "min": 1, "m": 1, "s": 1 / 60}


class _Duration(click.ParamType[timedelta]):
    name = "duration"

    def __init__(self, *, may_be_zero: bool = False) -> None:
        self._may_be_zero = may_be_zero

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> timedelta:
        text = str(value).strip().lower()
        minutes = sum(float(count.replace(",", ".")) * _MINUTES[unit] for count, unit in _PART.findall(text))
        if not text or _PART.sub("", text) or minutes > HORIZON_MIN or not (minutes or self._may_be_zero):
            self.fail(f"{value!r} is not a duration such as 45m, 2h or 1h30m.", param, ctx)
        return timedelta(minutes=minutes)


DURATION, DURATION_OR_ZERO = _Duration(), _Duration(may_be_zero=True)


def service_now(client: Client) -> datetime:
    return client.status().now.ToDatetime(UTC)


def moment_of(client: Client, text: str | None, option: str) -> datetime | None:
    """ISO 8601, or a time of day such as 14:30 on the service's present day. The result is in UTC."""
    if text is None:
        return None
    given: datetime | str = text
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
        with suppress(ValueError):
            today = service_now(client).astimezone(client.zone).date()
            given = datetime.combine(today, time(*map(int, text.split(":"))))  # type: ignore[arg-type]
    try:
        return read_time(given, lambda: client.zone).astimezone(UTC)
    except (ValueError, OverflowError) as error:
        raise InputError(Fault(str(error), option)) from None


def spoken(client: Client, stamp: Timestamp) -> str:
    return f"{stamp.ToDatetime(UTC).astimezone(client.zone):%a %d %b %H:%M}"


def span(minutes: float) -> str:
    return f"{minutes:.0f} min" if abs(minutes) < 90 else f"{minutes / 60:.1f} h"
