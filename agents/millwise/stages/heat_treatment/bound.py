"""A quick lower bound: the least changeover gas, and sure lateness."""

import numpy as np

from millwise.stages.common.bound import time_bound
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.trade_off.least_gas import least_gas


def least_value(case: Case, _seconds: float = 0.0) -> float:
    return case.gas_price * least_gas(case.shop).least_nm3 + least_time_cost(case)


def least_time_cost(case: Case) -> float:
    lots = case.shop.lots
    ready = np.maximum(case.jobs["ready"], case.shop.heads["free"][:-1].min())
    dwell_min = lots["minutes"] - lots["charging_min"]
    return time_bound(
        case, ready + lots["minutes"], ready.min(), lots["charging_min"] / len(case.lines), dwell_min
    )
