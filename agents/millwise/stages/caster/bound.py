"""A quick lower bound: the setups that cannot be avoided, plus the lateness that capacity forces."""

import math

import numpy as np

from millwise.plant.cost import SERVICE_PRICE
from millwise.plant.timeline import EPS
from millwise.search.jit import Floats
from millwise.stages.caster.arrays import Case
from millwise.stages.caster.table import BARRED, changeover_matrix

_MOST_FAMILIES = 1000
_DUE_QUANTILES = np.linspace(0.05, 1.0, 20)


def lower_bound(case: Case) -> float:
    """On the value that the kernels work out, which leaves out the cost of the past."""
    if not len(case.jobs) or not np.isfinite(case.minutes).any(axis=0).all():
        return case.makespan_per_min * case.past_end
    entry_min, entry_costs = _cheapest_entries(case)
    return _setup_bound(case, entry_costs) + _time_bound(case, entry_min)


def _cheapest_entries(case: Case) -> tuple[Floats, Floats]:
    """The least setup minutes before each job, and the least cost of changing into each family."""
    jobs = len(case.jobs)
    families, of_job, counts = np.unique(case.slabs["family"][:jobs], return_inverse=True, return_counts=True)
    if len(families) > _MOST_FAMILIES:
        return np.zeros(jobs), np.zeros(0)
    between = changeover_matrix(case.table, families, families)
    between[np.diag_indices(len(families))] = math.inf
    from_origins = changeover_matrix(case.table, case.slabs["family"][jobs:], families)
    has_family = case.slabs["family"][jobs:] >= 0
    entries = np.concatenate([between, from_origins[has_family]])
    minutes = np.where(entries[..., 1] < BARRED, entries[..., 0], math.inf).min(axis=0)
    # Only a job that is alone in its family is sure of a changeover, and only once every line has a family.
    sure = (counts == 1) & has_family.all() & (case.origins["prepared"] < 0).all() & (not case.casts)
    return np.where(sure & np.isfinite(minutes), minutes, 0.0)[of_job], np.sort(entries[..., 1].min(axis=0))


def _setup_bound(case: Case, entry_costs: Floats) -> float:
    """Each family is entered at least once: by a changeover, a turnaround, or at a line with no family."""
    jobs = len(case.jobs)
    free_starts = int((case.slabs["family"][jobs:] < 0).sum())
    paid = entry_costs[: max(0, len(entry_costs) - free_starts)]
    if not case.casts:
        return float(paid[paid < BARRED].sum())
    room_t = np.maximum(case.limit_t - case.origins["load"], 0.0).sum()
    casts = math.ceil((case.slabs["weight"].sum() - room_t) / case.limit_t - 1e-9)
    turnarounds = max(0, casts - int(case.slabs["fresh"].sum()))
    paid = paid[: max(0, len(paid) - turnarounds)]
    return turnarounds * case.turnaround_cost + float(np.minimum(paid, case.turnaround_cost).sum())


def _time_bound(case: Case, entry_min: Floats) -> float:
    jobs, free_at = case.jobs, case.origins["free_at"] - EPS
    ends = (np.maximum(free_at[:, None] + entry_min, jobs["ready"] - EPS) + case.minutes).min(axis=0)
    work = (case.minutes.min(axis=0) + entry_min) / len(free_at)
    late = ends > jobs["due"] + EPS
    makespan = max(
        case.past_end, (ends + jobs["tail"]).max(), free_at.min() + work.sum() + jobs["tail"].min()
    )
    return float(
        _lateness_bound(ends, free_at.min(), work, jobs["due"] + EPS, jobs["late_per_min"])
        + _lateness_bound(ends, free_at.min(), work, jobs["needed_by"], jobs["need_per_min"])
        + jobs["late_cost"][late].sum()
        + SERVICE_PRICE * max(0, late.sum() - case.max_late)
        + case.makespan_per_min * makespan
    )


def _lateness_bound(ends: Floats, start: float, work: Floats, due: Floats, price: Floats) -> float:
    """Each job at its earliest; or the most urgent ones by Smith's rule, on all lines pooled into one."""
    priced = np.flatnonzero((price > 0) & np.isfinite(due))
    if not len(priced):
        return 0.0
    priced = priced[np.argsort(work[priced] / price[priced], kind="stable")]
    ends, work, due, price = ends[priced], work[priced], due[priced], price[priced]
    alone = price * np.maximum(ends - due, 0.0)
    urgent = due <= np.quantile(due, _DUE_QUANTILES)[:, None]
    queued = price * (start + np.cumsum(work * urgent, axis=1) - due)
    return float(max(alone.sum(), np.where(urgent, queued, alone).sum(axis=1).max()))
