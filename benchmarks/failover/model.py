"""What clients saw, and whether one service that never fails could have shown them the same.

The model is a book that maps each order to its minutes, and a list of events that take effect one by one. A
version is the book after some of them. The watcher's versions give the order of that list, so nothing has to
be searched for. All times are on one monotonic clock.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Book = Mapping[str, int]


class Event(NamedTuple):
    id: str
    kind: Literal["order_added", "order_changed", "order_cancelled"]
    order: str
    minutes: int = 0


class Push(NamedTuple):
    """One call. It may have been made several times, and at several services."""

    event: Event
    began: float
    ended: float
    answer: Literal["new", "duplicate", "refused", "none"]
    version: int = 0
    """The one that the receipt names, if any."""


class Read(NamedTuple):
    began: float
    ended: float
    version: int
    stale: bool
    book: Book


class Version(NamedTuple):
    number: int
    events: tuple[str, ...]
    seen: float = math.inf


@dataclass
class History:
    first: Book
    """That of version 1."""
    pushes: list[Push] = field(default_factory=list)
    reads: list[Read] = field(default_factory=list)
    watched: list[Version] = field(default_factory=list)
    """From version 2, as they came."""
    kept: list[Version] = field(default_factory=list)
    """From version 2, as the journal lists them at the end."""


def step(book: Book, event: Event) -> Book | None:
    """`None` if the event must be refused."""
    if (event.order in book) == (event.kind == "order_added"):
        return None
    others = {order: minutes for order, minutes in book.items() if order != event.order}
    return others if event.kind == "order_cancelled" else {**others, event.order: event.minutes}


def violations(history: History) -> list[str]:
    return list(_versions(history)) or list(_Run(history).violations())


def _versions(history: History) -> Iterator[str]:
    numbers = [version.number for version in history.watched]
    if numbers != list(range(2, len(numbers) + 2)):
        yield "the watcher missed a version, or got one twice"
    elif [version[:2] for version in history.watched] != [version[:2] for version in history.kept]:
        yield "the watcher saw other versions than the journal keeps"
    sent = {push.event.id for push in history.pushes}
    for name, count in Counter(name for version in history.watched for name in version.events).items():
        if count > (name in sent):
            yield f"{name} took effect {count} times" if name in sent else f"{name} was never sent"


class _Run:
    """The one run of the model that the versions allow."""

    def __init__(self, history: History) -> None:
        self._history, self._calls = history, defaultdict[str, list[Push]](list)
        for push in history.pushes:
            self._calls[push.event.id].append(push)
        self._version_of = {name: version.number for version in history.watched for name in version.events}
        self._events = [self._calls[name][0].event for name in self._version_of]
        self._books, self._impossible = [history.first], list[str]()
        for event in self._events:
            if (book := step(self._books[-1], event)) is None:
                self._impossible.append(f"{event.id} took effect, but had to be refused")
            self._books.append(self._books[-1] if book is None else book)
        self._book_of, taken = {1: history.first}, 0
        for version in history.watched:
            self._book_of[version.number] = self._books[taken := taken + len(version.events)]

    def violations(self) -> Iterator[str]:
        yield from self._impossible
        yield from self._receipts()
        yield from self._order()
        yield from self._refusals()
        yield from self._reads()

    def _receipts(self) -> Iterator[str]:
        for name, calls in self._calls.items():
            if self._acknowledged(name) < math.inf and name not in self._version_of:
                yield f"{name} was acknowledged, and is lost"
            elif all(call.answer == "refused" for call in calls) and name in self._version_of:
                yield f"{name} was refused, and took effect"
            elif any(call.version not in (0, self._version_of.get(name)) for call in calls):
                yield f"a receipt of {name} names the wrong version"
            new = [call for call in calls if call.answer == "new"]
            if new[1:] or (new and new[0].began > self._acknowledged(name)):
                yield f"{name} was acknowledged as new a second time"

    def _order(self) -> Iterator[str]:
        last_sent = -math.inf
        for event in self._events:
            if self._acknowledged(event.id) < last_sent:
                yield f"{event.id} took effect after an event that was sent after its receipt"
            last_sent = max(last_sent, self._sent(event.id))

    def _refusals(self) -> Iterator[str]:
        """Each must fit the book at some moment of its call."""
        for push in (push for push in self._history.pushes if push.answer == "refused"):
            places = list(enumerate(event.id for event in self._events))
            first = max((n + 1 for n, name in places if self._acknowledged(name) < push.began), default=0)
            last = min((n for n, name in places if self._sent(name) > push.ended), default=len(places))
            if all(step(book, push.event) is not None for book in self._books[first : last + 1]):
                yield f"{push.event.id} was refused for no reason"

    def _reads(self) -> Iterator[str]:
        """A plan that is not marked as stale is at least as new as any that somebody knew of before."""
        history = self._history
        known = [(version.seen, version.number) for version in history.watched]
        known += [(push.ended, push.version) for push in history.pushes]
        known = sorted([*known, *((read.ended, read.version) for read in history.reads)], reverse=True)
        newest = 0
        for read in sorted(history.reads, key=lambda read: read.began):
            while known and known[-1][0] < read.began:
                newest = max(newest, known.pop()[1])
            if read.book != self._book_of.get(read.version):
                yield f"version {read.version} was read with other orders than its events give"
            elif read.version < newest and not read.stale:
                yield f"version {read.version} was served as current after version {newest}"

    def _sent(self, name: str) -> float:
        return min(call.began for call in self._calls[name])

    def _acknowledged(self, name: str) -> float:
        receipts = (call.ended for call in self._calls[name] if call.answer in ("new", "duplicate"))
        return min(receipts, default=math.inf)
