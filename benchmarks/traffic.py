"""An endless, seeded stream of events, of which each calls for a repair, while the book keeps its size."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from random import Random
from typing import Any

Document = dict[str, Any]


class Traffic:
    """Streams with different names and orders may be sent to one plant at the same time.

    What an event undoes was sent many events before, so that calls in flight may overtake each other.
    """

    def __init__(self, name: str, rows: Sequence[Mapping[str, str]], lines: Sequence[str], seed: int) -> None:
        self._name, self._rows, self._lines = name, rows, lines
        self._random, self._count = Random(f"{name} {seed}"), 0
        self._held: deque[str] = deque()
        self._added: deque[str] = deque()
        self._down: deque[str] = deque()
        self._mix: dict[Callable[[datetime], Document], float] = {
            self._new_due_date: 30,
            self._new_priority: 10,
            self._late_material: 20,
            self._hold_or_release: 20,
            self._add_or_cancel: 16,
            self._down_or_up: 3,
            self._slowdown: 0.8,
            self._maintenance: 0.2,
        }

    def event(self, now: datetime) -> Document:
        self._count += 1
        (make,) = self._random.choices(list(self._mix), list(self._mix.values()))
        return {"id": f"{self._name}-{self._count}", **make(now)}

    def _new_due_date(self, now: datetime) -> Document:
        row = self._random.choice(self._rows)
        due = self._later(datetime.fromisoformat(row["due"]), -12, 12)
        return {"kind": "order_changed", "order": row["id"], "fields": {"due": due.isoformat()}}

    def _new_priority(self, now: datetime) -> Document:
        fields = {"priority": self._random.choice("11124")}
        return {"kind": "order_changed", "order": self._any_order(), "fields": fields}

    def _late_material(self, now: datetime) -> Document:
        return {"kind": "material_delayed", "order": self._any_order(), "until": self._later(now, 0, 6)}

    def _hold_or_release(self, now: datetime) -> Document:
        if len(self._held) > len(self._rows) / 20:
            return {"kind": "quality_release", "order": self._held.popleft()}
        self._held.append(self._any_order())
        return {"kind": "quality_hold", "order": self._held[-1]}

    def _add_or_cancel(self, now: datetime) -> Document:
        if len(self._added) > len(self._rows) / 20:
            return {"kind": "order_cancelled", "order": self._added.popleft()}
        self._added.append(f"RUSH-{self._name}-{self._count}")
        rush = {"id": self._added[-1], "due": self._later(now, 12, 48).isoformat(), "priority": "5"}
        fields = {**self._random.choice(self._rows), **rush}
        return {"kind": "order_added", "order": self._added[-1], "fields": fields}

    def _down_or_up(self, now: datetime) -> Document:
        if len(self._down) > 1:
            return {"kind": "line_up", "line": self._down.popleft()}
        self._down.append(self._random.choice(self._lines))
        until = self._random.choice([{}, {"until": self._later(now, 0.5, 3)}])
        return {"kind": "line_down", "line": self._down[-1], **until}

    def _slowdown(self, now: datetime) -> Document:
        slower = {"factor": round(self._random.uniform(1.1, 1.5), 2), "until": self._later(now, 1, 8)}
        return {"kind": "line_slowed", "line": self._random.choice(self._lines), **slower}

    def _maintenance(self, now: datetime) -> Document:
        start = self._later(now, 2, 72)
        stop = {"start": start, "end": self._later(start, 0.25, 1)}
        return {"kind": "maintenance", "line": self._random.choice(self._lines), **stop}

    def _any_order(self) -> str:
        return self._random.choice(self._rows)["id"]

    def _later(self, moment: datetime, least_h: float, most_h: float) -> datetime:
        return moment + timedelta(minutes=round(60 * self._random.uniform(least_h, most_h)))
