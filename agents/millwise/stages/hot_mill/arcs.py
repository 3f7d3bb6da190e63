"""The step from one slab to each other, in NumPy."""

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Flags, Floats, Records
from millwise.stages.hot_mill.records import Mill

COST_UNITS = 1e6
"""The whole numbers in one unit of money. Costs are rounded down, so that a bound stays true."""


def points_cost(mill: Mill, before: Records, after: Records) -> Floats:
    """The price of the points between slabs, pair by pair."""
    rules = mill.rules[0]
    cost = rules["per_square_mm"] * (after["width"] - before["width"]) ** 2
    for column, price in (("thickness", "per_mm"), ("heat", "per_heat"), ("grade", "per_grade")):
        cost += rules[price] * np.fmax(0.0, np.abs(after[column] - before[column]))
    return np.asarray(cost)


def arcs_from(mill: Mill, job: int) -> tuple[NDArray[np.int64], Flags]:
    """What it costs to roll each job after this one, and whether a body allows that."""
    rules, slab, others = mill.rules[0], mill.slabs[job], mill.slabs[: len(mill.jobs)]
    width, gauge, heat, force = (
        np.nan_to_num(others[column] - slab[column]) for column in ("width", "gauge", "heat", "force")
    )
    fall = np.where(others["thin"] | slab["thin"], rules["thin_fall"], rules["gauge_step"])
    smooth = (-fall <= gauge) & (gauge <= rules["gauge_step"]) & (abs(heat) <= rules["heat_step"])
    smooth &= (abs(force) <= rules["force_step"]) & (-width <= rules["drop_mm"])
    smooth &= width <= (rules["span_mm"] if rules["groups"] else rules["rise_mm"])
    return np.floor(points_cost(mill, mill.slabs[[job]], others) * COST_UNITS).astype(np.int64), smooth
