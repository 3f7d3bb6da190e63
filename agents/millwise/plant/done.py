"""What a running plant has done before its first plan. Times are minutes after the plant's start."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Step(NamedTuple):
    """One operation that has ended or, without an `end`, is under way."""

    order: str
    stage: str
    number: int
    line: str
    start: float | None
    end: float | None
    remaining_min: float | None
    campaign: str | None
    details: Mapping[str, Any]


class Reached(NamedTuple):
    """How far an order has come on lines that are not known."""

    stage: str
    steps: int | None = None
    """How many of its operations there are done; `None` for all."""
    end: float | None = None


class LineRow(NamedTuple):
    """What work outside the order book has left on a line, or on one of its roll sets or tanks."""

    line: str
    cells: Mapping[str, str]
    """Those of its stage's `state_columns`."""
    campaign: str | None = None
    end: float | None = None
    busy_until: float | None = None
    remaining_min: float | None = None

    @property
    def is_busy(self) -> bool:
        return self.busy_until is not None or self.remaining_min is not None


@dataclass(frozen=True)
class Done:
    """What is done and under way, as `load_done` has read and checked it."""

    steps: tuple[Step, ...] = ()
    reached: Mapping[str, tuple[Reached, ...]] = field(default_factory=dict)
    held: frozenset[str] = frozenset()
    gone: frozenset[str] = frozenset()
    """Finished orders that are not in the book."""
    lines: tuple[LineRow, ...] = ()
    as_of: float | None = None
    """When all this was so. Without it, when the first plan is made."""

    @property
    def times(self) -> list[float]:
        """All that it says have passed."""
        times = (
            self.as_of,
            *(time for step in self.steps for time in (step.start, step.end)),
            *(visit.end for reached in self.reached.values() for visit in reached),
            *(row.end for row in self.lines),
        )
        return [time for time in times if time is not None]
