"""How the owner of a state shows that it lives, and how another service takes its place.

A lease only decides *when* a state changes hands. That the earlier owner writes no more rests on `fence`
alone, and so on no clock.
"""

import secrets
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import NamedTuple

from sqlalchemy import Connection, Engine

LEASE_S = 3.0


class Holder(NamedTuple):
    """The owner of a state, as another service sees it."""

    mark: str
    beat: int
    """Changes at each renewal."""
    seconds: float
    """How long the owner trusts a renewal."""
    connected: bool
    """Whether it holds the lock that ends with its process or session."""


class Lease(ABC):
    """`renew` and `close` belong to one thread, and all else to another."""

    def __init__(self, engine: Engine, seconds: float) -> None:
        self.seconds, self.mark = seconds, secrets.token_hex(8)
        self.watched = False
        """Whether a standby has been seen, which would replace this service if it fell silent."""
        self._engine = engine

    @abstractmethod
    def exclude_unleased(self, connection: Connection) -> AbstractContextManager[bool]:
        """Tries for the lock that a service of format 1 or 2 holds while it runs."""

    @abstractmethod
    def holder(self, connection: Connection, *, as_standby: bool) -> Holder | None:
        """`None` if the state is free."""

    @abstractmethod
    def is_over(self, holder: Holder, silent_s: float, *, as_standby: bool) -> bool:
        """Whether an owner that has not renewed for this long may be replaced."""

    @abstractmethod
    def evict(self, connection: Connection, holder: Holder) -> None:
        """Ends the transaction that a silent owner has left open, since it would block every other."""

    @abstractmethod
    def seize(self, connection: Connection, holder: Holder | None) -> bool:
        """Makes this service the owner, unless the lease has changed since `holder` was read."""

    @abstractmethod
    def fence(self, connection: Connection) -> bool:
        """Whether this service is the owner. If so, it stays the owner until the transaction ends."""

    @abstractmethod
    def renew(self, valid_until: float) -> bool:
        """Says whether this service is still the owner. The time is on the monotonic clock."""

    @abstractmethod
    def close(self) -> None:
        """Gives the state up, so that another service need not wait."""
