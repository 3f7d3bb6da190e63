"""How much a caller may ask. Each limit lies far above real use; docs/operations.md lists them."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from millwise.files import limits as file_limits
from millwise.gateway.refusals import LimitError
from millwise.plant.errors import Fault, InputError

MESSAGE_BYTES = file_limits.TABLE_BYTES + file_limits.MB
SEARCH_S = 60
WHAT_IF_EVENTS = 100
TRADE_OFF_PLANS = 20
LOAD_HOURS = 24 * 366
LISTED = 1000
PENDING_CALLS = 100_000


@dataclass(frozen=True)
class Limits:
    events_per_s: float = 2000
    """For each sender, who may also send five seconds' worth at once."""
    backlog: int = 20_000
    orders: int = file_limits.ORDERS
    questions: int = 16
    """That search or wait for their turn at one time."""
    watchers: int = 1000


def within(value: float, least: float, most: float, field: str) -> None:
    if not least <= value <= most:
        raise InputError(Fault(f"must lie between {least:g} and {most:g} (found {value:g})", field))


class RateLimit:
    """A token bucket for each sender."""

    def __init__(self, per_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_s, self._burst, self._clock = per_s, 5 * per_s, clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, sender: str) -> None:
        now = self._clock()
        left, since = self._buckets.get(sender, (self._burst, now))
        left = min(self._burst, left + (now - since) * self._per_s)
        if left < 1:
            raise LimitError(Fault(f"more than {self._per_s:g} events a second; send it again shortly"))
        self._buckets[sender] = left - 1, now
