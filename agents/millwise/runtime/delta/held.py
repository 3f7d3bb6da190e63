"""Both ends of a connection hold the last few things under keys, so that the next can travel as a delta.

The receiver holds more than the sender counts on. If it lacks a base all the same, the sender starts afresh.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

_T = TypeVar("_T")


class NotHeldError(LookupError):
    """A request names a base that the receiver does not hold."""


class Held(Generic[_T]):
    """Keeps the things last used. The key 0 always stands for `empty`."""

    def __init__(self, size: int, empty: _T) -> None:
        self._size, self._empty = size, empty
        self._things: OrderedDict[int, _T] = OrderedDict()

    def put(self, key: int, thing: _T) -> _T:
        if key:
            self._things[key] = thing
            self._things.move_to_end(key)
            if len(self._things) > self._size:
                self._things.popitem(last=False)
        return thing

    def take(self, key: int) -> _T:
        if key and key not in self._things:
            raise NotHeldError(key)
        return self.put(key, self._things[key]) if key else self._empty

    def nearest(self, likeness: Callable[[_T], float]) -> tuple[int, _T]:
        """The key and the thing with the greatest likeness; of equals, the one last used."""
        key = max(reversed(self._things), key=lambda key: likeness(self._things[key]), default=0)
        return key, self.take(key)

    def clear(self) -> None:
        self._things.clear()
