"""An exact CP-SAT model: each line is a circuit through the jobs that it takes."""

from collections.abc import Mapping, Sequence
from typing import Any

from millwise.search.budget import Budget
from millwise.stages.common.arrays import headed, rows_in
from millwise.stages.common.bound import past_cost
from millwise.stages.common.exact import DEPOT, Arc, ExactModel, Proof, is_undisturbed, row_along
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.schedules import written
from millwise.stages.heat_treatment.timing import Timed, timed

_TICKS_PER_MIN = 60_000
_MOST_JOBS = 200  # beyond this, writing the arcs down takes longer than any budget


def is_modelled(case: Case) -> bool:
    is_plain = not (case.terms.earliness or case.settings.shared_dwell_gas)
    return is_undisturbed(case) and len(case.jobs) <= _MOST_JOBS and is_plain


def proven(case: Case, hint: Timed, budget: Budget, seed: int) -> Proof | None:
    countdown, model = budget.start(), _Model(case)
    for arcs, row in zip(model.arcs, rows_in(hint.state.sequence, len(case.jobs)), strict=False):
        model.suggest(arcs, hint.state.sequence[row].tolist())
    # Without the gaps in its linear relaxation, CP-SAT shortens a wait one tick at a time.
    level = 2 if model.holding_per_tick else 1
    solver, bound, complete = model.minimise(countdown.left(), seed, linearization_level=level)
    if solver is None:
        return None
    rows = [row_along(solver, arcs) for arcs in model.arcs]
    schedule = written(case, timed(case, headed([*rows, ()], len(case.jobs))))
    # Rounded-down times can lengthen each wait by two ticks.
    bound = max(0.0, bound - 2 * len(case.jobs) * model.holding_per_tick)
    return Proof(schedule, past_cost(case.problem) + case.gas_price * case.own_gas_nm3 + bound, complete)


class _Model(ExactModel):
    def __init__(self, case: Case) -> None:
        shop = self.shop = case.shop
        work_min = shop.lots["minutes"].sum() + len(case.jobs) * shop.gap_min.max()
        super().__init__(
            case, _TICKS_PER_MIN, max(shop.jobs["ready"].max(), shop.heads["free"].max()) + work_min
        )
        self.gas_price, self.starts = case.gas_price, self.times(shop.jobs["ready"])
        self.charging = [self.ticks(minutes) for minutes in shop.lots["charging_min"]]
        self.holding_per_tick = float(shop.terms[0]["holding_per_min"]) / _TICKS_PER_MIN
        longest = self.horizon - min(0, self.ticks(shop.heads["free"].min()))
        self.waits = [
            self.charge(self.holding_per_tick, self.number(0, longest), longest) for _ in self.starts
        ]
        on = self.choose_lines()
        self.arcs = [
            self._take_turns(line, {job: own[line] for job, own in enumerate(on) if line in own})
            for line in range(len(case.lines))
        ]
        self.price_jobs([at + self.ticks(m) for at, m in zip(self.starts, shop.lots["minutes"], strict=True)])

    def _take_turns(self, line: int, members: Mapping[int, Any]) -> Sequence[Arc]:
        """Keeps each gap, and charges for its gas and for waiting beyond it."""
        shop, arcs = self.shop, self.circuit(members)
        self.cp.add_no_overlap(
            self.cp.new_optional_fixed_size_interval_var(self.starts[job], self.charging[job], here, "")
            for job, here in members.items()
        )
        for before, job, used in arcs:
            first = before == DEPOT
            kinds = shop.kind[len(self.jobs) + line if first else before], shop.kind[job]
            charged = (
                self.ticks(shop.heads["free"][line]) if first else self.starts[before] + self.charging[before]
            )
            wait = self.starts[job] - charged - self.ticks(shop.gap_min[kinds])
            holds = self.holding_per_tick and (not first or shop.heads["warm"][line])
            self.cp.add(wait == self.waits[job] if holds else wait >= 0).only_enforce_if(used)
            self.charge(self.gas_price * shop.gas_nm3[kinds], used)
        return arcs
