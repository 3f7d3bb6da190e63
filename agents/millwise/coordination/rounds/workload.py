"""The facts, laid out stage by stage as the agents and the checker need them."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from millwise.coordination.agent.messages import View
from millwise.coordination.facts import Facts
from millwise.coordination.state.routing import Itineraries, Routing, Visit
from millwise.plant.cost import Kpis, measure
from millwise.plant.customer_orders import CustomerOrder, late_together
from millwise.plant.plant import Objective
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS


@dataclass(frozen=True)
class Workload:
    facts: Facts
    itineraries: Itineraries
    views: Mapping[str, View]

    @classmethod
    def of(
        cls,
        routing: Routing,
        facts: Facts,
        published: Mapping[str, Schedule] | None = None,
        left_out: Mapping[str, str] | None = None,
    ) -> "Workload":
        """`left_out` names orders, with the reason, of which no further work is to be planned."""
        found = routing.itineraries(facts)
        found = found.updated(
            {order: found.by_order[order].closed(why) for order, why in (left_out or {}).items()}
        )
        routing.calendars.reach(
            max((stop.end for line in facts.stops.values() for stop in line), default=0.0)
        )
        views = {
            stage: View(
                facts.now,
                visits,
                routing.calendars.stage(facts, stage),
                published[stage] if published else Schedule(),
            )
            for stage, visits in found.by_stage.items()
        }
        return cls(facts, found, views)

    @property
    def links(self) -> frozenset[tuple[str, str]]:
        return self.itineraries.links

    @property
    def customers(self) -> Mapping[str, CustomerOrder]:
        return self.facts.customers

    def piece_ends(self, schedules: Mapping[str, Schedule]) -> dict[str, float]:
        """By order, for looking up the pieces of customer orders. Empty if there are none."""
        return {order: end for order, _, end in self.finished(schedules)} if self.customers else {}

    def extra_late_pieces(self, schedules: Mapping[str, Schedule]) -> int:
        """How many more pieces are late than customer orders, for a search that counts pieces."""
        finished = self.finished(schedules) if self.customers else ()
        late = [self.facts.entries[key].order.customer_order for key, v, end in finished if end > v.due + EPS]
        return sum(name is not None for name in late) - len({*late} - {None})

    def upstream(self, stage: str) -> tuple[str, ...]:
        return tuple(source for source in self.views if (source, stage) in self.links)

    def downstream(self, stage: str) -> tuple[str, ...]:
        return tuple(target for target in self.views if (stage, target) in self.links)

    def fed_by(self, stages: Set[str]) -> Set[str]:
        """These stages and all that lie downstream of them."""
        further = {target for source, target in self.links if source in stages} - stages
        return self.fed_by(stages | further) if further else stages

    def finished(self, schedules: Mapping[str, Schedule]) -> list[tuple[str, Visit, float]]:
        """Each order that the schedules take to the end of its route, with its last visit and that end."""
        return [
            (order, visit, planned[order][-1].end)
            for stage, visits in self.itineraries.last_visits.items()
            for planned in [schedules[stage].by_order]
            for order, visit in visits.items()
            if order in planned
        ]

    def measure(
        self,
        schedules: Mapping[str, Schedule],
        stage_cost: Mapping[str, float],
        prices: Objective | None = None,
    ) -> Kpis:
        prices = prices or self.facts.plant.objective
        ends = late_together(
            self.customers.values(), {key: (v, end) for key, v, end in self.finished(schedules)}
        )
        return measure(prices, ends, stage_cost, last_end(schedules))


def last_end(schedules: Mapping[str, Schedule]) -> float:
    return max((schedule.last_end for schedule in schedules.values()), default=0.0)
