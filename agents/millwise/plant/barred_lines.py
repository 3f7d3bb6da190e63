"""The lines that the plant's `accepts` and an order's `allowed_lines` keep the order off."""

from millwise.plant.order import Order, stage_columns
from millwise.plant.plant import Plant

ALLOWED_LINES = "allowed_lines"


def barred_lines(plant: Plant, stage: str, order: Order) -> dict[str, str]:
    """Each with the reason. Listing a mill leaves the choice of furnace free, and the other way round."""
    settings, barred = plant.stages[stage], dict[str, str]()
    if listed := _listed(order):
        mills = {line.name for line in settings.lines}
        for alike in (mills, {*settings.resources} - mills):
            if not alike.isdisjoint(listed):
                barred |= {
                    line: f"{line} is not in its {ALLOWED_LINES}" for line in sorted(alike - {*listed})
                }
    cells = stage_columns(order.cells, stage) if settings.rule_columns else {}
    for line in settings.equipment if cells else ():
        for column, rule in line.accepts.items():
            if column in cells and not rule.holds(cells[column]):
                barred.setdefault(line.name, f"{line.name} accepts no {column} of {cells[column]}")
    return barred


def unknown_line(plant: Plant, order: Order) -> str | None:
    """Why the order's `allowed_lines` cannot be honoured, if they name a line that the plant lacks."""
    unknown = [line for line in _listed(order) if line not in plant.stage_of]
    return f"its {ALLOWED_LINES} name {unknown[0][:60]!r}, which is no line of the plant" if unknown else None


def _listed(order: Order) -> list[str]:
    text = order.fields.get(ALLOWED_LINES) or order.derived.get(ALLOWED_LINES)
    return [name for part in text.split("|") if (name := part.strip())] if text else []
