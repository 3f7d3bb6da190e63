"""The step from one slab to each other, for the exact models."""

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import Flags
from millwise.stages.hot_mill.records import Mill

COST_UNITS = 1e6
"""The whole numbers in one unit of money. Costs are rounded down, so that a bound stays true."""


def arcs_from(mill: Mill, job: int) -> tuple[NDArray[np.int64], Flags]:
    """What it costs to roll each job after this one, and whether a body allows that."""
    rules, slab, others = mill.rules[0], mill.slabs[job], mill.slabs[: len(mill.jobs)]
    width, thickness, gauge, heat, grade, force = (
        np.nan_to_num(others[column] - slab[column])
        for column in ("width", "thickness", "gauge", "heat", "grade", "force")
    )
    cost = rules["per_mm"] * abs(thickness) + rules["per_heat"] * abs(heat) + rules["per_grade"] * abs(grade)
    cost += rules["per_square_mm"] * width**2
    fall = np.where(others["thin"] | slab["thin"], rules["thin_fall"], rules["gauge_step"])
    smooth = (-fall <= gauge) & (gauge <= rules["gauge_step"]) & (abs(heat) <= rules["heat_step"])
    smooth &= (abs(force) <= rules["force_step"]) & (-width <= rules["drop_mm"])
    smooth &= width <= (rules["span_mm"] if rules["groups"] else rules["rise_mm"])
    return np.floor(cost * COST_UNITS).astype(np.int64), smooth
