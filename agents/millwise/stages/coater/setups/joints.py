"""What two neighbouring coils need between them, whatever the rest of the order."""

from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Floats, Ints
from millwise.stages.coater.arrays import NONE, Shop


class Joints(NamedTuple):
    """Tables `[a, b]`, for coil b directly after coil a."""

    gap_min: Floats
    """The least time for the scrap coil and the changes on coaters with one tank, which run side by side."""
    sampled: Flags
    """A sample run is certain."""
    sample_likely: Flags
    """It is needed unless an idle tank holds the colour."""
    changes: Ints
    """How many changes there would be if b kept a's tanks."""


def joints_of(shop: Shop, jobs: Ints) -> Joints:
    terms, shape, laminated = shop.terms, (len(jobs), len(jobs)), shop.job["laminated"][jobs]
    scrap = np.zeros(shape)
    for rule in shop.measure[jobs].T:
        unlike = np.abs(rule["value"][:, None] - rule["value"]) > rule["above"]
        scrap = np.maximum(scrap, unlike * rule["minutes"])
    sampled = laminated > laminated[:, None]
    likely, forced, changes = sampled.copy(), np.zeros(shape, np.int32), np.zeros(shape, np.int32)
    for coater, coat in enumerate(shop.coat[jobs].T):
        used, other = coat["colour"] != NONE, coat["colour"][:, None] != coat["colour"]
        both = used[:, None] & used
        needed = both * (other.astype(np.int32) + (coat["width"] > coat["width"][:, None]))
        changes += needed
        likely |= other & coat["sampled"]
        if not (terms["shuttles"] >> coater) & 1:
            forced += needed
            sampled |= both & other & coat["sampled"]
    gap_min = np.maximum(scrap, np.ceil(forced / terms["crews"]) * terms["change_min"])
    return Joints(gap_min, sampled, likely, changes)
