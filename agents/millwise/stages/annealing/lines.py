"""What a search holds: a row of slots for each line, and room to try a change in."""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Floats, Ints, Records
from millwise.stages.annealing.arrays import MODES, Shop

SLOT = np.dtype(
    [
        ("start", np.float64),  # as early as it can; idling is kept apart
        ("end", np.float64),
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
PIECE = np.dtype([(name, np.float64) for name in ("since", "cost", "slope")])
CHOICE = np.dtype([(name, np.float64) for name in ("start", "end", "latest_end", "rate")])
NO_CUT = -1


class Idling(NamedTuple):
    """Room for `idling.py`, and its result: a start and an end for each slot of the row last idled."""

    starts: Floats
    ends: Floats
    pieces: Records
    choices: Records
    first_choice: Ints


class Lines(NamedTuple):
    """A row's slot 0 is the line's head, and its coils are in slots 1 to `count`."""

    slots: Records
    count: Ints
    makespan: Floats
    """Each line's latest end plus tail. Kept only where the makespan has a price."""
    line_of: Ints
    slot_of: Ints
    cut: Ints
    """A job takes a stringer after this coil even if they fit, which frees the modes of both."""
    trials: Records
    windows: Records
    """A change touches one line or two, and has a trial row and a window for each."""
    totals: Records
    idling: Idling


def empty_lines(shop: Shop, horizon: float) -> Lines:
    jobs, lines = shop.allowed.shape
    slots = np.zeros((lines, jobs + 1), dtype=SLOT)
    heads = slots[:, 0]
    heads["coil"], heads["end"] = jobs + np.arange(lines), shop.free_at
    for name, _ in MODES:
        heads[name] = shop.coils[name][jobs:]
    room = 16 * (jobs + shop.calendar.shape[1]) + 4096 if shop.limits.idles else 0
    return Lines(
        slots,
        np.zeros(lines, dtype=np.int32),
        np.zeros(lines),
        np.zeros(jobs, dtype=np.int32),
        np.zeros(jobs, dtype=np.int32),
        np.full(jobs, NO_CUT, dtype=np.int32),
        np.zeros((2, jobs + 1), dtype=SLOT),
        np.zeros(2, dtype=WINDOW),
        np.array([(shop.limits.makespan_per_min * shop.limits.past_end, 0, np.inf, 0.0, horizon)], TOTALS),
        Idling(
            np.zeros(jobs + 1),
            np.zeros(jobs + 1),
            np.zeros((2, room), dtype=PIECE),
            np.zeros(room, dtype=CHOICE),
            np.zeros(jobs + 2, dtype=np.int32),
        ),
    )
