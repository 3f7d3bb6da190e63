"""Columns that are carried along, but look like ones that the plant would read."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from millwise.files.notices import quoted
from millwise.files.oddities.book import Book
from millwise.files.tables.columns import Wanted, order_columns
from millwise.files.tables.headings import BRACKETS, lookalike
from millwise.files.tables.units import squashed
from millwise.plant.errors import Fault

_OTHER_WORDS = {
    "due": "deadline, delivery, delivery date, delivery due, due by, due on, ship date, shipping date, "
    "need by, promised, promised date, promise date, requested date, required date, termin, liefertermin, "
    "lieferdatum, wunschtermin, fällig, échéance, date de livraison, fecha de entrega, data de entrega",
    "release": "available, available from, available date, earliest start, not before, ready, ready date, "
    "freigabe, verfügbar ab, frühester start",
    "priority": "prio, urgency, priorität, dringlichkeit, priorité, prioridad, prioridade",
    "route": "routing, arbeitsplan, ruta",
    "allowed_lines": "allowed line, permitted lines",
    "width_mm": "strip width, coil width, slab width, breite, largeur, ancho, largura, larghezza",
    "thickness_mm": "gauge, dicke, épaisseur, espesor, espessura, spessore",
    "weight_t": "tons, tonnes, tonnage, mass, coil weight, slab weight, gewicht, poids, peso",
    "force_t": "rolling force, roll force, walzkraft",
    "hardness": "härte",
}
"""What business systems call our optional columns. Too vague to be read as them without being told."""
_DATE = re.compile(r"(?:\d{4}-\d\d?-\d\d?|\d\d?[./]\d\d?[./]\d\d(?:\d\d)?)(?:[T ]\d\d?:\d\d.*)?")
_DIGITS = re.compile(r"\D*\d.*")
_SAMPLED = 200


def unread_columns(book: Book) -> Iterator[Fault]:
    plant, wanted = book.plant, order_columns(book.plant)
    spare = (*plant.files.id_parts, *plant.unread_columns)
    own = [name for name in book.filled if name not in wanted and name not in spare]
    found = dict(_meant_as(book, own, wanted))
    for heading, name in found.items():
        yield Fault(f"is not read; if it means {name}, rename it or set files.columns.{name}", heading)
    minds_lateness = plant.objective.tardiness_per_h or plant.objective.late_order
    if minds_lateness and "due" not in book.filled and "due" not in found.values():
        for heading in (name for name in own if name not in found and _holds(book, name, _DATE)):
            message = "holds dates, and no order has a due date; if these are, set files.columns.due"
            yield Fault(message, heading)


def _meant_as(book: Book, own: list[str], wanted: Mapping[str, Wanted]) -> Iterator[tuple[str, str]]:
    """Each heading, with the column that no order gives and that it may mean."""
    if not own:
        return
    given = {name for order in book.orders for name in order.fields}
    present = {name.rpartition(".")[2] for name in given if name in wanted}
    bare = {squashed(BRACKETS.sub("", heading)): heading for heading in own}
    for name in (name for name in wanted if "." not in name and name not in (*present, "id")):
        known = (bare.get(squashed(word)) for word in _OTHER_WORDS.get(name, "").split(",") if word)
        fitting = (h for h in known if h and (wanted[name].type == "text" or _holds(book, h, _DIGITS)))
        if heading := lookalike(name, own) or next(fitting, None):
            yield heading, name
    for heading in own:  # such as `hotmil.minutes`
        prefix, _, column = heading.rpartition(".")
        owners = [name.rpartition(".")[0] for name in wanted if name.endswith(f".{column}")]
        if owner := lookalike(prefix, owners) if prefix else None:
            yield heading, f"{owner}.{column}"


def _holds(book: Book, column: str, form: re.Pattern[str]) -> bool:
    texts = list(islice(filter(None, (row.get(column) for row in book.rows)), _SAMPLED))
    return 2 * sum(bool(form.fullmatch(text)) for text in texts) > len(texts)


def absent_operands(book: Book) -> Iterator[Fault]:
    """With a default beside it, a formula or table that can never be used raises no error."""
    for name, rule in book.plant.derived_columns.rules.items():
        absent = [column for column, cells in rule.operands.items() if book.filled.keys().isdisjoint(cells)]
        if absent and any(name in order.derived for order in book.orders):
            yield Fault(f"no order has {quoted(absent[0])}, so the default stands in for {rule.origin}")
