"""The rules that span the plant, and what happens when an optimiser breaks them."""

from collections import Counter

import pytest

from millwise.coordination.agent.local import LocalAgents
from millwise.coordination.coordinator import Coordinator
from millwise.coordination.planning import check, plan
from millwise.coordination.publish.changes import changes_between
from millwise.plant.schedule import Operation, Schedule
from millwise.stages.caster.optimiser import Optimiser
from millwise.stages.common.sample import after
from tests.coordination.plants import LivePlant, book, row, three_in_a_row, two_stages

FIRST = Operation("X", "first", "A1", 30.0, 90.0)
SECOND = Operation("X", "second", "B", 100.0, 160.0)


@pytest.mark.parametrize(
    ("operations", "rules"),
    [
        ([FIRST, SECOND], []),
        ([FIRST], ["route"]),
        ([FIRST, SECOND, FIRST._replace(order="stranger")], ["route"]),
        ([FIRST._replace(line="A2"), SECOND], ["line"]),
        ([FIRST._replace(start=0.0, end=60.0), SECOND], ["release"]),
        ([FIRST, SECOND._replace(start=95.0, end=155.0)], ["transfer"]),
        ([FIRST, SECOND._replace(start=250.0, end=310.0)], ["stop", "duration"]),
        ([FIRST, SECOND._replace(end=150.0)], ["duration"]),
    ],
)
def test_each_broken_rule_is_named(operations, rules):
    plant = two_stages(downtime=[{"line": "B", "start": after(300), "end": after(400)}])
    schedules = {stage: Schedule.of(op for op in operations if op.stage == stage) for stage in plant.stages}
    verdict = check(plant, book(plant, X=row(release=after(30))), schedules)
    assert [violation.rule for violation in verdict.violations] == rules


def test_the_cost_is_the_one_formula():
    prices = {"tardiness_per_h": 60, "late_order": 7, "earliness_per_h": 6, "makespan_per_h": 3}
    plant = two_stages(objective=prices)
    orders = book(plant, X=row(100, priority=2), Y=row(320, route="second"))
    later = Operation("Y", "second", "B", 240.0, 300.0)
    kpis = check(plant, orders, {"first": Schedule((FIRST,)), "second": Schedule((SECOND, later))}).kpis
    assert kpis.cost == pytest.approx(2 * (60 + 7) + 6 / 3 + 3 * 5)
    assert (kpis.tardiness_h, kpis.late_orders, kpis.makespan_h) == (1, 1, 5)


def test_a_plan_at_its_lower_bound_ends_the_search():
    plant = two_stages()
    result = plan(plant, book(plant, X=row(100)), time_limit=3600)
    assert result.kpis.cost == result.kpis.lower_bound == pytest.approx(30)


def test_moving_one_order_to_the_front_is_one_move():
    def line(orders):
        return {"s": Schedule(tuple(Operation(o, "s", "L", n, n + 1) for n, o in enumerate(orders)))}

    assert [c.order for c in changes_between(line("abcde"), line("eabcd")) if c.moved] == ["e"]


class Fallbacks(Counter):
    def searched(self, stage, action, seconds):
        pass

    def fell_back(self, stage):
        self[stage] += 1


def throwing(self, problem, previous):
    raise ZeroDivisionError


def not_moving(self, problem, previous):
    return previous


@pytest.mark.parametrize("faulty", [throwing, not_moving])
async def test_a_faulty_repair_falls_back_to_the_simplest_one_and_is_counted(faulty, monkeypatch, caplog):
    plant, fallbacks = two_stages(), Fallbacks()
    coordinator = Coordinator(plant, LocalAgents(plant), fallbacks)
    live = await LivePlant.start(plant, three_in_a_row(plant), coordinator=coordinator)
    monkeypatch.setattr(Optimiser, "repair", faulty)
    await live.send("line_down", 30, line="A1", until=50)
    assert [slot[2] for slot in live.slots("second")] == [90, 150, 210]
    assert fallbacks["first"] == 1
    assert caplog.records[0].event_ids == ("e0",)
