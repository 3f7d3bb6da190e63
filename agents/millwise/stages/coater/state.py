"""What the search chooses, and what follows from it. The kernels allocate nothing, so it is made here."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Floats, Ints, Records
from millwise.stages.coater.arrays import Coils

Positions = NDArray[np.int64]

CHOICE = np.dtype(
    [
        ("not_before", np.float64),  # the line idles until then on purpose, since ending early costs
        ("overruled", np.int32),  # a bit for each coater on which it takes the other tank than the usual one
        ("held", np.int32),  # so many crews begin no change that would outlast it, to be free when it ends
    ]
)
STEP = np.dtype(
    [
        *((name, np.float64) for name in ("scrap", "sample", "line_ready", "start", "end", "cost")),
        ("reach", np.float64),  # the line's latest end plus tail, so far
        *((name, np.int64) for name in ("line", "changes", "late", "queued")),
        ("sampled", np.bool_),
        ("waited", np.bool_),  # a crew was held back though there was work for it
    ],
    align=True,
)
CREW = np.dtype([("left", np.float64), ("awaited_at", np.int64)])
"""The work that a crew has left, and the position that waits for it; 0 for none."""
TOTALS = np.dtype(
    [
        *((name, np.float64) for name in ("value", "best")),
        ("effort", np.int64),  # positions timed so far
        *((name, np.int64) for name in ("late", "more_late", "undone", "timed_from", "timed_to", "tanks_to")),
    ]
)


class Choices(NamedTuple):
    order: Ints
    """Each line's head and then its jobs, line after line."""
    node: Records
    """A `CHOICE` record for each job and head."""

    def copy(self) -> "Choices":
        return Choices(self.order.copy(), self.node.copy())


def plain_choices(order: Ints) -> Choices:
    """The usual tanks, crews that never wait, and no idling."""
    return Choices(order, np.zeros(len(order), CHOICE))


class Trace(NamedTuple):
    """A line's state after each position of the order."""

    step: Records
    tanks: Ints
    """`[position, 2 * coater]` is the node that used the coater last; the next column is the idle tank's."""
    queue: Ints
    """The changes whose tanks are idle and that no crew has begun, the most urgent last."""
    crew: Records


class Search(NamedTuple):
    choices: Choices
    kept: Trace
    trial: Trace
    totals: Any
    """A `TOTALS` record, which also tells how far the last trial went."""
    reach: Floats
    """`[0, line]` is the kept `reach` of the line's last step, and `[1, line]` the trial's."""
    position: Positions
    """`[node]`: where it stands in the kept order."""
    frees: Ints
    """`[node, coater]`: 4 times the position that next uses its tank, plus the changes needed; or 0."""
    undo: Ints
    """The node, coater and old value of each entry of `frees` that the trial has changed."""
    spare: Ints
    """The kept order, while `choices.order` is on trial."""
    began: Floats
    """`[position, 2 * coater + k]`: the work clock at which the k-th change began, after a whole trial."""


def new_search(coils: Coils, choices: Choices) -> Search:
    size, (nodes, coaters) = len(choices.order), coils.coat.shape
    lines, crews = coils.in_hand.shape

    def trace() -> Trace:
        tanks, queue = np.zeros((size, 2 * coaters), np.int32), np.zeros((size, 4 * coaters), np.int32)
        return Trace(np.zeros(size, STEP), tanks, queue, np.zeros((size, crews), CREW))

    return Search(
        choices,
        trace(),
        trace(),
        np.zeros(1, TOTALS)[0],
        np.zeros((2, lines)),
        np.zeros(size, np.int64),
        np.zeros((nodes, coaters), np.int32),
        np.zeros((nodes * coaters, 3), np.int32),
        choices.order.copy(),
        np.zeros((size, 2 * coaters)),
    )
