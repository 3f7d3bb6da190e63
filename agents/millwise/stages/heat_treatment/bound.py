"""A quick lower bound: the gas that every schedule burns, the least changeover gas, and sure lateness."""

from itertools import pairwise

import numpy as np

from millwise.plant.timeline import EPS
from millwise.stages.heat_treatment.arrays import Shop
from millwise.stages.heat_treatment.gas_end import gas_end
from millwise.stages.heat_treatment.handover import HeatProblem


def fixed_cost(problem: HeatProblem) -> float:
    """The gas of all orders' own runs and of the past's changeovers, priced."""
    settings, gas_nm3 = problem.settings, 0.0
    begun = [[problem.specs[op.order] for op in operations] for operations in problem.past.by_line.values()]
    for specs in (*begun, [job.spec for job in problem.jobs]):
        for spec in specs:
            if course := settings.courses.get(spec.recipe):
                gas_nm3 += spec.pieces * course.gas_nm3_per_piece + course.dwell_gas_nm3
    for specs in begun:
        pairs = pairwise(spec.recipe for spec in specs)
        gas_nm3 += sum(settings.between[pair].gas_nm3 for pair in pairs if pair in settings.between)
    return gas_nm3 * settings.gas_price


def sequence_bound(shop: Shop, gas_price: float) -> float:
    """A bound on the part of the value that depends on the sequence."""
    return gas_price * gas_end(shop).least_nm3 + time_bound(shop)


def time_bound(shop: Shop) -> float:
    """The greater lateness of each job run alone and of the queue for the lines, plus the makespan."""
    jobs, lots, terms = shop.jobs, shop.lots, shop.terms[0]
    lines = len(shop.heads) - 1
    ready = np.maximum(jobs["ready"], shop.heads["free"][:-1].min())
    end, dwell_min = ready + lots["minutes"], lots["minutes"] - lots["charging_min"]
    late_min = np.where(end > jobs["due"] + EPS, end - jobs["due"], 0.0)
    alone = float(jobs["late_per_min"] @ late_min)
    # The k-th charging ends no sooner than the k shortest take, and at best it is the k-th most urgent.
    charged = ready.min() + np.cumsum(np.sort(lots["charging_min"])) / lines
    queued_min = np.maximum(0.0, charged - np.sort(jobs["due"] - dwell_min) - EPS).sum()
    lateness = max(alone, jobs["late_per_min"].min() * queued_min) + jobs["late_cost"][late_min > 0].sum()
    need = jobs["need_per_min"] @ np.maximum(0.0, end - jobs["needed_by"])
    last_end = max((end + jobs["tail"]).max(), charged[-1] + (dwell_min + jobs["tail"]).min())
    return float(lateness + need + terms["makespan_per_min"] * max(last_end, terms["past_makespan"]))
