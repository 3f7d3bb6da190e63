"""Runs a scenario on a simulated shop floor, whose own record gives the cost."""

from collections.abc import Callable, Sequence

from millwise.coordination.coordinator import Coordinator
from millwise.coordination.facts import Situation
from millwise.coordination.state.intake import Intake
from millwise.plant.errors import InputError
from millwise.plant.events import BookReplaced, Event
from millwise.search.budget import Budget
from millwise.simulation.arrivals import arrivals
from millwise.simulation.as_planned import Day, Result, react
from millwise.simulation.floor import ShopFloor
from millwise.simulation.policies import Policy
from millwise.simulation.scenario import Scenario

_TICK_MIN = 60.0


async def simulate_on_floor(
    coordinator: Coordinator,
    first: Situation,
    floor: ShopFloor,
    scenario: Scenario,
    policy: Policy,
    budget: Budget,
    gather_min: float = 0.0,
    on_day: Callable[[Sequence[Day]], None] = lambda _: None,
) -> Result:
    """The policy answers disturbances and new books. Reports and the clock are followed alike under all."""
    run = _Run(coordinator, first, floor)
    days, repair_ms = [run.day()], []
    for arrival in arrivals(floor, scenario, gather_min):
        if isinstance(arrival, list):
            await run.follow_reports(arrival)
        else:
            repair_ms.append(await run.answer(arrival, policy, budget))
        await run.follow_clock()
        if isinstance(arrival, BookReplaced):
            days.append(run.day())
            on_day(days)
    figures = run.moved, tuple(repair_ms), run.reports, tuple(run.refusals), tuple(days)
    return Result(floor.record.kpis(), len(floor.book.open), *figures)


class _Run:
    def __init__(self, coordinator: Coordinator, first: Situation, floor: ShopFloor) -> None:
        self._coordinator, self._floor, self._intake = coordinator, floor, Intake(first)
        self.moved, self.reports, self._next_tick = 0, 0, _TICK_MIN
        self.refusals: list[str] = []
        self._put_in_force(first, 0)

    def day(self) -> Day:
        return Day(len(self._floor.book.open), len({op.order for op in self._situation.plan.operations}))

    async def follow_reports(self, reports: Sequence[Event]) -> None:
        self.reports += len(reports)
        accepted = []
        for report in reports:
            try:
                accepted.append(self._intake.admit(report, self._floor.now))
            except InputError as error:
                self.refusals.append(str(error))
        if accepted:
            retimed = await self._coordinator.react_to_all(self._situation, accepted)
            self._put_in_force(retimed, retimed.plan.moved_orders)

    async def answer(self, event: Event, policy: Policy, budget: Budget) -> float:
        """Returns the ms until the first valid plan."""
        self._floor.disturb(event)
        accepted = self._intake.admit(event, self._floor.now)
        situation, moved, first_ms = await react(self._coordinator, self._situation, accepted, policy, budget)
        self._put_in_force(situation, moved)
        return first_ms

    async def follow_clock(self) -> None:
        if self._floor.now >= self._next_tick:
            self._next_tick = self._floor.now + _TICK_MIN
            if ticked := await self._coordinator.tick(self._situation, self._floor.now):
                self._put_in_force(ticked, ticked.plan.moved_orders)

    def _put_in_force(self, situation: Situation, moved: int) -> None:
        self._situation, self.moved = situation, self.moved + moved
        self._intake.rebase(situation)
        self._floor.follow(situation.plan.schedules)
