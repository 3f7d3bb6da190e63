"""A problem and a solution, as the kernels read them.

A solution is one sequence of nodes. Jobs are nodes 0 to n - 1; node n + l heads the jobs of line l, and
a last head closes the sequence. Every node has a kind: its recipe, or one of its own if it is a head. A
batch is a longest run of nodes of one kind.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Flags, Floats, Ints, Longs, Records
from millwise.stages.common.arrays import TERMS, StageCase, numbered, record_type
from millwise.stages.common.rule_prices import CARRIED
from millwise.stages.heat_treatment.model import Lot, Settings
from millwise.stages.heat_treatment.past import QuenchProblem, handover

LOT = record_type("charging_min minutes")
HEAD = record_type("free charged emptied shared_from", "recipe", flags="warm", bases=[CARRIED])
"""A line's next gap counts from `free`. It is `warm` if an order has run on it; the last piece of that
order is in the line from `charged` to `emptied`. Its `recipe` is a kind, or -1, and the dwell that it can
share counts from `shared_from`."""
RULES = record_type("holding_nm3_per_min holding_per_min", flags="idles pauses shares", bases=[TERMS])
"""A line `idles` on purpose if earliness or waiting has a price. `pauses`: some calendar has any.
`shares`: the stage has `shared_dwell_gas`."""
STEP = record_type("start end free cost reach", longs="late line", bases=[CARRIED])
"""One position: its times, the end of its charging, its own cost, and the makespan and late jobs so far."""
TOTAL = record_type("changeover_gas holding_gas time_cost")
"""`time_cost` is all of the value that is not gas."""
CURRENT, TRIAL, BEST = range(3)


class Shop(NamedTuple):
    """What never changes in a search."""

    jobs: Records
    lots: Records
    links: Records
    allowed: Flags
    calendar: Floats
    kind: Ints
    gap_min: Floats
    """By the kinds before and after, like `gas_nm3`."""
    gas_nm3: Floats
    burning: Floats
    """`[recipe's kind, machine]` is (dwell in minutes, gas for each minute)."""
    heads: Records
    terms: Records
    cells: Records


class State(NamedTuple):
    """One thread's solution. Between moves, `trial` equals `sequence`."""

    sequence: Ints
    trial: Ints
    best: Ints
    steps: Records
    trial_steps: Records
    totals: Records
    """For `CURRENT`, `TRIAL` and `BEST`."""
    not_before: Floats
    """By position: the start that a job idles for."""
    batch_at: Longs
    """By position."""
    batch_start: Longs
    queue: Ints
    """Scratch space: an entry for each position, then one for each kind."""


class Aim(NamedTuple):
    """What gas costs in one search: a price for each Nm³, and a second one on top above a cap."""

    gas_price: float
    cap_nm3: float = np.inf
    excess_price: float = 0.0


class Temperature(NamedTuple):
    """For the moves that change the gas of the changeovers, and for those that only reorder jobs."""

    batches: float
    orders: float


class Case(StageCase[Settings, Lot]):
    shop: Shop

    def __init__(self, problem: QuenchProblem) -> None:
        super().__init__(problem)
        settings, numbers = self.settings, dict[str, int]()
        self.gas_price = float(settings.gas_price)
        self.handovers = [handover(problem, line) for line in self.lines]
        recipe_of = numbered((spec.recipe for spec in self.specs), numbers)
        kinds = len(numbers) + len(self.lines) + 1
        changeovers = np.zeros((2, kinds, kinds))
        for kind, before in enumerate([*numbers, *(line.recipe for line in self.handovers)]):
            if before is not None and numbers:
                changeovers[:, kind, : len(numbers)] = np.transpose(
                    [settings.between[before, r] for r in numbers]
                )
        courses = np.array([settings.courses[name] for name in numbers]).reshape(-1, 4)[recipe_of]
        pieces, lots = self.column("pieces"), np.zeros(len(self.jobs), LOT)
        lots["charging_min"] = pieces * courses[:, 0]
        lots["minutes"] = np.where(pieces > 0, lots["charging_min"] + courses[:, 1], 0.0)
        shares, heads = settings.shared_dwell_gas, _heads(self, numbers)
        self.own_gas_nm3 = float(pieces @ courses[:, 2] + (0.0 if shares else courses[:, 3].sum()))
        """What the jobs burn in any sequence."""
        if shares:
            # A batch's dwell gas counts with the changeover to it, and a wait inside it as holding.
            before_kinds = np.append(range(len(numbers)), heads["recipe"])[:, None]
            dwell_nm3 = np.array([settings.courses[name].dwell_gas_nm3 for name in numbers])
            changeovers[1, :, : len(numbers)] += (before_kinds != np.arange(len(numbers))) * dwell_nm3
        holding = settings.holding_gas_nm3_per_h / 60
        self.shop = Shop(
            self.jobs,
            lots,
            self.links,
            self.allowed,
            self.calendar,
            np.append(recipe_of, range(len(numbers), kinds)).astype(np.int32),
            changeovers[0],
            changeovers[1],
            np.array([settings.burning[name] for name in numbers]).reshape(-1, len(settings.machines), 2),
            heads,
            self.terms.record(
                RULES,
                holding_nm3_per_min=holding,
                holding_per_min=holding * self.gas_price,
                idles=self.terms.earliness or holding > 0 or shares,
                shares=shares,
                pauses=any(calendar.pauses for calendar in problem.calendars.values()),
            ),
            self.cells,
        )


def _heads(case: Case, kinds: Mapping[str, int]) -> Records:
    heads = np.zeros(len(case.lines) + 1, HEAD)
    heads["recipe"], heads[list(CARRIED.names or ())][:-1] = -1, case.carried
    for head, (last, recipe, charged, gap_from) in zip(heads, case.handovers, strict=False):
        head["free"], head["charged"], head["emptied"] = gap_from, charged, last.end if last else charged
        if last and recipe:
            charging_min = case.problem.specs[last.order].pieces * case.settings.courses[recipe].cycle_min
            head["warm"], head["recipe"], head["shared_from"] = (
                True,
                kinds.get(recipe, -1),
                last.start + charging_min,
            )
    return heads


def new_state(shop: Shop, sequence: Ints) -> State:
    """Room for a search from this sequence. `timing.settle` times it."""
    size = len(sequence)
    return State(
        sequence.copy(),
        sequence.copy(),
        sequence.copy(),
        np.zeros(size, dtype=STEP),
        np.zeros(size, dtype=STEP),
        np.zeros(3, dtype=TOTAL),
        np.full(size, -np.inf),
        np.zeros(size, dtype=np.int64),
        np.zeros(size, dtype=np.int64),
        np.zeros(size + len(shop.gap_min), dtype=np.int32),
    )
