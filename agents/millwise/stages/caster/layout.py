"""The state of a search, and the plain form in which a solution is handed round."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Floats, Ints, Records
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.timing import SLOT

ABSENT = -1
PIECE = np.dtype(
    [("line", "i4"), ("begin", "i4"), ("end", "i4"), ("backwards", "?"), ("opens", "?")], align=True
)
EDIT = np.dtype([("line", "i4"), ("at", "i4"), ("pieces", "i4"), ("first", "i4"), ("count", "i4")])


class Lineup(NamedTuple):
    """Each line's jobs in order. A job may be in none."""

    lines: list[list[int]]
    opens: Flags
    """By job: whether it opens a cast."""

    def without(self, jobs: set[int]) -> "Lineup":
        """Where a job that opened a cast goes, the next one opens it."""
        opens = self.opens.copy()
        for line in self.lines:
            for job, following in pairwise(line):
                if job in jobs and opens[job]:
                    opens[following] = True
        return Lineup([[job for job in line if job not in jobs] for line in self.lines], opens)

    def then(self, more: "Lineup") -> "Lineup":
        """With other jobs at the ends of the lines."""
        opens = self.opens.copy()
        for line in more.lines:
            opens[line] = more.opens[line]
        return Lineup([a + b for a, b in zip(self.lines, more.lines, strict=True)], opens)


class Layout(NamedTuple):
    slots: Records
    """`[line, k]`: see `timing.py`."""
    counts: Ints
    where: Ints
    """`[job]` is (line, slot); the line is `ABSENT` for a job that takes no part."""
    end_prices: Floats
    """By line: the price of each minute until its last end. It stands for jobs left out of a window."""
    edits: Records
    """A move rewrites one or two lines: each keeps its slots before `at`, and then gets its `pieces`."""
    pieces: Records
    trial: Records
    """The rewritten lines, from slot `first` to `count`."""
    values: Floats
    """The present value and the best."""
    best_jobs: Ints
    """`[line, 0]` is the count of the jobs that follow it."""
    best_opens: Flags

    @property
    def value(self) -> float:
        return float(self.values[1])

    @property
    def absent(self) -> int:
        """How many jobs are on no line."""
        return len(self.where) - int(self.counts.sum())

    def best(self) -> Lineup:
        return Lineup([row[1 : 1 + row[0]].tolist() for row in self.best_jobs], self.best_opens.copy())

    def row(self, line: int) -> Records:
        """The line's jobs as they stand."""
        return self.slots[line, 1 : 1 + self.counts[line]]


def untimed_layout(case: Case, lineup: Lineup) -> Layout:
    jobs, lines = len(case.jobs), len(case.origins)
    slots = np.zeros((lines, jobs + 2), SLOT)
    for row, line in zip(slots, lineup.lines, strict=True):
        row["job"][1 : 1 + len(line)] = line
        row["opens"][1 : 1 + len(line)] = lineup.opens[line]
    origins = slots[:, 0]
    origins["job"], origins["load"] = jobs + np.arange(lines), case.origins["load"]
    origins["end"], origins["reach"] = case.origins["turned_at"] - case.turnaround_min, case.past_end
    return Layout(
        slots,
        np.array([len(line) for line in lineup.lines], np.int32),
        np.full((jobs, 2), ABSENT, np.int32),
        np.zeros(lines),
        np.zeros(2, EDIT),
        np.zeros((2, 4), PIECE),
        np.zeros((2, jobs + 2), SLOT),
        np.zeros(2),
        np.zeros((lines, jobs + 1), np.int32),
        np.zeros(jobs, np.bool_),
    )
