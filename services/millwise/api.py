"""Millwise from Python.

    plant = load_plant("plant.yaml")
    orders = load_orders(plant, "orders.csv")
    best = plan(plant, orders, time_limit=10)
    write_plan(plant, best, "plan.xlsx", orders)

Times in a `Plan` are minutes after the plant's start; `plant.timeline.moment` gives their dates.
"""

from collections.abc import Iterable
from pathlib import Path

from millwise.coordination import planning
from millwise.coordination.checker import Verdict
from millwise.coordination.planning import plan
from millwise.files import plan_out
from millwise.files.order_book import load_orders
from millwise.files.plan_json import plan_document
from millwise.files.plant_file import load_plant
from millwise.plant.errors import InputError
from millwise.plant.order import Order
from millwise.plant.plan import Plan
from millwise.plant.plant import Plant

__all__ = ["InputError", "Order", "Plan", "Plant", "check", "load_orders", "load_plant", "plan", "write_plan"]


def check(plant: Plant, orders: Iterable[Order], plan: Plan) -> Verdict:
    """The plan's broken rules as `violations`, and its true `kpis`, by code that no optimiser shares."""
    return planning.check(plant, orders, plan.schedules)


def write_plan(plant: Plant, plan: Plan, path: str | Path, orders: Iterable[Order] = ()) -> None:
    """Writes .json, .csv, .xlsx or .html. With `orders`, the file also shows their due dates and columns."""
    plan_out.write_plan(plan_document(plant, plan, orders), path)
