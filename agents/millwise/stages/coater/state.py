"""What the search chooses, and what follows from it. The kernels allocate nothing, so it is made here."""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, Records
from millwise.stages.coater.arrays import Coils


class Choices(NamedTuple):
    order: Ints
    """Each line's head and then its jobs, line after line."""
    overruled: Ints
    """`[node]` has a bit for each coater on which the job takes the other tank than the usual one."""
    held: Ints
    """`[node]`: how many crews begin no change that would outlast the coil, to be free when it ends."""
    not_before: Floats
    """`[job]`: the line idles until then on purpose, since ending early costs."""

    def copy(self) -> "Choices":
        return Choices(self.order.copy(), self.overruled.copy(), self.held.copy(), self.not_before.copy())


def plain_choices(order: Ints, jobs: int) -> Choices:
    """The usual tanks, crews that never wait, and no idling."""
    return Choices(order, np.zeros_like(order), np.zeros_like(order), np.zeros(jobs))


STEP = np.dtype(
    [
        *((name, np.float64) for name in ("scrap", "sample", "line_ready", "start", "end", "cost")),
        ("reach", np.float64),  # the line's latest end plus tail, so far
        *((name, np.int32) for name in ("line", "changes", "late", "queued")),
        ("sampled", np.bool_),
        ("waited", np.bool_),  # a crew was held back though there was work for it
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        *((name, np.float64) for name in ("value", "best")),
        ("steps", np.int64),  # positions timed so far: the measure of effort
        *((name, np.int32) for name in ("late", "more_late", "undone", "timed_from", "timed_to", "tanks_to")),
    ],
    align=True,
)


class Trace(NamedTuple):
    """A line's state after each position of the order."""

    step: Records
    tanks: Ints
    """`[position, 2 * coater]` is the node that used the coater last; the next column is the idle tank's."""
    queue: Ints
    """The changes whose tanks are idle and that no crew has begun, the most urgent last."""
    crew_left: Floats
    """The work that each crew has left."""
    crew_for: Ints
    """The position that waits for that work, or 0."""
    reach: Floats
    """`[line]`: its last step's `reach`."""


class Search(NamedTuple):
    choices: Choices
    kept: Trace
    trial: Trace
    totals: Records
    """One `TOTALS` record, which also tells how far the last trial went."""
    position: Ints
    """`[node]`: where it stands in the kept order."""
    frees: Ints
    """`[node, coater]`: 4 times the position that next uses its tank, plus the changes needed; or 0."""
    undo: Ints
    """The node, coater and old value of each entry of `frees` that the trial has changed."""
    spare: Ints
    """The kept order, while `choices.order` is on trial."""
    began: Floats
    """`[position, 2 * coater + k]`: the work clock at which the k-th change began. True after `load`."""


def new_search(coils: Coils, choices: Choices) -> Search:
    size, (nodes, coaters) = len(choices.order), coils.coat.shape
    lines, crews = coils.in_hand.shape

    def trace() -> Trace:
        return Trace(
            np.zeros(size, STEP),
            np.zeros((size, 2 * coaters), np.int32),
            np.zeros((size, 4 * coaters), np.int32),
            np.zeros((size, crews)),
            np.zeros((size, crews), np.int32),
            np.zeros(lines),
        )

    return Search(
        choices,
        trace(),
        trace(),
        np.zeros(1, TOTALS),
        np.zeros(size, np.int32),
        np.zeros((nodes, coaters), np.int32),
        np.zeros((nodes * coaters, 3), np.int32),
        choices.order.copy(),
        np.zeros((size, 2 * coaters)),
    )
