"""Reads an order book."""

import csv
import io
from pathlib import Path

from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, flow_order, read_order
from millwise.plant.plant import Plant


def load_orders(plant: Plant, path: str | Path) -> list[Order]:
    """The orders of a CSV or XLSX file, in the order of its rows."""
    return parse_orders(plant, Path(path).read_bytes(), str(path))


def parse_orders(plant: Plant, data: bytes, name: str) -> list[Order]:
    """As `load_orders`, for an upload. `name` stands in the messages."""
    orders: dict[str, Order] = {}
    faults: list[Fault] = []
    for number, row in enumerate(csv.DictReader(io.StringIO(data.decode("utf-8-sig")), restval=""), 2):
        try:
            order = read_order(plant, row.get("id", ""), row)
        except InputError as error:
            faults += (fault._replace(file=name, row=number) for fault in error.faults)
            continue
        if orders.setdefault(order.id, order) is not order:
            faults.append(Fault(f"{order.id!r} is used twice", "id", name, number))
    if faults:
        raise InputError(*faults)
    flow_order(plant, (order.route for order in orders.values()))
    return list(orders.values())
