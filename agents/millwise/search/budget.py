"""How much a search may spend."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

_T = TypeVar("_T")
_SLICE_S = 0.008  # how soon a search notices that it is cancelled
_SLICES = 64


@dataclass(frozen=True)
class Budget:
    """Seconds, or else a count of moves for each thread, under which a search is reproducible."""

    seconds: float = math.inf
    moves: int | None = None
    threads: int = 1
    cancel: threading.Event = field(default_factory=threading.Event, compare=False)
    clock: Callable[[], float] = time.monotonic

    def share(self, fraction: float) -> "Budget":
        moves = None if self.moves is None else math.ceil(self.moves * fraction)
        return replace(self, seconds=self.seconds * fraction if fraction else 0.0, moves=moves)

    def start(self) -> "Countdown":
        return Countdown(self, self.clock())

    def slices(self, first_moves: int = 16) -> Iterator[tuple[float, int]]:
        """Yields the share spent so far and the moves to make next, until nothing is left."""
        began = self.clock()
        if self.moves is not None:
            step = math.ceil(self.moves / _SLICES)
            for done in range(0, self.moves, max(step, 1)):
                if self.cancel.is_set() or self.clock() - began >= self.seconds:
                    return
                yield done / self.moves, min(step, self.moves - done)
            return
        aim, moves = min(_SLICE_S, self.seconds / 16), first_moves
        while (spent := self.clock() - began) < self.seconds and not self.cancel.is_set():
            yield spent / self.seconds, moves
            took = self.clock() - began - spent
            moves = max(1, min(4 * moves, 2**30, int(moves * aim / max(took, 1e-7))))

    def on_each_thread(self, search: Callable[[int], _T]) -> list[_T]:
        """Runs `search(thread number)` once on each of the budget's threads."""
        if self.threads == 1:
            return [search(0)]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(search, range(self.threads)))


@dataclass
class Countdown:
    """A budget that is being spent in several steps."""

    budget: Budget
    began: float
    moves_taken: int = 0

    @property
    def over(self) -> bool:
        return self.budget.cancel.is_set() or self.left().seconds <= 0

    def left(self) -> Budget:
        """The seconds that remain, and the moves that `take` has not handed out."""
        seconds = max(0.0, self.budget.seconds - self.budget.clock() + self.began)
        moves = None if self.budget.moves is None else self.budget.moves - self.moves_taken
        return replace(self.budget, seconds=seconds, moves=moves)

    def take(self, fraction: float = 1.0) -> Budget:
        """This share of what is left, for the next step."""
        part = self.left().share(fraction)
        self.moves_taken += part.moves or 0
        return part
