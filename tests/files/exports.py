"""A small works, and its order book as a business system exports it."""

from millwise.files.order_book import parse_orders
from millwise.files.plant.plant_file import load_plant

WORKS = """\
timezone: Europe/Berlin
start: 2026-01-05 06:00
replanning: {improve_s: 0}
stages:
  caster:
    lines: [{name: CC1, rate_t_per_h: 120}]
    changeovers: [{from: soft, to: hard, minutes: 10}, {from: hard, to: soft, minutes: 15}]
  hot_mill:
    lines: [{name: HSM}]
files:
  columns:
"""
FIRST_ROW = WORKS.count("\n") + 1
"""Of the plant file, in which the columns begin."""
COLUMNS = {
    "id": "[Order, Item]",
    "due": "Liefertermin",
    "width_mm": "Breite",
    "thickness_mm": "Dicke",
    "weight_t": "{column: Gewicht, unit: kg}",
    "family": "{from: Güte, table: {S235JR: soft, S355*: hard}}",
    "hot_mill.minutes": "{formula: 60 * weight_t / 600}",
    "wear_km": "{formula: 1000 * weight_t / (8 * width_mm * thickness_mm)}",
    "priority": "{default: 2}",
}
EXPORT = """\
Order;Item;Kunde;Güte;Breite [cm];Dicke [mm];Gewicht;Liefertermin;Line
4711;0010;Müller;S235JR;125;2,5;25000;16.01.2026;eilig
4711;0020;Müller;s355mc;125;2;20000;17.01.2026;
4712;0010;Weber;S355J2;100;3;24000;17.01.2026;
"""


def works(folder, head=WORKS, **columns):
    """A `__` in a column's name stands for a dot, and `None` leaves the column out."""
    given = COLUMNS | {name.replace("__", "."): text for name, text in columns.items()}
    rows = "".join(f"    {name}: {text}\n" for name, text in given.items() if text)
    (folder / "plant.yaml").write_text(head + rows, encoding="utf-8")
    return load_plant(folder / "plant.yaml")


def book(plant, text=EXPORT):
    return parse_orders(plant, text.encode(), "export.csv")


def with_column(heading, *cells, text=EXPORT):
    return "".join(f"{row};{cell}\n" for row, cell in zip(text.splitlines(), (heading, *cells), strict=True))
