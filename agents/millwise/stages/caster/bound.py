"""A quick lower bound: the setups that cannot be avoided, plus the lateness that capacity forces."""

import math

import numpy as np

from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.stages.caster.arrays import NO_SLAB, Case, Shop
from millwise.stages.caster.setups.table import BARRED, changeovers
from millwise.stages.caster.tour.ring import is_tour, loses_nothing, quick_bound, ring_of_likes
from millwise.stages.common.bound import time_bound

_MOST_FAMILIES = 1000


def least_value(case: Case, seconds: float) -> float:
    shop, free_at = case.shop, case.shop.origins["free_at"] - EPS
    if not case.allowed.any(axis=1).all():
        return shop.makespan_per_min * shop.past_end
    entry_min, entry_costs = _cheapest_entries(shop)
    ends = (np.maximum(free_at[:, None] + entry_min, shop.jobs["ready"] - EPS) + shop.minutes).min(axis=0)
    work_min = (shop.minutes.min(axis=0) + entry_min) / len(free_at)
    bound = _setup_bound(shop, entry_costs) + time_bound(case, ends, free_at.min(), work_min)
    # The past's cost holds the surplus of the heats that have begun, which more slabs may still fill.
    bound -= shop.surplus_cost * np.maximum(0.0, shop.heat_min_t - shop.origins["heat_t"]).sum()
    if seconds == math.inf and is_tour(case):
        ring = ring_of_likes(shop, 0, range(len(shop.jobs)))
        if loses_nothing(ring) and (assigned := quick_bound(ring)) < math.inf:
            return float(max(bound, assigned))
    return float(bound)


def _cheapest_entries(shop: Shop) -> tuple[Floats, Floats]:
    """The least setup minutes before each job, and the least cost of changing into each family."""
    jobs = len(shop.jobs)
    families, of_job, counts = np.unique(shop.slabs["family"][:jobs], return_inverse=True, return_counts=True)
    if len(families) > _MOST_FAMILIES:
        return np.zeros(jobs), np.zeros(0)
    between = changeovers(shop.table, families[:, None], families)
    between[np.diag_indices(len(families))] = math.inf
    from_origins = changeovers(shop.table, shop.slabs["family"][jobs:, None], families)
    has_family = shop.slabs["family"][jobs:] >= 0
    entries = np.concatenate([between, from_origins[has_family]])
    minutes = np.where(entries[..., 1] < BARRED, entries[..., 0], math.inf).min(axis=0)
    # Only a job that is alone in its family is sure of a changeover, and only once every line has a family.
    sure = (counts == 1) & has_family.all() & (shop.origins["prepared"] < 0).all() & (not shop.casts)
    return np.where(sure & np.isfinite(minutes), minutes, 0.0)[of_job], np.sort(entries[..., 1].min(axis=0))


def _setup_bound(shop: Shop, entry_costs: Floats) -> float:
    """Each family is entered at least once: by a changeover, a turnaround, or at a line with no family."""
    jobs = len(shop.jobs)
    free_starts = int((shop.slabs["family"][jobs:] < 0).sum())
    paid = entry_costs[: max(0, len(entry_costs) - free_starts)]
    if not shop.casts:
        return float(paid[paid < BARRED].sum())
    room_t = np.maximum(shop.limit_t - shop.origins["load"], 0.0).sum()
    casts = math.ceil((shop.slabs["weight"].sum() - room_t) / shop.limit_t - 1e-9)
    if shop.given_casts:
        slabs = shop.slabs[:jobs]
        free_t = slabs["weight"][~slabs["given"]].sum()
        given = int((slabs["given"] & (slabs["follows"] == NO_SLAB)).sum())
        casts = max(casts, given + max(0, math.ceil((free_t - room_t) / shop.limit_t - 1e-9)))
    turnarounds = max(0, casts - int(shop.slabs["fresh"].sum()))
    paid = paid[: max(0, len(paid) - turnarounds)]
    return turnarounds * shop.turnaround_cost + float(np.minimum(paid, shop.turnaround_cost).sum())
