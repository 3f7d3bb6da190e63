"""What a search holds: a row of slots for each line, and room to try a change in."""

from typing import Any, NamedTuple

import numpy as np

from millwise.search.jit import Records
from millwise.stages.annealing.arrays import MODES, Shop

SLOT = np.dtype(
    [
        ("start", np.float64),  # as early as it can
        ("end", np.float64),
        ("idled_start", np.float64),  # with the best idling; set only where earliness has a price
        ("idled_end", np.float64),
        ("joint", np.float64),  # the cost of the stringer before it and of its link
        ("delay", np.float64),  # the jobs' costs above their least, summed from the row's beginning
        ("late", np.int32),  # the late jobs, summed likewise
        ("coil", np.int32),
        *MODES,  # what it may still have, given the coils before it since the last stringer
        ("speed", np.int32),
        ("stringer", np.bool_),
    ],
    align=True,
)
WINDOW = np.dtype(
    [
        ("line", np.int64),
        ("first", np.int64),  # the trial row replaces the line's slots from here
        ("stop", np.int64),  # and up to here
        ("shift", np.int64),  # trial slot k, from `stop` on, would be the line's slot k + shift
        ("joints", np.float64),  # the change in the cost of joints
        ("delay", np.float64),  # the whole line's, with the change
        ("late", np.int64),
        ("makespan", np.float64),
    ]
)
TOTALS = np.dtype(
    [
        ("value", np.float64),  # without the service level
        ("late", np.int64),
        ("best", np.float64),  # the least value so far, with the service level at its true price
        ("service_price", np.float64),  # what the search charges for that meanwhile
        ("horizon", np.float64),  # no coil idles so long that its end and tail pass this
    ]
)
ROW = np.dtype([("count", np.int64), ("makespan", np.float64)])  # the makespan only where it has a price
# A job takes a stringer after the coil `cut` even if they fit, which frees the modes of both.
SEAT = np.dtype([("line", np.int64), ("slot", np.int64), ("cut", np.int64)])
NO_CUT = -1
TRIAL = -2
"""The first of the two trial rows, which come after those of the lines."""
_PIECE = [(name, np.float64) for name in ("since", "cost", "slope")]
_CHOICE = [(name, np.float64) for name in ("start", "end", "latest_end", "rate")]
SCRATCH = np.dtype([*_PIECE, *_CHOICE, ("first_choice", np.int64)])


class Lines(NamedTuple):
    slots: Records
    """A row of `SLOT` for each line, its head in slot 0. The last two rows are for trials."""
    rows: Records
    """A `ROW` for each line. Its coils are in slots 1 to `count`."""
    seats: Records
    """A `SEAT` for each job."""
    windows: Records
    """A change touches one line or two, and has a `WINDOW` and a trial row for each side."""
    totals: Any
    """One `TOTALS` record."""
    scratch: Records
    """Two rows of room for working out the best idling."""


def empty_lines(shop: Shop, horizon: float) -> Lines:
    jobs, heads, limits = len(shop.jobs), shop.heads, shop.limits
    slots = np.zeros((len(heads) + 2, jobs + 1), dtype=SLOT)
    slots["coil"][:TRIAL, 0], slots["end"][:TRIAL, 0] = jobs + np.arange(len(heads)), heads["ready"]
    for name, _ in MODES:
        slots[name][:TRIAL, 0] = heads[name]
    seats = np.zeros(jobs, dtype=SEAT)
    seats["cut"] = NO_CUT
    totals = np.array([(limits["makespan_per_min"] * limits["past_end"], 0, np.inf, 0.0, horizon)], TOTALS)
    room = 16 * (jobs + shop.calendar.shape[1]) + 1024 if limits["idles"] else 0
    rows, windows = np.zeros(len(heads), dtype=ROW), np.zeros(2, dtype=WINDOW)
    return Lines(slots, rows, seats, windows, totals[0], np.zeros((2, room), dtype=SCRATCH))
