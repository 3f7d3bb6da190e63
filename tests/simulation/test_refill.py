import json
from collections import Counter

import pytest
from click.testing import CliRunner

from millwise.cli.main import millwise
from millwise.plant.events import BookReplaced
from millwise.samples import aluminium_plant, six_stages
from millwise.search.budget import Budget
from millwise.simulation.arrivals import arrivals
from millwise.simulation.disturbances import Rates
from millwise.simulation.floor import Deviations, ShopFloor
from millwise.simulation.on_floor import simulate_on_floor
from millwise.simulation.policies import POLICIES
from millwise.simulation.refill import DAY_MIN, daily_orders, sustainable_rate
from millwise.simulation.scenario import Scenario, seeded_scenario
from tests.coordination.plants import LivePlant, book, row, three_in_a_row, two_stages

PUNCTUAL = Deviations(scatter=0, lag_s=0, lost=0, swaps=0)


async def test_new_orders_have_the_books_mix_and_its_distance_to_the_due_date():
    first = (await LivePlant.start(*six_stages(30, 1).load())).situation
    intake = daily_orders(first, days=5, per_day=7.5, seed=0)
    assert [new.at for new in intake] == [day * DAY_MIN for day in (1, 2, 3, 4)]
    drawn = Counter((order.route, order.due - new.at) for new in intake for order in new.orders)
    assert drawn == Counter((order.route, order.due) for order in first.facts.orders)


async def test_the_sustainable_rate_loads_the_busiest_line_to_60_percent():
    live = await LivePlant.start(plant := two_stages(), three_in_a_row(plant))
    assert sustainable_rate(live.situation) == pytest.approx(0.6 * 24)


async def test_disturbances_go_on_for_the_whole_month():
    first = (await LivePlant.start(*six_stages(30, 1).load())).situation
    scenario = seeded_scenario(first, 30, Rates(), 20, seed=0)
    assert scenario == seeded_scenario(first, 30, Rates(), 20, seed=0)
    minutes = first.facts.plant.timeline.minutes
    last_week = Counter(event.kind for event in scenario.disturbances if minutes(event.at) > 23 * DAY_MIN)
    assert len(last_week) == 5 and last_week.total() == pytest.approx(7 * sum(Rates()), rel=0.25)


async def test_a_daily_book_lists_open_and_new_orders_and_no_finished_one():
    plant = two_stages()
    orders = book(plant, QUICK=row(200), SLOW=row(9000, minutes=2000))
    first, floor = (await LivePlant.start(plant, orders)).situation, ShopFloor(plant, orders, PUNCTUAL)
    floor.follow(first.plan.schedules)
    scenario = Scenario([], daily_orders(first, days=2, per_day=1, seed=0))
    (new_book,) = (arrival for arrival in arrivals(floor, scenario) if isinstance(arrival, BookReplaced))
    assert list(new_book.orders) == ["SLOW", "SIM-D2-1"]


async def test_orders_that_have_left_the_plan_still_count_once():
    """Each day, the three orders end 10, 70 and 130 minutes late."""
    plant = two_stages()
    orders = book(plant, X=row(120), Y=row(120), Z=row(120))
    live = await LivePlant.start(plant, orders)
    scenario, floor = (
        Scenario([], daily_orders(live.situation, 10, 3, 0)),
        ShopFloor(plant, orders, PUNCTUAL),
    )
    policy = POLICIES["millwise"]
    result = await simulate_on_floor(
        live.coordinator, live.situation, floor, scenario, policy, Budget(moves=100)
    )
    assert (result.realised.cost, result.realised.late_orders) == (pytest.approx(10 * 210), 30)
    assert [day.open_orders for day in result.days] == [3] * 10
    assert max(day.orders_in_plan for day in result.days) <= 9


def simulate(folder, *options):
    aluminium_plant(6, 1).write(folder)
    command = ["simulate", str(folder / "plant.yaml"), str(folder / "orders.csv"), "--time-limit", "0"]
    return CliRunner().invoke(millwise, [*command, "--search", "0", *options])


def test_under_every_policy_the_floor_finishes_a_refilled_book(tmp_path):
    result = simulate(tmp_path, "--refill", "--days", "2", "--out", str(tmp_path / "out.json"))
    assert "Open orders" in result.stdout and "millwise, run 1, day 2" in result.stderr
    (run,) = json.loads((tmp_path / "out.json").read_text())["runs"]
    assert list(run["policies"]) == list(POLICIES)
    for figures in run["policies"].values():
        assert (figures["unplanned"], figures["reports_refused"], len(figures["open_orders"])) == (0, 0, 2)


@pytest.mark.parametrize(
    "options", [("--floor", "--events", "e.json"), ("--scatter", "nan"), ("--lost", "1")]
)
def test_options_that_make_no_sense_are_refused(tmp_path, options):
    result = simulate(tmp_path, *options)
    assert result.exit_code == 2 and options[-2] in result.stderr
